package document

import (
	"strings"
	"unicode/utf8"

	"gopkg.in/yaml.v3"

	"github.com/mcdsl/mcdsl/internal/input/number"
)

// Inside brackets and braces, YAML ends a value at every comma, even one within a number or a call. This file finds
// such cuts, so that 0,95 is never read as 0 and 95.

// touches reports whether only a comma stands between two plain scalars.
func touches(left, right *yaml.Node) bool {
	plain := func(y *yaml.Node) bool { return y.Kind == yaml.ScalarNode && y.Style == 0 }
	comma := left.Column + utf8.RuneCountInString(left.Value)
	return plain(left) && plain(right) && left.Line == right.Line && right.Column == comma+1
}

// checkCommas refuses a list in which two items look like one number.
func (c *converter) checkCommas(list *yaml.Node) {
	spaced := false
	for i := 1; i < len(list.Content); i++ {
		left, right := list.Content[i-1], list.Content[i]
		spaced = spaced || left.Line == right.Line && !touches(left, right)
	}
	for i := 1; i < len(list.Content); i++ {
		left, right := list.Content[i-1], list.Content[i]
		if touches(left, right) && number.Joins(left.Value, right.Value, spaced) {
			c.faults.Include(c.pos(left), number.CommaFault(left.Value, right.Value))
			return
		}
	}
}

// rejoin mends a value in braces whose later pieces YAML took for keys without values. A number gets them back, and
// a call is refused. Last is the piece that value has so far, and rest the keys and values after it; rejoin returns
// those that it leaves.
func (c *converter) rejoin(value *Node, last *yaml.Node, rest []*yaml.Node, depth int) []*yaml.Node {
	for len(rest) >= 2 && rest[1].Tag == "!!null" && rest[1].Value == "" {
		piece := rest[0]
		beginsWithDigit := strings.IndexAny(piece.Value, "0123456789") == 0
		if strings.Count(value.Text, "(") > strings.Count(value.Text, ")") {
			c.faults.Addf(value.Pos, "quote this expression", "inside braces, a comma ends the value")
		} else if !touches(last, piece) || !beginsWithDigit {
			break
		}
		// Each join copies the text, so it counts against the limits again.
		if !c.withinLimits(&yaml.Node{Value: value.Text, Line: piece.Line, Column: piece.Column}, depth) {
			return nil
		}
		value.Text += "," + piece.Value
		last = piece
		rest = rest[2:]
	}
	return rest
}
