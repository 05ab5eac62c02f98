package book

// This file finds the rows in which a spreadsheet adds up the others. Pricing one would count the book twice, and
// leaving out a trade that only looks like one would be as bad. So a row must show it by both its label and its
// figures, and the vaguer the label, the more the figures must show.

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/input/pattern"
	"github.com/mcdsl/mcdsl/internal/input/table"
)

var (
	totalLabel = pattern.Lazy(`(?i)^(grand |sub[- ]?)?totals? ?:?$`)
	totalWord  = pattern.Lazy(`(?i)\b(sub)?totals?\b|\b(sum|summe|gesamt|totale|totaal|net)\b`)
)

// sumTolerance is how far, as a share of the figures' sizes, a total may be from their sum. It allows for rounding.
const sumTolerance = 1e-6

func isTotalLabel(text string) bool { return totalLabel().MatchString(text) }

// columnSums adds up the figures of some trades, by column.
type columnSums struct {
	trades      int
	sums, sizes []float64
}

func newColumnSums(columns int) *columnSums {
	return &columnSums{sums: make([]float64, columns), sizes: make([]float64, columns)}
}

// figure is a cell that sets a value or the quantity. Its value is NaN if it is no number.
type figure struct {
	column int
	value  float64
}

func (s *columnSums) add(figures []figure) {
	s.trades++
	for _, f := range figures {
		if !math.IsNaN(f.value) { // A spreadsheet's sum passes over text too.
			s.sums[f.column] += f.value
			s.sizes[f.column] += math.Abs(f.value)
		}
	}
}

func (s *columnSums) has(f figure) bool {
	return math.Abs(f.value-s.sums[f.column]) <= sumTolerance*s.sizes[f.column]
}

// label is how clearly a row calls itself a total.
type label int

const (
	noLabel label = iota
	// vagueLabel could be a trade's: "Desk A total", a counterparty called Total, or a last row without an id.
	vagueLabel
	// plainLabel is "Total" or the like, where a trade has its id or a figure.
	plainLabel
)

// findTotals takes the rows of totals out of the book, with a warning. A total is of all the trades above it, or
// of those since the last one.
func (b *Book) findTotals() {
	b.totalLines = map[int]bool{}
	labels := b.labels()
	if len(labels) == 0 {
		return
	}
	all := newColumnSums(len(b.columns))
	group := newColumnSums(len(b.columns))
	for row := range b.wellFormedRows() {
		line := row[0].Pos.Line
		kind := labels[line]
		figures := b.figures(row, kind)
		if b.isTotal(kind, figures, group) || b.isTotal(kind, figures, all) {
			b.totalLines[line] = true
			group = newColumnSums(len(b.columns))
			continue
		}
		all.add(figures)
		group.add(figures)
	}
	b.Rows -= len(b.totalLines)
	lines := slices.Sorted(maps.Keys(b.totalLines))
	switch {
	case len(lines) == 1:
		b.warn(lines[0], "this is a row of totals, and is not priced")
	case len(lines) > 1:
		b.warn(lines[0], "this row of totals, and %d more down to line %d, are not priced", len(lines)-1, lines[len(lines)-1])
	}
}

// labels finds the rows that have one, by line.
func (b *Book) labels() map[int]label {
	labels := map[int]label{}
	id := b.indexOf(idColumn)
	var lastLine int
	var withoutID []int
	for row := range b.wellFormedRows() {
		lastLine = row[0].Pos.Line
		if kind := b.labelOf(row, id); kind != noLabel {
			labels[lastLine] = kind
		} else if id >= 0 && row.At(id).Text == "" {
			withoutID = append(withoutID, lastLine)
		}
	}
	if slices.Equal(withoutID, []int{lastLine}) {
		labels[lastLine] = vagueLabel
	}
	return labels
}

// labelOf looks at a row's id, or else at its first cell that is not empty.
func (b *Book) labelOf(row table.Row, id int) label {
	at := id
	if id < 0 || row.At(id).Text == "" {
		at = slices.IndexFunc(row, func(cell table.Cell) bool { return cell.Text != "" })
	}
	if at >= len(b.columns) || !totalWord().MatchString(row[at].Text) {
		return noLabel
	}
	c := b.columns[at]
	isText := c.role == carriedColumn || c.role == settingColumn && !strings.HasPrefix(c.name, "params.")
	if isTotalLabel(row[at].Text) && (id >= 0 || !isText) {
		return plainLabel
	}
	return vagueLabel
}

// figures lists the cells of a row that bear on its price, other than its label.
func (b *Book) figures(row table.Row, kind label) (figures []figure) {
	for i, c := range b.columns {
		text := row.At(i).Text
		if text == "" || c.role != settingColumn && c.role != quantityColumn && c.role != specColumn {
			continue
		}
		value, err := number.ParseAmount(text, b.style.quantityMark)
		if err != nil && kind != noLabel && isLabel(text) {
			continue
		}
		if err != nil {
			value = math.NaN()
		}
		figures = append(figures, figure{i, value})
	}
	return figures
}

// isLabel reports whether a cell is words about a total, and no expression or file name.
func isLabel(text string) bool {
	return totalWord().MatchString(text) && !strings.ContainsAny(text, "()[]+*/.")
}

// isTotal decides whether a row adds up some trades. Under a plain label it is enough that its quantity is their
// sum, or that it has no other figure that is not. Under a vague one, it must have figures, and each must be the
// sum of several trades.
func (b *Book) isTotal(kind label, figures []figure, trades *columnSums) bool {
	var hasQuantity, quantityIsSum bool
	othersAreSums := true
	for _, f := range figures {
		if b.columns[f.column].role == quantityColumn {
			hasQuantity = true
			quantityIsSum = trades.has(f)
		} else if !trades.has(f) {
			othersAreSums = false
		}
	}
	switch kind {
	case plainLabel:
		return quantityIsSum || othersAreSums
	case vagueLabel:
		return len(figures) > 0 && trades.trades > 1 && othersAreSums && quantityIsSum == hasQuantity
	}
	return false
}
