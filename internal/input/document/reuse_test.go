package document

import (
	"slices"
	"testing"

	"github.com/mcdsl/mcdsl/internal/input/source"
)

func TestBundlesWithTheSameFilesShareTheirParsing(t *testing.T) {
	with := func(text string) Bundle {
		return Bundle{Root: Text("a.csv", source.Pos{}), Names: []BundledName{{Text: "a.csv"}}, Texts: []string{text}}
	}
	var unbundler Unbundler
	var parsed, got []string
	first := with("one")
	for _, text := range []string{"one", "one", "two", "one"} {
		sent := with(text).After(first)
		if (len(sent.Texts) == 0) != (text == "one") {
			t.Errorf("for %s, %q is sent", text, sent.Texts)
		}
		root, fsys, err := unbundler.Open(sent.Restored(first))
		if err != nil {
			t.Fatal(err)
		}
		read, err := Load(Within(fsys), root, MaxBytes, "test", func(file *source.File) (string, error) {
			parsed = append(parsed, file.Text)
			return file.Text, nil
		})
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, read)
	}
	if !slices.Equal(got, []string{"one", "one", "two", "one"}) || !slices.Equal(parsed, []string{"one", "two", "one"}) {
		t.Errorf("read %q, and parsed %q", got, parsed)
	}
}
