package document

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/input/source"
)

// Reader reads typed values from nodes. It records each fault and goes on with a zero value, so that
// one pass finds them all. A nil node, which Fields has already accounted for, reads as zero.
type Reader struct {
	*source.Errors
	Warnings *[]string
}

// Warnf records something that is allowed, but that the user should know.
func (r Reader) Warnf(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(*r.Warnings, warning) {
		*r.Warnings = append(*r.Warnings, warning)
	}
}

// Expect reports whether n has a shape, and records a fault if it has another.
func (r Reader) Expect(n *Node, kind Kind, what string) bool {
	switch {
	case n == nil || n.Unread:
	case n.Kind == kind:
		return true
	case n.Kind == Blank:
		r.Addf(n.Pos, "fill it in or remove it", "expected %s, but the value is blank", what)
	case n.Kind == Scalar:
		r.Addf(n.Pos, "", "expected %s, but found %.40q", what, n.Text)
	case n.Kind == List:
		r.Addf(n.Pos, "", "expected %s, but found a list", what)
	default:
		r.Addf(n.Pos, "", "expected %s, but found a mapping", what)
	}
	return false
}

// Fields are a mapping's values by the format's own keys.
type Fields map[string]*Node

// Fields checks a mapping's keys. Those that end in "!" are required.
func (r Reader) Fields(n *Node, what string, keys ...string) Fields {
	fields := Fields{}
	if !r.Expect(n, Map, "the keys of "+what) {
		return fields
	}
	known := make([]string, len(keys))
	for i, key := range keys {
		known[i] = strings.TrimSuffix(key, "!")
	}
	misspelt := map[string]bool{}
	for _, entry := range n.Entries {
		key := strings.ToLower(entry.Key.Text)
		switch {
		case !slices.Contains(known, key):
			meant, _ := source.Closest(key, known)
			misspelt[meant] = true
			mend := source.Suggest(key, known)
			if strings.Contains(key, ":") {
				mend = "put a space after the colon"
			}
			r.Addf(entry.Key.Pos, mend, "%s has no key %.40q", what, entry.Key.Text)
		case fields[key] != nil:
			r.Addf(entry.Key.Pos, "remove one of them", "%s is given twice", key)
		default:
			fields[key] = entry.Value
		}
	}
	for i, key := range known {
		isRequired := strings.HasSuffix(keys[i], "!")
		if isRequired && fields[key] == nil && !misspelt[key] {
			r.Addf(n.Pos, "add "+key, "%s needs %s", what, key)
		}
	}
	return fields
}

// Entries returns the entries of a mapping whose keys the user chooses.
func (r Reader) Entries(n *Node, what string) []Entry {
	if !r.Expect(n, Map, what) {
		return nil
	}
	return n.Entries
}

// Items returns a list's items, of which there must be some.
func (r Reader) Items(n *Node, what string) []*Node {
	if !r.Expect(n, List, what) {
		return nil
	}
	if len(n.Items) == 0 {
		r.Addf(n.Pos, "fill it in or remove it", "expected %s, but the list is empty", what)
	}
	return n.Items
}

// Text returns a scalar's text.
func (r Reader) Text(n *Node, what string) string {
	if !r.Expect(n, Scalar, what) {
		return ""
	}
	return strings.TrimSpace(n.Text)
}

// Number reads a number, and reports whether there was one.
func (r Reader) Number(n *Node) (float64, bool) {
	if !r.Expect(n, Scalar, "a number") {
		return 0, false
	}
	x, err := number.Parse(n.Text, number.Unknown)
	r.Include(n.Pos, err)
	return x, err == nil
}

// Between reads a number from lo to hi.
func (r Reader) Between(n *Node, what string, lo, hi float64) float64 {
	x, ok := r.Number(n)
	switch {
	case !ok || x >= lo && x <= hi:
		return x
	case math.IsInf(hi, 1):
		r.Addf(n.Pos, "", "%s must be at least %g", what, lo)
	case hi == 1 && math.Abs(x) <= 100 && x/100 >= lo: // It would fit as a percentage.
		r.Addf(n.Pos, fmt.Sprintf("did you mean %g%%?", x), "%s must be from %g to %g", what, lo, hi)
	default:
		r.Addf(n.Pos, "", "%s must be from %g to %g", what, lo, hi)
	}
	return 0
}

// Whole reads a whole number from lo to hi.
func (r Reader) Whole(n *Node, what string, lo, hi int) int {
	x, ok := r.Number(n)
	switch {
	case !ok:
	case x != math.Trunc(x):
		r.Addf(n.Pos, "", "%s must be a whole number", what)
	case x < float64(lo):
		r.Addf(n.Pos, "", "%s must be at least %d", what, lo)
	case x > float64(hi):
		r.Addf(n.Pos, "", "%s is past the limit of %d", what, hi)
	default:
		return int(x)
	}
	return 0
}

// Fraction reads a rate or a vol, refusing a bare number so large that it was surely meant in percent.
func (r Reader) Fraction(n *Node, what string, largest float64) float64 {
	x, ok := r.Number(n)
	if ok && math.Abs(x) > largest && !number.HasUnit(n.Text) {
		r.Addf(n.Pos, fmt.Sprintf("did you mean %g%%?", x), "a %s of %g is %g%%", what, x, 100*x)
		return 0
	}
	return x
}

// Choice returns which of the format's words n is. The first is the default.
func (r Reader) Choice(n *Node, what string, words ...string) int {
	if !r.Expect(n, Scalar, "one of "+strings.Join(words, ", ")) {
		return 0
	}
	index := slices.IndexFunc(words, n.Is)
	if index < 0 {
		r.Addf(n.Pos, source.Suggest(n.Text, words), "%.40q is not a choice for %s", n.Text, what)
	}
	return max(index, 0)
}

// Flag reads true or false.
func (r Reader) Flag(n *Node, what string) bool {
	if n.Is("yes") || n.Is("no") {
		return n.Is("yes")
	}
	return r.Choice(n, what, "false", "true") == 1
}
