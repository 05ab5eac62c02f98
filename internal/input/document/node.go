// Package document holds a YAML document as a tree that keeps every position, and reads values from it.
package document

import (
	"iter"
	"strings"
	"unicode"

	"github.com/mcdsl/mcdsl/internal/input/source"
)

// Kind is a node's shape.
type Kind int

// The shapes.
const (
	Blank Kind = iota
	Scalar
	List
	Map
)

// Node is a value. Trees are shared between specs, so a node never changes once built.
type Node struct {
	Kind    Kind
	Pos     source.Pos
	Text    string
	Items   []*Node
	Entries []Entry
	OwnFile bool // the node is the whole of a file that the spec named
	Unread  bool // the node stands for a file that could not be read, which has been reported
	block   bool // the text begins on the line below Pos
}

// Entry is a key and its value.
type Entry struct {
	Key, Value *Node
	Added      bool // by a setting, where the document had no such key
	Changed    bool // by a setting
}

// Text returns a scalar.
func Text(text string, at source.Pos) *Node { return &Node{Kind: Scalar, Pos: at, Text: text} }

// Field finds the value of one of the format's own keys, which ignore letter case.
func (n *Node) Field(key string) *Node {
	if n != nil {
		for _, entry := range n.Entries {
			if strings.EqualFold(entry.Key.Text, key) {
				return entry.Value
			}
		}
	}
	return nil
}

// Is reports whether n is one of the format's own words.
func (n *Node) Is(word string) bool {
	return n != nil && n.Kind == Scalar && strings.EqualFold(strings.TrimSpace(n.Text), word)
}

// PosOf finds the offset-th character of a scalar in its file. Quotes, escapes and folded lines lie between them
// there, so it matches the visible characters one by one.
func (n *Node) PosOf(offset int) source.Pos {
	if n.Pos.File == nil {
		return n.Pos
	}
	wanted := []rune(n.Text)
	next := 0 // in wanted
	matched := n.Pos
	for at, r := range n.characters() {
		for next < len(wanted) && unicode.IsSpace(wanted[next]) {
			next++
		}
		if next == len(wanted) {
			break
		}
		if r != wanted[next] {
			continue
		}
		matched = at
		next++
		if next > offset {
			break
		}
	}
	return matched
}

// characters yields the file's characters with their positions, from where a scalar's text begins.
func (n *Node) characters() iter.Seq2[source.Pos, rune] {
	from := n.Pos
	if n.block {
		from.Line++
		from.Column = 1
	}
	return func(yield func(source.Pos, rune) bool) {
		at := source.Pos{File: from.File, Line: from.Line, Column: 1}
		for _, r := range from.File.From(from.Line) {
			if (at.Line > from.Line || at.Column >= from.Column) && !yield(at, r) {
				return
			}
			at.Column++
			if r == '\n' {
				at.Line++
				at.Column = 1
			}
		}
	}
}

// Walk calls visit for n and for all that lies within it, keys included, in the order written.
func (n *Node) Walk(visit func(*Node)) {
	if n == nil {
		return
	}
	visit(n)
	for _, item := range n.Items {
		item.Walk(visit)
	}
	for _, entry := range n.Entries {
		entry.Key.Walk(visit)
		entry.Value.Walk(visit)
	}
}
