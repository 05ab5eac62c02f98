package table

import (
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

func isDate(cell Cell) bool {
	_, err := calendar.ParseDay(cell.Text, calendar.DayFirst)
	return err == nil || calendar.LooksLikeDate(cell.Text)
}

func isNumber(cell Cell) bool {
	_, err := number.Parse(cell.Text, number.Point)
	return err == nil
}

// Fixings reads a file of dates and prices, with or without a header. A date whose price is blank has no fixing.
func Fixings(file *source.File) (map[calendar.Day]float64, error) {
	t, ok := Open(file, func(row Row) bool { return slices.ContainsFunc(row, isDate) && slices.ContainsFunc(row, isPrice) })
	if !ok {
		return nil, source.Mended(file.Start().Errorf("no row has a date and a price"), "write rows such as 2026-10-30,99.75")
	}
	first, header := t.First, t.rowAbove()
	dates := slices.IndexFunc(first, isDate)
	prices, err := priceColumn(header, first)
	if err != nil {
		return nil, err
	}
	if t.First = header; header == nil {
		t.First = first
	}
	var faults source.Errors
	var dateCells, priceCells Row
	take := func(row Row, err error) {
		if err == nil {
			err = t.CheckWidth(row)
		}
		if faults.Include(file.Start(), err); err == nil && !slices.Equal(row.Texts(), header.Texts()) {
			dateCells, priceCells = append(dateCells, row.At(dates)), append(priceCells, row.At(prices))
		}
	}
	take(t.First, nil)
	for row, err := range t.Rows() {
		take(row, err)
	}
	return readFixings(dateCells, priceCells, &faults), faults.Err()
}

func isPrice(cell Cell) bool { return isNumber(cell) && !isDate(cell) }

// rowAbove finds the header: the nearest row above the first that has several cells and no date.
func (t *Table) rowAbove() (header Row) {
	for row, err := range t.rows(1, lenient) {
		if err != nil || row[0].Pos.Line >= t.line() {
			break
		}
		if !slices.ContainsFunc(row, isDate) {
			header = row
		}
	}
	if len(header) < 2 {
		return nil
	}
	return header
}

func priceColumn(header, first Row) (int, error) {
	var named, candidates []int
	for column := range max(len(header), len(first)) {
		if column < len(header) && slices.Contains([]string{"close", "price"}, strings.ToLower(header[column].Text)) {
			named = append(named, column)
		}
		if cell := first.At(column); isPrice(cell) || cell.Text == "" && column < len(header) && header[column].Text != "" {
			candidates = append(candidates, column)
		}
	}
	if len(named) > 0 {
		candidates = named
	}
	if len(candidates) == 1 {
		return candidates[0], nil
	}
	at := first.At(candidates[1]).Pos
	if header != nil {
		at = header.At(candidates[1]).Pos
	}
	return 0, source.Mended(at.Errorf("it is unclear which column holds the prices"),
		"name just one column close or price, and quote numbers that contain the separator")
}

func readFixings(dates, prices Row, faults *source.Errors) map[calendar.Day]float64 {
	order, mark := calendar.OrderOf(dates.Texts()), number.MarkOf(prices.Texts())
	fixings := make(map[calendar.Day]float64, len(dates))
	for i, date := range dates {
		day, err := calendar.ParseDay(date.Text, order)
		if faults.Include(date.Pos, err); err != nil || prices[i].Text == "" {
			continue
		}
		price, err := number.Parse(prices[i].Text, mark)
		if faults.Include(prices[i].Pos, err); err != nil {
			continue
		}
		if earlier, twice := fixings[day]; twice && earlier != price {
			faults.Addf(date.Pos, "remove one of the rows", "%s has two prices, %g and %g", day, earlier, price)
		}
		fixings[day] = price
	}
	return fixings
}
