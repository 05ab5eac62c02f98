// Package document holds a YAML document as a tree that keeps every position, and reads values from it.
package document

import (
	"strings"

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
	escaped bool // the text stands in double quotes, where a backslash begins an escape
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
