package source

import (
	"errors"
	"strings"
	"testing"
)

func TestDecode(t *testing.T) {
	for _, data := range []string{
		"a é\nb", "\xef\xbb\xbfa\u00a0é\r\nb\x1a", "a \xe9\rb", "a \u200bé\nb",
		"\xff\xfea\x00 \x00\xe9\x00\n\x00b\x00", "\x00a\x00 \x00\xe9\x00\n\x00b",
		"\x00\x00\xfe\xff\x00\x00\x00a\x00\x00\x00 \x00\x00\x00\xe9\x00\x00\x00\n\x00\x00\x00b",
	} {
		f := Decode("f", "", []byte(data))
		if f.Text != "a é\nb" || f.Line(1) != "a é" || f.Line(2) != "b" || f.Line(3) != "" {
			t.Errorf("%q gives %q", data, f.Text)
		}
	}
}

func TestDecodeKeepsUTF8AroundAStrayByte(t *testing.T) {
	for data, want := range map[string]string{"Clôture € \xe9": "Clôture € é", "\xc9\xa0\xe9\xe8": "É éè"} {
		if got := Decode("f", "", []byte(data)).Text; got != want {
			t.Errorf("%q gives %q, want %q", data, got, want)
		}
	}
}

func TestAnErrorShowsItsLineWithACaret(t *testing.T) {
	f := &File{Name: "f", Text: "one\né\x1b two\n" + strings.Repeat("x", 500) + "!"}
	got := Pos{f, 2, 4}.Wrap(Fault("mend it", "%s is wrong", "two")).Error()
	if want := "f:2:4: two is wrong\n  é� two\n     ^\n  mend it"; got != want {
		t.Errorf("got\n%s", got)
	}
	lines := strings.Split(Pos{f, 3, 501}.Errorf("far").Error(), "\n")
	if len(lines[1]) > 100 || strings.Index(lines[1], "!") != strings.Index(lines[2], "^") {
		t.Errorf("a long line gives %q", lines)
	}
}

func TestErrorsComeOnceEachInTheOrderOfTheFile(t *testing.T) {
	f := &File{Name: "f"}
	var faults Errors
	faults.Include(f.Start(), nil)
	if faults.Err() != nil {
		t.Fatal("no fault made an error")
	}
	faults.Addf(Pos{f, 3, 1}, "", "late")
	faults.Include(Pos{f, 2, 1}, errors.Join(errors.New("unplaced"), Pos{f, 1, 5}.Errorf("placed")))
	faults.Addf(Pos{f, 3, 1}, "", "%s", "late")
	if got, want := faults.Err().Error(), "f:1:5: placed\nf:2:1: unplaced\nf:3:1: late"; got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestATallyCountsManyErrorsOfOneKind(t *testing.T) {
	f := &File{Name: "f"}
	var faults Tally
	for line := 1; line <= 100; line++ {
		faults.Add("A", Pos{f, line, 1}, Fault("", "%d is bad", line))
	}
	faults.Add("A", Pos{f, 101, 1}, Fault("", "%d is odd", 7))
	faults.Add("B", Pos{f, 102, 1}, Fault("", "%d is bad", 8))
	want := "f:1:1: 1 is bad (and 99 more like it)\nf:101:1: 7 is odd\nf:102:1: 8 is bad"
	if got := faults.Err().Error(); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestSuggest(t *testing.T) {
	choices := []string{"maturity", "correlation", "K"}
	for word, want := range map[string]string{
		"maturty": "did you mean maturity?",
		"corr":    "did you mean correlation?",
		"k":       "did you mean K?",
		"x":       "the choices are maturity, correlation, K",
	} {
		if got := Suggest(word, choices); got != want {
			t.Errorf("%s gives %q, want %q", word, got, want)
		}
	}
}
