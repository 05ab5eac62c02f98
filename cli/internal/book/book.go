// Package book reads a CSV file of trades, prices them in order, and totals them.
package book

import (
	"fmt"
	"iter"
	"strings"
	"unicode"

	"github.com/rivo/uniseg"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/input/table"
)

// Book is a file of trades whose header has been understood.
type Book struct {
	// Rows is how many trades there are, and IDWidth the width of the widest id.
	Rows, IDWidth int
	Carried       []Carried
	// Warnings tell of what is in the file and does not enter a price.
	Warnings []string

	table   *table.Table
	columns []column
	specs   *specs
	style   style
	// totalLines are the lines that hold a spreadsheet's totals.
	totalLines map[int]bool
}

// Carried is a column that means nothing to a spec, and goes to the output as it is.
type Carried struct {
	Name string
	// Width is that of its widest cell, or of its name.
	Width int
}

// Open reads the header. Rows without a spec of their own change the base, and load opens the others.
func Open(file *source.File, base *dsl.Spec, load func(path string) (*dsl.Spec, error)) (*Book, error) {
	b := &Book{specs: &specs{base: base, load: load}}
	if err := b.readHeader(file); err != nil {
		return nil, err
	}
	b.survey()
	if file.Guessed {
		b.warnOfCodePage()
	}
	b.findStyle()
	b.findTotals()
	if b.Rows == 0 {
		return nil, source.Mended(b.table.First[0].Pos.Errorf("there are no trades below the header"), "add a row for each trade")
	}
	return b, nil
}

// warn adds a warning about a line of the file.
func (b *Book) warn(line int, format string, args ...any) {
	where := fmt.Sprintf("%s:%d: ", b.table.First[0].Pos.File.Name, line)
	b.Warnings = append(b.Warnings, where+fmt.Sprintf(format, args...))
}

// wellFormedRows leaves out the malformed ones, which are reported when their turn to be priced comes.
func (b *Book) wellFormedRows() iter.Seq[table.Row] {
	return func(yield func(table.Row) bool) {
		for row, malformed := range b.table.Rows() {
			if malformed == nil && !yield(row) {
				return
			}
		}
	}
}

// survey counts the rows, and measures their text.
func (b *Book) survey() {
	for row, malformed := range b.table.Rows() {
		b.Rows++
		if malformed != nil {
			continue
		}
		for i, c := range b.columns {
			switch c.role {
			case idColumn:
				b.IDWidth = max(b.IDWidth, uniseg.StringWidth(row.At(i).Text))
			case carriedColumn:
				carried := &b.Carried[c.place]
				carried.Width = max(carried.Width, uniseg.StringWidth(row.At(i).Text))
			}
		}
	}
}

// warnOfCodePage shows the first text for the output that would differ under another code page. Nothing in a file says
// which one it has.
func (b *Book) warnOfCodePage() {
	isBeyondASCII := func(r rune) bool { return r > unicode.MaxASCII }
	warned := func(row table.Row) bool {
		for i, c := range b.columns {
			cell := row.At(i)
			if (c.role == idColumn || c.role == carriedColumn) && strings.ContainsFunc(cell.Text, isBeyondASCII) {
				b.warn(cell.Pos.Line, "the file is not UTF-8, so it is read as Windows-1252; "+
					"if %.40q is garbled, save it as CSV UTF-8", cell.Text)
				return true
			}
		}
		return false
	}
	if warned(b.table.First) {
		return
	}
	for row := range b.wellFormedRows() {
		if warned(row) {
			return
		}
	}
}
