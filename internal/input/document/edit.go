package document

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/mcdsl/mcdsl/internal/input/source"
)

// Edit hides a change to a document from users of the public type that is defined on it.
type Edit struct {
	path  []string
	value func(at source.Pos, faults *source.Errors) *Node
	at    source.Pos
	text  string
	// typed edits are prone to slips, so a name that they add must be used.
	typed bool
	// assets are the names of the spec's, while the edit is being made.
	assets []string
}

// NewEdit sets the value at a dotted path. Text is how errors show the edit, unless it has a position.
func NewEdit(path, text string, at source.Pos, value func(source.Pos, *source.Errors) *Node) Edit {
	return Edit{path: strings.Split(strings.TrimSpace(path), "."), value: value, at: at, text: text}
}

// Typed sets a value as it was typed on a command line or in a cell.
func Typed(path, text string, at source.Pos) Edit {
	edit := NewEdit(path, path+"="+text, at, func(at source.Pos, faults *source.Errors) *Node {
		return typedValue(text, at, faults)
	})
	edit.typed = true
	return edit
}

// typedValue reads a whole list, mapping or quotation as YAML. Anything else is taken as it stands, so expressions
// need no quotes.
func typedValue(text string, at source.Pos, faults *source.Errors) *Node {
	text = strings.TrimSpace(source.Decode("", "", []byte(text)).Text)
	if text == "" {
		return &Node{Pos: at}
	}
	ends := text[:1] + text[len(text)-1:]
	if !slices.Contains([]string{"[]", "{}", "''", `""`}, ends) {
		return Text(text, at)
	}
	var own source.Errors
	n := Parse(&source.File{Text: text}, &own)
	if n == nil && ends == "[]" { // An expression such as [a, b][0] also has these ends.
		return Text(text, at)
	}
	if first, ok := errors.AsType[*source.Error](own.Err()); ok {
		faults.Addf(at, first.Mend, "%s", first.Message)
	}
	if n == nil {
		return &Node{Pos: at}
	}
	n.Walk(func(part *Node) { part.Pos = at })
	return n
}

// Inside reports whether the edit changes a part of a top-level section, rather than all of it.
func (e Edit) Inside(section string) bool {
	return len(e.path) > 1 && strings.EqualFold(e.path[0], section)
}

// Entry is the edit as part of a mapping, with its whole path for one key.
func (e Edit) Entry(at source.Pos, faults *source.Errors) Entry {
	if e.value == nil {
		return Entry{Key: Text("", at), Value: &Node{Pos: at}}
	}
	return Entry{Key: Text(strings.Join(e.path, "."), at), Value: e.value(at, faults)}
}

// Apply returns a tree with the edit made, which shares all else with n. File names in the new
// value are relative to dir.
func (e Edit) Apply(n *Node, dir string, faults *source.Errors) *Node {
	if e.value == nil {
		faults.Addf(n.Pos, "", "a setting is empty")
		return n
	}
	path := strings.Join(e.path, ".")
	if e.at.File == nil { // Errors then show the edit itself as the line, with the caret under its value.
		line := &source.File{Name: "--set", Dir: dir, Text: e.text}
		e.at = source.Pos{File: line, Line: 1, Column: columnAfter(path + "=")}
	}
	if len(e.path) > MaxDepth || slices.Contains(e.path, "") {
		faults.Addf(e.at, "write a path such as market.assets.S.spot", "%.60q is not a path", path)
		return n
	}
	e.assets = assetsOf(n)
	return e.set(n, 0, faults)
}

func columnAfter(text string) int { return utf8.RuneCountInString(text) + 1 }

// set returns n, which the first depth steps of the path lead to, with the edit made.
func (e Edit) set(n *Node, depth int, faults *source.Errors) *Node {
	if depth == len(e.path) {
		return e.value(e.at, faults)
	}
	switch n.Kind {
	case Scalar:
		parent := e.pathTo(depth)
		faults.Addf(e.at, "set "+parent+" as a whole",
			"%s is the single value %.40q, and has no %s", parent, n.Text, e.path[depth])
		return n
	case List:
		return e.setItem(n, depth, faults)
	}
	return e.setEntry(n, depth, faults)
}

func (e Edit) pathTo(depth int) string { return strings.Join(e.path[:depth], ".") }

func (e Edit) setItem(n *Node, depth int, faults *source.Errors) *Node {
	i, err := strconv.Atoi(e.path[depth])
	if err != nil || i < 0 || i >= len(n.Items) {
		faults.Addf(e.at, "count items from 0",
			"%s is a list of %d items, and has no item %s", e.pathTo(depth), len(n.Items), e.path[depth])
		return n
	}
	changed := *n
	changed.Items = slices.Clone(n.Items)
	changed.Items[i] = e.set(n.Items[i], depth+1, faults)
	return &changed
}

// setEntry changes or adds an entry of a mapping. A blank becomes a mapping.
func (e Edit) setEntry(n *Node, depth int, faults *source.Errors) *Node {
	key := e.path[depth]
	changed := *n
	changed.Kind = Map
	changed.Entries = slices.Clone(n.Entries)
	if i := e.entryOf(n, e.path[:depth], key); i >= 0 {
		changed.Entries[i].Value = e.set(n.Entries[i].Value, depth+1, faults)
		changed.Entries[i].Changed = e.typed
		return &changed
	}

	// A path through a name that the spec lacks is a slip, except for a schedule, which one key can make whole.
	goesOn := depth+1 < len(e.path)
	if e.typed && holdsOwnNames(e.path[:depth]) && goesOn && !strings.EqualFold(e.path[depth-1], "schedules") {
		faults.Addf(e.at, source.Suggest(key, n.keys()), "%s has no %s", e.pathTo(depth), key)
		return n
	}
	if depth == 0 && slices.Contains(n.Field("params").keys(), key) {
		faults.Addf(e.at, "did you mean params."+key+"?", "a spec has no key %s", key)
		return n
	}
	at := e.keyPos(depth)
	added := Entry{Key: Text(key, at), Value: e.set(&Node{Pos: at}, depth+1, faults), Added: e.typed}
	changed.Entries = append(changed.Entries, added)
	return &changed
}

// keyPos is where a step of the path stands, if errors show the edit itself.
func (e Edit) keyPos(depth int) source.Pos {
	at := e.at
	switch {
	case at.File.Text != e.text:
	case depth == 0:
		at.Column = 1
	default:
		at.Column = columnAfter(e.pathTo(depth) + ".")
	}
	return at
}

func (n *Node) keys() (keys []string) {
	if n != nil {
		for _, entry := range n.Entries {
			keys = append(keys, entry.Key.Text)
		}
	}
	return keys
}
