// Package table is the project's one CSV reader, for files as people and spreadsheets save them.
package table

import (
	"encoding/csv"
	"errors"
	"io"
	"iter"
	"strings"
	"unicode/utf8"

	"github.com/mcdsl/mcdsl/internal/input/source"
)

// Cell is a field, trimmed, and where it stands.
type Cell struct {
	Text string
	Pos  source.Pos
}

// Row is a line that is not blank, without its empty cells at the end.
type Row []Cell

// Texts lists the cells' texts.
func (r Row) Texts() []string {
	texts := make([]string, len(r))
	for i, cell := range r {
		texts[i] = cell.Text
	}
	return texts
}

// At returns a cell, or an empty one past the row's end.
func (r Row) At(column int) Cell {
	if column < len(r) {
		return r[column]
	}
	return Cell{Pos: r[len(r)-1].Pos}
}

// Table is a CSV file whose separator and first row are known.
type Table struct {
	// First is the first row of the table proper. What stands above it is a title.
	First Row

	file      *source.File
	separator rune
}

// Open finds the table in a file. It begins at the first row that isFirst accepts under one of the
// separators tab, semicolon, bar and comma.
func Open(file *source.File, isFirst func(Row) bool) (*Table, bool) {
	var best *Table
	for _, separator := range "\t;|," {
		candidate := &Table{file: file, separator: separator}
		candidate.First = candidate.find(isFirst)
		if candidate.First != nil && candidate.beats(best) {
			best = candidate
		}
	}
	return best, best != nil
}

// mostTitleRows bounds the search for the first row, which is made once for each separator.
const mostTitleRows = 50

func (t *Table) find(isFirst func(Row) bool) Row {
	seen := 0
	for row, err := range t.rows(1, lenient) {
		seen++
		if err != nil || seen > mostTitleRows {
			break
		}
		if isFirst(row) {
			return row
		}
	}
	return nil
}

// beats prefers the table that starts higher, and then the rarer separator that splits the row at all:
// a comma may be part of a number.
func (t *Table) beats(other *Table) bool {
	switch {
	case other == nil:
		return true
	case t.line() != other.line():
		return t.line() < other.line()
	}
	return len(other.First) == 1 && (len(t.First) > 1 || t.separator == ',')
}

func (t *Table) line() int { return t.First[0].Pos.Line }

// Rows yields the rows below the first. A malformed row comes as an error, and the rest follow.
func (t *Table) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		below := false
		for row, err := range t.rows(t.line(), strict) {
			if below && !yield(row, err) {
				return
			}
			below = true
		}
	}
}

// CheckWidth refuses a row with more cells than the first, as an unquoted comma in a number makes, and a
// line with no separator at all, such as a footnote.
func (t *Table) CheckWidth(row Row) error {
	at := row[0].Pos
	if len(t.First) > 1 && len(row) == 1 && !strings.ContainsRune(t.file.Line(at.Line), t.separator) {
		return source.Mended(at.Errorf("this line has one cell, but the first row has %d", len(t.First)),
			"remove it if it is a note, or add its separators")
	}
	return tooWide(row, len(t.First))
}

func tooWide(row Row, width int) error {
	if len(row) <= width {
		return nil
	}
	at := row[width].Pos
	return source.Mended(at.Errorf("this row has %d cells, but the first has %d", len(row), width),
		"quote a cell that contains the separator, such as a number with a comma")
}

// quoting is how a stray quotation mark is taken.
type quoting int

const (
	strict  quoting = iota // as an error
	lenient                // as text, since a title need not be valid CSV
)

// rows yields the rows that are not blank, from a line of the file.
func (t *Table) rows(firstLine int, quotes quoting) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		text := t.file.From(firstLine)
		reader := csv.NewReader(strings.NewReader(text))
		reader.Comma = t.separator
		reader.FieldsPerRecord = -1
		reader.LazyQuotes = quotes == lenient
		reader.ReuseRecord = true
		reader.TrimLeadingSpace = t.separator != '\t' // Trimming tabs would swallow empty cells.
		for {
			offset := reader.InputOffset()
			record, err := reader.Read()
			if errors.Is(err, io.EOF) {
				return
			}
			if bad, ok := errors.AsType[*csv.ParseError](err); ok {
				if !yield(nil, t.malformed(bad, firstLine)) {
					return
				}
				continue
			}
			raw := strings.TrimLeft(text[offset:reader.InputOffset()], "\n")
			row := t.row(reader, record, firstLine, raw)
			if len(row) > 0 && !yield(row, nil) {
				return
			}
		}
	}
}

func (t *Table) malformed(bad *csv.ParseError, firstLine int) error {
	at := source.Pos{File: t.file, Line: firstLine + bad.StartLine - 1, Column: 1}
	return source.Mended(at.Errorf("%v, in the row that runs to line %d", bad.Err, firstLine+bad.Line-1),
		`put the cell in quotes, and write a quote inside it as ""`)
}

// row gives each field of a record its position. The reader's columns count bytes, and ours count the characters of
// raw, the record's own text.
func (t *Table) row(reader *csv.Reader, record []string, firstLine int, raw string) Row {
	row := make(Row, len(record))
	width := 0 // up to the last cell that is not empty
	counted, column := 0, 1
	for i, field := range record {
		line, byteColumn := reader.FieldPos(i)
		if offset := byteColumn - 1; offset >= counted && offset <= len(raw) {
			column += utf8.RuneCountInString(raw[counted:offset])
			counted = offset
		}
		at := source.Pos{File: t.file, Line: firstLine + line - 1, Column: column}
		row[i] = Cell{narrowDigits(strings.TrimSpace(field)), at}
		if row[i].Text != "" {
			width = i + 1
		}
	}
	return row[:width]
}
