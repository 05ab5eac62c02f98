package dsl

import (
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
)

// fileSections are the top-level keys whose value may be the name of a file.
var fileSections = []string{"market", "process", "rates", "product"}

// inlineSections replaces the wanted sections that are file names by what those files hold.
func inlineSections(
	root *document.Node, files *document.Files, faults *source.Errors, wanted func(section string) bool,
) *document.Node {
	for i, entry := range root.Entries {
		namesFile := entry.Value.Kind == document.Scalar && slices.ContainsFunc(fileSections, entry.Key.Is)
		if !namesFile || !wanted(entry.Key.Text) {
			continue
		}
		inlined := *root // Trees are shared, so the change goes into a copy.
		inlined.Entries = slices.Clone(root.Entries)
		inlined.Entries[i].Value = loadSection(entry, files, faults)
		root = &inlined
	}
	return root
}

func loadSection(entry document.Entry, files *document.Files, faults *source.Errors) *document.Node {
	name := entry.Value
	section, err := document.Load(files, name, document.MaxEncodedBytes, "section", parseSection)
	if err == nil {
		return section
	}
	if (entry.Key.Is("process") || entry.Key.Is("rates")) && !strings.ContainsAny(name.Text, "./") {
		err = source.Fault("for a type of "+strings.ToLower(entry.Key.Text)+", write {type: "+name.Text+", …}", "%v", err)
	}
	faults.Include(name.Pos, err)
	return &document.Node{Kind: document.Map, Pos: name.Pos, Unread: true}
}

func parseSection(file *source.File) (*document.Node, error) {
	var faults source.Errors
	section := document.Parse(file, &faults)
	if section != nil {
		section.OwnFile = true
		document.Reader{Errors: &faults}.Expect(section, document.Map, "a section's keys")
	}
	return section, faults.Err()
}
