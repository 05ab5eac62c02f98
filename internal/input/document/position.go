package document

import (
	"iter"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/mcdsl/mcdsl/internal/input/pattern"
	"github.com/mcdsl/mcdsl/internal/input/source"
)

// PosOf finds the offset-th character of a scalar in its file.
func (n *Node) PosOf(offset int) source.Pos {
	found := n.Pos
	for i, at := range n.positions() {
		found = at
		if i >= offset {
			break
		}
	}
	return found
}

// positions yields the offset in a scalar's text of each visible character, and where it stands in the file. Quotes,
// escapes and folded lines lie between them there, so it matches them one by one.
func (n *Node) positions() iter.Seq2[int, source.Pos] {
	return func(yield func(int, source.Pos) bool) {
		if n.Pos.File == nil {
			return
		}
		c := n.cursor()
		for offset, wanted := range []rune(n.Text) {
			if unicode.IsSpace(wanted) {
				continue
			}
			at, found := c.find(wanted, n.escaped)
			if !found || !yield(offset, at) {
				return
			}
		}
	}
}

// cursor moves through a file.
type cursor struct {
	at   source.Pos
	rest string // the file's text from there
}

// cursor returns one at the beginning of a scalar.
func (n *Node) cursor() *cursor {
	line, column := n.Pos.Line, n.Pos.Column
	if n.block {
		line++
		column = 1
	}
	c := &cursor{at: source.Pos{File: n.Pos.File, Line: line, Column: 1}, rest: n.Pos.File.From(line)}
	for c.at.Line == line && c.at.Column < column && c.rest != "" {
		c.next()
	}
	return c
}

func (c *cursor) next() rune {
	r, size := utf8.DecodeRuneInString(c.rest)
	c.rest = c.rest[size:]
	c.at.Column++
	if r == '\n' {
		c.at.Line++
		c.at.Column = 1
	}
	return r
}

// codeEscape matches a character that is written by its code.
var codeEscape = pattern.Lazy(`^(?:` + surrogatePair + `|\\x[[:xdigit:]]{2}|\\u[[:xdigit:]]{4}|\\U[[:xdigit:]]{8})`)

// find moves past the next place where a character is written, and returns that place.
func (c *cursor) find(wanted rune, escapes bool) (source.Pos, bool) {
	for c.rest != "" {
		at := c.at
		if escapes && c.rest[0] == '\\' {
			if escape := codeEscape().FindString(c.rest); escape != "" {
				c.rest = c.rest[len(escape):]
				c.at.Column += len(escape)
				if unescape(escape) == wanted {
					return at, true
				}
				continue
			}
		}
		if c.next() == wanted {
			return at, true
		}
	}
	return c.at, false
}

// unescape is the character that codeEscape matched.
func unescape(escape string) rune {
	var codes []rune
	for _, part := range strings.Split(escape, `\`)[1:] {
		code, _ := strconv.ParseUint(part[1:], 16, 31) // The pattern has checked the digits.
		codes = append(codes, rune(code))
	}
	if len(codes) == 2 {
		return utf16.DecodeRune(codes[0], codes[1])
	}
	return codes[0]
}

var webAddress = pattern.Lazy(`\bhttps?://`)

// unfoldComments gives a scalar with a // comment back the line ends that YAML folded into spaces. The comment would
// otherwise swallow all the lines below it.
func (n *Node) unfoldComments() {
	slashes := strings.Count(n.Text, "//")
	if slashes == 0 || slashes == len(webAddress().FindAllStringIndex(n.Text, -1)) {
		return
	}
	text := []rune(n.Text)
	line := math.MaxInt // The first character follows no line end.
	for offset, at := range n.positions() {
		if at.Line > line && text[offset-1] == ' ' {
			text[offset-1] = '\n'
		}
		line = at.Line
	}
	n.Text = string(text)
}
