package book

// This file reads the numbers and dates whose meaning only the rest of the file settles.

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/input/pattern"
	"github.com/mcdsl/mcdsl/internal/input/table"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// style is how a file writes numbers and dates.
type style struct {
	mark  number.Mark
	order calendar.Order
	// quantityMark is the mark, or else the point where the file's separator suggests that.
	quantityMark number.Mark
	// calendar is the base spec's. Its date settles a spreadsheet's serial numbers.
	calendar calendar.Calendar
}

// oneGroup matches a number such as 1,500 or 1.500, whose one mark could be for thousands or for decimals.
var oneGroup = pattern.Lazy(`^[-+]?[1-9]\d{0,2}[.,]\d{3}-?$|^\([1-9]\d{0,2}\.\d{3}\)$`)

// findStyle takes the style that the file's cells agree on.
func (b *Book) findStyle() {
	// One cell of each style is enough to show that.
	dates := map[calendar.Order]string{}
	numbers := map[number.Mark]string{}
	var doubtfulQuantity table.Cell
	for row := range b.wellFormedRows() {
		for i, c := range b.columns {
			cell := row.At(i)
			switch {
			case c.role != settingColumn && c.role != quantityColumn:
			case calendar.LooksLikeDate(cell.Text):
				dates[calendar.OrderOf([]string{cell.Text})] = cell.Text
			case c.role == quantityColumn && oneGroup().MatchString(cell.Text):
				doubtfulQuantity = cmp.Or(doubtfulQuantity, cell)
			case c.role == quantityColumn || takesAmounts(c.name) || !strings.Contains(cell.Text, "("):
				numbers[number.MarkOf([]string{cell.Text})] = cell.Text
			}
		}
	}
	mark := number.MarkOf(slices.Collect(maps.Values(numbers)))
	b.style = style{
		mark:         mark,
		order:        calendar.OrderOf(slices.Collect(maps.Values(dates))),
		quantityMark: mark,
		calendar:     termsOf(b.specs.base).Market.Calendar,
	}
	delete(numbers, number.Unknown)
	if len(numbers) == 0 && doubtfulQuantity.Text != "" {
		b.settleQuantities(doubtfulQuantity)
	}
}

// settleQuantities deals with a quantity such as 1,500 in a file in which no number shows the decimal mark.
// Spreadsheets separate cells by semicolons where that mark is the comma.
func (b *Book) settleQuantities(first table.Cell) {
	header := b.table.First[0].Pos
	hasSemicolons := strings.Contains(header.File.Line(header.Line), ";")
	hasComma := strings.Contains(first.Text, ",")
	switch {
	case hasComma && !hasSemicolons:
		b.style.quantityMark = number.Point
		b.warn(first.Pos.Line, "the comma in the quantity %s is taken to mark thousands", first.Text)
	case !hasComma && hasSemicolons:
		b.warn(first.Pos.Line, "the point in the quantity %s is taken to mark decimals; for thousands, leave it out", first.Text)
	}
}

// takesAmounts reports whether a path's value is sure to be no expression, in which (100) would be 100.
func takesAmounts(path string) bool {
	section, rest, _ := strings.Cut(strings.ToLower(path), ".")
	return section == "params" || section == "market" || section == "rates" ||
		section == "process" && !strings.HasPrefix(rest, "factors")
}

var datePaths = []string{"product.maturity", "product.start", "market.date"}

// plain rewrites the cell that sets a path, so that a spec will read it as the file means it.
func (s style) plain(path, text string) (string, error) {
	if day, err := calendar.ParseDay(text, s.order); err == nil && calendar.LooksLikeDate(text) {
		return day.String(), nil
	}
	if s.calendar.Dated && slices.Contains(datePaths, strings.ToLower(path)) {
		if day, isSerial := calendar.SerialDay(text, s.calendar.Today); isSerial {
			return day.String(), nil
		}
	}
	alone, aloneErr := number.Parse(text, number.Unknown)
	inFile, inFileErr := number.Parse(text, s.mark)
	switch {
	case inFileErr != nil && aloneErr == nil: // The number is at odds with the file's style.
		return text, inFileErr
	case inFileErr != nil:
		return s.plainAmount(path, text), nil
	case aloneErr == nil && alone == inFile:
		return text, nil
	case number.HasUnit(text) && s.mark == number.Comma:
		return strings.ReplaceAll(text, ",", "."), nil
	case number.HasUnit(text):
		return strings.ReplaceAll(text, ",", ""), nil
	}
	return strconv.FormatFloat(inFile, 'g', -1, 64), nil
}

// plainAmount rewrites an amount such as $95 or (1,000). Other text is for the spec to read, or to ask about.
func (s style) plainAmount(path, text string) string {
	amount, err := number.ParseAmount(text, s.mark)
	if err != nil || !takesAmounts(path) {
		return text
	}
	return strconv.FormatFloat(amount, 'g', -1, 64)
}
