package document

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/testkit/property"
)

func parse(text string) (*Node, error) {
	var faults source.Errors
	n := Parse(source.Decode("f", "", []byte(text)), &faults)
	return n, faults.Err()
}

func mustParse(t *testing.T, text string) *Node {
	t.Helper()
	n, err := parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

// show writes a tree on one line.
func show(n *Node) string {
	var parts []string
	for _, item := range n.Items {
		parts = append(parts, show(item))
	}
	for _, entry := range n.Entries {
		parts = append(parts, show(entry.Key)+"="+show(entry.Value))
	}
	return [...]string{Blank: "~", Scalar: n.Text, List: "[" + strings.Join(parts, "|") + "]", Map: "{" + strings.Join(parts, "|") + "}"}[n.Kind]
}

func TestWhatIsRead(t *testing.T) {
	for text, want := range map[string]string{
		"a: [1, 2]\nb:":                                           "{a=[1|2]|b=~}",
		"a: &x {p: 1, q: 2}\nb: {<<: *x, q: 3}":                   "{a={p=1|q=2}|b={q=3|p=1}}",
		"{a: 0,05, b: 1,000,000}":                                 "{a=0,05|b=1,000,000}",
		"a: !!str 1\nb: x != y\nc: '!z'":                          "{a=1|b=x != y|c=!z}",
		"# note\n%YAML 1.2\n---\na: 1":                            "{a=1}",
		`{"a\/b": "\ud83d\udcc8 \\/ \u00e9 \ud83d", "c": "\"\/"}`: `{a/b=📈 \/ é �|c="/}`,
		"a: >-\n  x // one\n  + y // two\n  + z":                  "{a=x // one\n+ y // two\n+ z}",
		"a: &a x // one\n  + y":                                   "{a=x // one\n+ y}",
		"a: 'x // it''s\n  + y'":                                  "{a=x // it's\n+ y}",
		"a: \"x // caf\\u00e9\n  e + y\"":                         "{a=x // café\ne + y}",
		"a: >-\n  see https://example.com\n  for more":            "{a=see https://example.com for more}",
	} {
		if got := show(mustParse(t, text)); got != want {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

func TestWhatIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"a: 1\na: 2":          "f:2:1: a is given twice",
		"a: [0,95, 1]":        "f:1:5: 0,95 looks like one number",
		"{a: max(x, y)}":      "f:1:5: inside braces",
		"a: ! (x > y)":        "f:1:4: a leading !",
		"a: !hit":             "f:1:4: a leading !",
		"a: !!hit + 5":        "f:1:4: a leading !",
		"é: &p ! (x > y)":     "f:1:4: a leading !",
		"a: &p # note\n  ! x": "f:1:4: a leading !",
		"a: # P&L\n  ! x":     "f:2:3: a leading !",
		"a: x ? y : z":        "f:1:4: YAML cannot read",
		`{"a": "\/", "a": 1}`: "f:1:13: a is given twice",
		`a: "\/ \q"`:          "f:1:1: this is not valid YAML",
		"a: {<<: 1}":          "f:1:9: << merges only mappings",
	} {
		if _, err := parse(text); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}

func TestPosOfFindsACharacterInItsFile(t *testing.T) {
	for text, want := range map[string]string{
		"a: x + Z":              "1:8",
		"a: 'it''s Z'":          "1:11",
		`a: "\u00e9\/ Z"`:       "1:14",
		"a: | # Z\n  x +\n   Z": "3:4",
		"a: x +\n\n  Z":         "3:3",
	} {
		n := mustParse(t, text).Field("a")
		before, _, _ := strings.Cut(n.Text, "Z")
		if at := n.PosOf(len([]rune(before))); fmt.Sprint(at.Line, ":", at.Column) != want {
			t.Errorf("in %q, Z is at %d:%d, want %s", text, at.Line, at.Column, want)
		}
	}
}

func TestWrittenTextReadsBackTheSame(t *testing.T) {
	words := rapid.SampledFrom([]string{"x", "1", ",", ": ", "'", `"`, "!", "#", " ", "\n", "[", "// c", "null", "é", `\/`})
	property.Check(t, func(t *rapid.T) {
		text := "a" + strings.Join(rapid.SliceOfN(words, 0, 60).Draw(t, "words"), "")
		value := Text(text, source.Pos{})
		tree := &Node{Kind: Map, Entries: []Entry{{Key: Text("k", source.Pos{}), Value: &Node{Kind: List, Items: []*Node{value}}}}}
		written, err := YAML(tree)
		if err != nil {
			t.Fatal(err)
		}
		if read, err := parse(string(written)); err != nil || show(read) != show(tree) {
			t.Fatalf("%q was written as %q, which gives %v", text, written, err)
		}
	})
}

func TestAnEditLeavesTheOriginalAlone(t *testing.T) {
	const text = "params: {K: 1}\nList: [a, b]"
	root := mustParse(t, text)
	for edit, want := range map[[2]string]string{
		{"params.K", "2"}:        "{params={K=2}|List=[a|b]}",
		{"params.k", "2"}:        "{params={K=1|k=2}|List=[a|b]}",
		{"list.1", "{c: [d]}"}:   "{params={K=1}|List=[a|{c=[d]}]}",
		{"new.key", "[a, b][0]"}: "{params={K=1}|List=[a|b]|new={key=[a, b][0]}}",
	} {
		var faults source.Errors
		if got := show(Typed(edit[0], edit[1], source.Pos{}).Apply(root, "", &faults)); got != want || faults.Count() > 0 {
			t.Errorf("%v gives %s (%v), want %s", edit, got, faults.Err(), want)
		}
	}
	if show(root) != show(mustParse(t, text)) {
		t.Errorf("the original became %s", show(root))
	}
}

func TestFieldsReportsAMisspeltKeyOnce(t *testing.T) {
	r := Reader{Errors: new(source.Errors)}
	fields := r.Fields(mustParse(t, "maturty: 1\nRATE: 2"), "a thing", "maturity!", "rate!", "start")
	fault, _ := errors.AsType[*source.Error](r.Err())
	if r.Count() != 1 || fault.Mend != "did you mean maturity?" || !fields["rate"].Is("2") {
		t.Errorf("got %v and %v", fields, r.Err())
	}
}

func TestAFileIsParsedOnceAndTravelsInABundle(t *testing.T) {
	files := Within(fstest.MapFS{"data/s.csv": {Data: []byte("text")}})
	root := mustParse(t, `market: {fixings: data\s.csv}`)
	calls := 0
	for range 2 {
		_, err := Load(files, root.Field("market").Field("fixings"), 100, "", func(*source.File) (int, error) {
			calls++
			return 0, nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	tree, bundled, err := NewBundle(root, files).Open()
	if err != nil {
		t.Fatal(err)
	}
	file, err := Within(bundled).Open(Path(tree.Field("market").Field("fixings")), 100)
	if calls != 1 || err != nil || file.Text != "text" {
		t.Errorf("%d calls gave %v (%v)", calls, file, err)
	}
}

func TestTextWithATabIsWrittenSoThatItReadsBack(t *testing.T) {
	const text = "\tmax(S - K,\n0)"
	written, err := YAML(&Node{Kind: Map, Entries: []Entry{{Key: Text("payoff", source.Pos{}), Value: Text(text, source.Pos{})}}})
	if err != nil {
		t.Fatal(err)
	}
	if got := mustParse(t, string(written)).Field("payoff").Text; got != text {
		t.Errorf("got %q from %q", got, written)
	}
}
