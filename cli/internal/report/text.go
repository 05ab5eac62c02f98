// Package report writes results for people: as text, as CSV, and as a page of plots.
package report

import (
	"strings"

	"github.com/rivo/uniseg"

	"github.com/mcdsl/mcdsl/internal/pricing/engine"
)

func padding(text string, width int) string {
	return strings.Repeat(" ", max(width-uniseg.StringWidth(text), 0))
}

func padLeft(text string, width int) string  { return padding(text, width) + text }
func padRight(text string, width int) string { return text + padding(text, width) }

// alignment is the side on which a table's columns line up, after the first.
type alignment int

const (
	alignLeft  alignment = iota // This suits words.
	alignRight                  // This suits numbers.
)

// text writes a table in columns.
func (t table) text(align alignment) string {
	rows := t.Rows
	if t.Header != nil {
		rows = append([][]string{t.Header}, rows...)
	}
	widths := columnWidths(rows)
	var out strings.Builder
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			if align == alignRight && i > 0 {
				cells[i] = padLeft(oneLine(cell), widths[i])
			} else {
				cells[i] = padRight(oneLine(cell), widths[i])
			}
		}
		out.WriteString(strings.TrimRight(strings.Join(cells, "  "), " ") + "\n")
	}
	if t.Note != "" {
		out.WriteString(t.Note + "\n")
	}
	return out.String()
}

func columnWidths(rows [][]string) (widths []int) {
	for _, row := range rows {
		for i, cell := range row {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			widths[i] = max(widths[i], uniseg.StringWidth(oneLine(cell)))
		}
	}
	return widths
}

// paragraphs writes the tables that have rows, under a name. Those with a header hold numbers.
func paragraphs(name string, tables ...table) string {
	var parts []string
	for _, t := range withRows(tables...) {
		align := alignLeft
		if t.Header != nil {
			align = alignRight
		}
		parts = append(parts, t.text(align))
	}
	return titled(name, strings.Join(parts, "\n"))
}

func titled(name, text string) string {
	if name == "" {
		return text
	}
	return oneLine(name) + "\n" + text
}

// Result is a run as text.
func Result(priced *engine.Priced, quote *float64) string {
	r := &priced.Result
	tables := []table{summaryTable(r, quote), outputsTable(r.Outputs), greeksTable(r.Greeks)}
	tables = append(tables, riskTables(priced.Derivatives)...)
	return paragraphs(r.Name, append(tables, cashTable(r), exerciseTable(r))...)
}
