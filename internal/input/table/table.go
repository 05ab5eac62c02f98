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
	const mostTitleRows = 50
	var best *Table
	for _, separator := range "\t;|," {
		candidate, seen := &Table{file: file, separator: separator}, 0
		for row, err := range candidate.rows(1, true) {
			if seen++; err != nil || seen > mostTitleRows {
				break
			}
			if isFirst(row) {
				if candidate.First = row; candidate.beats(best) {
					best = candidate
				}
				break
			}
		}
	}
	return best, best != nil
}

// beats prefers the table that starts higher, and then the rarer separator that splits the row at all:
// a comma may be part of a number.
func (t *Table) beats(other *Table) bool {
	return other == nil || t.line() < other.line() || t.line() == other.line() && len(other.First) == 1 && (len(t.First) > 1 || t.separator == ',')
}

func (t *Table) line() int { return t.First[0].Pos.Line }

// Rows yields the rows below the first. A malformed row comes as an error, and the rest follow.
func (t *Table) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		below := false
		for row, err := range t.rows(t.line(), false) {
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
	if at := row[0].Pos; len(t.First) > 1 && len(row) == 1 && !strings.ContainsRune(t.file.Line(at.Line), t.separator) {
		return source.Mended(at.Errorf("this line has one cell, but the first row has %d", len(t.First)), "remove it if it is a note, or add its separators")
	}
	if len(row) <= len(t.First) {
		return nil
	}
	return source.Mended(row[len(t.First)].Pos.Errorf("this row has %d cells, but the first has %d", len(row), len(t.First)),
		"quote a cell that contains the separator, such as a number with a comma")
}

func (t *Table) rows(line int, lenient bool) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		text := t.file.From(line)
		reader := csv.NewReader(strings.NewReader(text))
		reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes, reader.ReuseRecord = t.separator, -1, lenient, true
		reader.TrimLeadingSpace = t.separator != '\t'
		for {
			before := reader.InputOffset()
			record, err := reader.Read()
			if errors.Is(err, io.EOF) {
				return
			}
			if bad, ok := errors.AsType[*csv.ParseError](err); ok {
				at := source.Pos{File: t.file, Line: line + bad.StartLine - 1, Column: 1}
				mend := `put the cell in quotes, and write a quote inside it as ""`
				if !yield(nil, source.Mended(at.Errorf("%v, in the row that runs to line %d", bad.Err, line+bad.Line-1), mend)) {
					return
				}
				continue
			}
			if row := t.row(reader, record, line, strings.TrimLeft(text[before:reader.InputOffset()], "\n")); len(row) > 0 && !yield(row, nil) {
				return
			}
		}
	}
}

func (t *Table) row(reader *csv.Reader, record []string, firstLine int, raw string) Row {
	row, width := make(Row, len(record)), 0
	counted, column := 0, 1 // the reader's columns are in bytes
	for i, field := range record {
		line, offset := reader.FieldPos(i)
		if offset--; offset >= counted && offset <= len(raw) {
			column, counted = column+utf8.RuneCountInString(raw[counted:offset]), offset
		}
		row[i] = Cell{strings.TrimSpace(field), source.Pos{File: t.file, Line: firstLine + line - 1, Column: column}}
		if row[i].Text != "" {
			width = i + 1
		}
	}
	return row[:width]
}
