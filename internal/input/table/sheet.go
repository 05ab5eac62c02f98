package table

import (
	"slices"
	"strings"
	"sync"

	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// sampleRows is how many dated rows show what each column holds: about a year of daily prices.
const sampleRows = 256

// sheet is a table of dated rows, and what stands above them.
type sheet struct {
	table *Table // its first row is the first with a date and a price
	today calendar.Day

	// headers are the rows above that have several cells and no date, from the nearest. Further up they may be titles.
	headers      []Row
	belowHeaders int // the line from which to look for dated rows
	width        int
	sample       []Row
	dateColumn   int        // the first
	lastDateLine func() int // the last line that begins like a date
}

func openSheet(file *source.File, today calendar.Day) (*sheet, error) {
	s := &sheet{today: today, belowHeaders: 1}
	// A price may look like a serial number, so those are dates only in a file that has no others.
	t, found := Open(file, func(row Row) bool { return hasDateAndPrice(row, isDate) })
	hasSerials := !found
	if hasSerials {
		t, found = Open(file, func(row Row) bool { return hasDateAndPrice(row, s.isDay) })
	}
	if !found {
		return nil, source.Mended(file.Start().Errorf("no row has a date and a price"),
			"write rows such as 2026-10-30,99.75")
	}
	s.table = t
	if !hasSerials {
		s.skipDatedTitles()
	}
	s.dateColumn = slices.IndexFunc(s.table.First, isDate)
	if hasSerials {
		s.dateColumn = slices.IndexFunc(s.table.First, s.isDay)
	}
	s.findHeaders()
	if hasSerials {
		s.preferNamedDateColumn()
	}
	s.takeSample()
	s.lastDateLine = sync.OnceValue(s.findLastDateLine)
	return s, nil
}

// hasDateAndPrice takes a mark for no value as a price, since a file may have nothing else.
func hasDateAndPrice(row Row, isDate func(Cell) bool) bool {
	date := slices.IndexFunc(row, isDate)
	if date < 0 {
		return false
	}
	for column, cell := range row {
		if column != date && cell.Text != "" && (isAmount(cell) || column > date && IsMissing(cell.Text)) {
			return true
		}
	}
	return false
}

// isDay reports whether a cell is a date, or could be a spreadsheet's serial number of one.
func (s *sheet) isDay(cell Cell) bool {
	_, isSerial := calendar.SerialDay(cell.Text, s.today)
	return isSerial || isDate(cell)
}

// skipDatedTitles passes over titles that look like data, such as "As of, 2026-12-18, Rows, 250". They show by the
// file's first header of dates coming only after them.
func (s *sheet) skipDatedTitles() {
	isHeader := func(row Row) bool {
		namesDates := func(cell Cell) bool { return strings.EqualFold(cell.Text, "date") }
		return len(row) > 1 && slices.ContainsFunc(row, namesDates) && !slices.ContainsFunc(row, isDate)
	}
	header := s.table.find(isHeader)
	if header == nil || header[0].Pos.Line < s.table.line() || isDate(s.table.First[0]) {
		return
	}
	isData := func(row Row) bool { return row[0].Pos.Line > header[0].Pos.Line && hasDateAndPrice(row, isDate) }
	if first := s.table.find(isData); first != nil {
		s.table.First = first
	}
}

func (s *sheet) findHeaders() {
	s.width = len(s.table.First)
	for row, err := range s.table.rows(1, lenient) {
		if err != nil || row[0].Pos.Line >= s.table.line() {
			break
		}
		isData := dateLike().MatchString(row.At(s.dateColumn).Text) && slices.ContainsFunc(row, isAmount)
		if len(row) > 1 && !isData && !slices.ContainsFunc(row, isDate) {
			s.headers = slices.Insert(s.headers, 0, row)
			s.belowHeaders = row[len(row)-1].Pos.Line + 1
			s.width = len(row)
		}
	}
}

// preferNamedDateColumn lets the header choose among columns that could all be serial numbers.
func (s *sheet) preferNamedDateColumn() {
	for column, cell := range s.table.First {
		if s.isDay(cell) && slices.ContainsFunc(s.names(column), dateName().MatchString) {
			s.dateColumn = column
			return
		}
	}
}

func (s *sheet) takeSample() {
	s.sample = []Row{s.table.First}
	for row, err := range s.table.Rows() {
		if len(s.sample) == sampleRows {
			break
		}
		if err == nil && s.isDay(row.At(s.dateColumn)) {
			s.sample = append(s.sample, row)
		}
	}
}

func (s *sheet) findLastDateLine() int {
	line, last := 0, 0
	for text := range strings.Lines(s.table.file.Text) {
		line++
		cells := strings.Split(text, string(s.table.separator))
		if s.dateColumn >= len(cells) {
			continue
		}
		date := strings.Trim(cells[s.dateColumn], "\" \n")
		if dateLike().MatchString(date) || s.isDay(Cell{Text: date}) {
			last = line
		}
	}
	return last
}

func (s *sheet) repeatsHeader(row Row) bool {
	return slices.ContainsFunc(s.headers, func(header Row) bool { return slices.Equal(row.Texts(), header.Texts()) })
}

func (s *sheet) checkWidth(row Row) error { return tooWide(row, s.width) }

// styleOfSample is the style that the numbers in all columns agree on.
func (s *sheet) styleOfSample() numberStyle {
	var texts []string
	for _, row := range s.sample {
		for _, cell := range row[:min(len(row), s.width)] {
			if isAmount(cell) {
				texts = append(texts, cell.Text)
			}
		}
	}
	return styleOf(texts)
}
