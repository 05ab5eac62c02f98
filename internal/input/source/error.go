package source

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// Error is a fault in the user's input.
type Error struct {
	File         string
	Line, Column int
	Message      string
	Mend         string // the likely cure, or empty

	file *File
	kind string // the format of the message, which errors of one kind share
}

// Errorf makes an error at p.
func (p Pos) Errorf(format string, args ...any) *Error {
	message := fmt.Sprintf(format, args...)
	e := &Error{Line: max(p.Line, 1), Column: max(p.Column, 1), Message: message, file: p.File, kind: format}
	if p.File != nil {
		e.File = p.File.Name
	}
	return e
}

// Wrap places an error that has no position yet at p.
func (p Pos) Wrap(err error) *Error {
	placed := p.Errorf("%v", err)
	if inner, ok := errors.AsType[*Error](err); ok {
		if inner.file != nil {
			return inner
		}
		placed.Message = inner.Message
		placed.Mend = inner.Mend
		placed.kind = inner.kind
	}
	return placed
}

// WrapEach is Wrap for an error that may join several.
func (p Pos) WrapEach(err error) error {
	var faults Errors
	faults.Include(p, err)
	return faults.Err()
}

// Fault makes an error for Wrap to place.
func Fault(mend, format string, args ...any) error {
	return &Error{Message: fmt.Sprintf(format, args...), Mend: mend, kind: format}
}

// Mended adds the likely cure to an error.
func Mended(e *Error, mend string) *Error {
	e.Mend = mend
	return e
}

// Error gives the position and the fault, then the line with a caret, then the mend.
func (e *Error) Error() string {
	text := e.Message
	if e.file != nil {
		text = fmt.Sprintf("%s:%d:%d: %s%s", e.File, e.Line, e.Column, e.Message, e.excerpt())
	}
	if e.Mend != "" {
		text += "\n  " + e.Mend
	}
	return Printable(text)
}

// excerpt is the line of the fault, with a caret under its column.
func (e *Error) excerpt() string {
	const reach = 80 // how many characters of a long line are shown on each side of the caret
	line := []rune(strings.ReplaceAll(e.file.Line(e.Line), "\t", " "))
	if len(line) == 0 {
		return ""
	}
	caret := min(e.Column-1, len(line))
	from, to := max(caret-reach, 0), min(caret+reach, len(line))
	return "\n  " + string(line[from:to]) + "\n  " + strings.Repeat(" ", caret-from) + "^"
}

// repeats reports whether a reader would see no difference between two errors.
func (e *Error) repeats(other *Error) bool {
	return e.file == other.file && e.Line == other.Line && e.Column == other.Column &&
		e.Message == other.Message && e.Mend == other.Mend
}

// Printable keeps a file's control characters from reaching a terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

// maxErrors keeps a file of nonsense from burying its first fault.
const maxErrors = 50

// Errors gathers all of a file's faults.
type Errors struct {
	list  []*Error
	count int
}

// Add records an error unless it is known.
func (l *Errors) Add(e *Error) {
	l.count++
	isSame := func(known *Error) bool { return known.repeats(e) }
	if len(l.list) < maxErrors && !slices.ContainsFunc(l.list, isSame) {
		l.list = append(l.list, e)
	}
}

// Addf records an error with its mend, which may be empty.
func (l *Errors) Addf(at Pos, mend, format string, args ...any) {
	l.Add(Mended(at.Errorf(format, args...), mend))
}

// Include records err, or each of the errors in it. Those without a position get the given one.
func (l *Errors) Include(at Pos, err error) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, inner := range joined.Unwrap() {
			l.Include(at, inner)
		}
	} else if err != nil {
		l.Add(at.Wrap(err))
	}
}

// Count is how many errors were added, for telling whether a step added any.
func (l *Errors) Count() int { return l.count }

// Full reports that so many errors were added that it is not worth the work of describing more.
func (l *Errors) Full() bool { return l.count >= 2*maxErrors }

// Err joins the errors in the order of their positions, and is nil if there are none.
func (l *Errors) Err() error {
	slices.SortStableFunc(l.list, func(a, b *Error) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
	})
	all := make([]error, len(l.list))
	for i, e := range l.list {
		all[i] = e
	}
	return errors.Join(all...)
}
