package dsl

import (
	"slices"
	"strconv"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/quotes"
)

// Value is anything that a spec can hold. The zero Value is blank.
type Value struct {
	text  string
	build func(source.Pos, *source.Errors) *document.Node
}

func (v Value) node(at source.Pos, faults *source.Errors) *document.Node {
	if v.build == nil {
		return &document.Node{Pos: at}
	}
	return v.build(at, faults)
}

// Text is a value as it would stand in YAML, without quotes: a name, an expression, "6m" or "5%".
func Text(text string) Value {
	return Value{text, func(at source.Pos, _ *source.Errors) *document.Node { return document.Text(text, at) }}
}

// Number is a number.
func Number(x float64) Value { return Text(strconv.FormatFloat(x, 'g', -1, 64)) }

// List is a list.
func List(items ...Value) Value {
	items = slices.Clone(items)
	return Value{"[…]", func(at source.Pos, faults *source.Errors) *document.Node {
		n := &document.Node{Kind: document.List, Pos: at}
		for _, item := range items {
			n.Items = append(n.Items, item.node(at, faults))
		}
		return n
	}}
}

// Map is a mapping, in the order given. Here a setting's path is one key, so it may contain dots.
func Map(entries ...Setting) Value {
	entries = slices.Clone(entries)
	return Value{"{…}", func(at source.Pos, faults *source.Errors) *document.Node {
		n := &document.Node{Kind: document.Map, Pos: at}
		seen := map[string]bool{}
		for _, setting := range entries {
			entry := document.Edit(setting).Entry(at, faults)
			if seen[entry.Key.Text] {
				faults.Addf(at, "remove one of them", "%s is given twice", entry.Key.Text)
			}
			seen[entry.Key.Text] = true
			n.Entries = append(n.Entries, entry)
		}
		return n
	}}
}

// Setting puts a value at a place in a spec.
type Setting document.Edit

// Set replaces or adds the value at a dotted path, such as "market.assets.S.spot". A number in the
// path picks an item of a list, from 0.
func Set(path string, value Value) Setting {
	return Setting(document.NewEdit(path, path+"="+value.text, source.Pos{}, value.node))
}

func (s Setting) applyTo(l *loading) { l.settings = append(l.settings, s) }

func (s Setting) apply(root *document.Node, files *document.Files, faults *source.Errors) *document.Node {
	edit := document.Edit(s)
	root, edit = quotes.Route(inlineSections(root, files, faults, edit.Inside), edit, faults)
	_, edit = edit.Find(root)
	if mirror, exists := mirrorOf(edit, root); exists {
		root = mirror.Apply(root, root.Pos.File.Dir, faults)
	}
	return edit.Apply(root, root.Pos.File.Dir, faults)
}

// mirrorOf is the same edit across the diagonal of a correlation matrix, if the spec has an entry there. The two are
// one number.
func mirrorOf(edit document.Edit, root *document.Node) (mirror document.Edit, exists bool) {
	steps := edit.Steps()
	if len(steps) != 4 || !strings.EqualFold(steps[0]+"."+steps[1], "process.correlation") || steps[2] == steps[3] {
		return edit, false
	}
	entry, mirror := edit.Along([]string{steps[0], steps[1], steps[3], steps[2]}).Find(root)
	return mirror, entry != nil
}
