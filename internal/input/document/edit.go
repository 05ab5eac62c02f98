package document

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"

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
}

// NewEdit sets the value at a dotted path. Text is how errors show the edit, unless it has a position.
func NewEdit(path, text string, at source.Pos, value func(source.Pos, *source.Errors) *Node) Edit {
	return Edit{path: strings.Split(strings.TrimSpace(path), "."), value: value, at: at, text: text}
}

// Typed sets a value as it was typed on a command line or in a cell.
func Typed(path, text string, at source.Pos) Edit {
	edit := NewEdit(path, path+"="+text, at, func(at source.Pos, faults *source.Errors) *Node {
		text := strings.TrimSpace(source.Decode("", "", []byte(text)).Text)
		if text == "" {
			return &Node{Pos: at}
		}
		// Anything but a whole list, mapping or quotation is taken as it stands, so expressions need no quotes.
		if closer := strings.IndexByte(`[{'"`, text[0]); closer >= 0 && text[len(text)-1] == `]}'"`[closer] {
			var own source.Errors
			if n := Parse(&source.File{Text: text}, &own); n != nil || text[0] != '[' {
				if first, ok := errors.AsType[*source.Error](own.Err()); ok {
					faults.Addf(at, first.Mend, "%s", first.Message)
				}
				return placeAt(cmp.Or(n, &Node{}), at)
			}
		}
		return Text(text, at)
	})
	edit.typed = true
	return edit
}

func placeAt(n *Node, at source.Pos) *Node {
	n.Pos = at
	for _, item := range n.Items {
		placeAt(item, at)
	}
	for _, entry := range n.Entries {
		placeAt(entry.Key, at)
		placeAt(entry.Value, at)
	}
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
	if e.at.File == nil {
		e.at = source.Pos{File: &source.File{Name: "--set", Dir: dir, Text: e.text}, Line: 1, Column: len([]rune(strings.Join(e.path, "."))) + 2}
	}
	if len(e.path) > MaxDepth || slices.Contains(e.path, "") {
		faults.Addf(e.at, "write a path such as market.assets.S.spot", "%.60q is not a path", strings.Join(e.path, "."))
		return n
	}
	return e.set(n, 0, faults)
}

// userKeyed are the keys whose mappings hold the user's own, case-sensitive names.
var userKeyed = []string{"params", "assets", "schedules", "define", "state", "factors", "set", "extremes", "vol", "correlation"}

func (e Edit) set(n *Node, depth int, faults *source.Errors) *Node {
	if depth == len(e.path) {
		return e.value(e.at, faults)
	}
	changed, key, parent := *n, e.path[depth], strings.Join(e.path[:depth], ".")
	switch n.Kind {
	case List:
		i, err := strconv.Atoi(key)
		if err != nil || i < 0 || i >= len(n.Items) {
			faults.Addf(e.at, "count items from 0", "%s is a list of %d items, and has no item %s", parent, len(n.Items), key)
			return n
		}
		changed.Items = slices.Clone(n.Items)
		changed.Items[i] = e.set(n.Items[i], depth+1, faults)
		return &changed
	case Scalar:
		faults.Addf(e.at, "set "+parent+" as a whole", "%s is the single value %.40q, and has no %s", parent, n.Text, key)
		return n
	}
	ownName := depth > 0 && slices.Contains(userKeyed, strings.ToLower(e.path[depth-1]))
	var keys []string
	changed.Kind, changed.Entries = Map, slices.Clone(n.Entries)
	for i, entry := range n.Entries {
		if keys = append(keys, entry.Key.Text); entry.Key.Text == key || !ownName && strings.EqualFold(entry.Key.Text, key) {
			changed.Entries[i].Value, changed.Entries[i].Changed = e.set(entry.Value, depth+1, faults), e.typed
			return &changed
		}
	}
	if e.typed && ownName && depth+1 < len(e.path) && !strings.EqualFold(e.path[depth-1], "schedules") {
		faults.Addf(e.at, source.Suggest(key, keys), "%s has no %s", parent, key)
		return n
	}
	if params := n.Field("params"); depth == 0 && params != nil && slices.ContainsFunc(params.Entries, func(p Entry) bool { return p.Key.Text == key }) {
		faults.Addf(e.at, "did you mean params."+key+"?", "a spec has no key %s", key)
		return n
	}
	at := e.at
	if at.File.Text == e.text {
		at.Column = len([]rune(parent)) + 1 + min(depth, 1)
	}
	changed.Entries = append(changed.Entries, Entry{Key: Text(key, at), Value: e.set(&Node{Pos: at}, depth+1, faults), Added: e.typed})
	return &changed
}
