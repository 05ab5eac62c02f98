package table

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/mcdsl/mcdsl/internal/input/pattern"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// FixingsQuery says whose prices to read from a file.
type FixingsQuery struct {
	Asset  string
	Column string       // the header of the prices; empty to find it
	Today  calendar.Day // which settles two-digit years and spreadsheets' serial numbers
}

// Fixings are an asset's past prices.
type Fixings struct {
	Prices map[calendar.Day]float64
	// Faults holds the days whose price cannot be read. A download of many years often has some, and they matter only
	// to a trade that reads those days.
	Faults map[calendar.Day]error
}

// ReadFixings reads a file of dates and prices as vendors and spreadsheets write one: with any titles and header rows
// above, or none, and with notes and totals below.
func ReadFixings(file *source.File, query FixingsQuery) (Fixings, error) {
	s, err := openSheet(file, query.Today)
	if err != nil {
		return Fixings{}, err
	}
	priceColumn, err := s.priceColumn(query)
	if err != nil {
		return Fixings{}, err
	}
	var faults source.Tally
	entries := s.entries(s.dateColumnFor(priceColumn), priceColumn, &faults)
	fixings := s.fixings(entries, &faults)
	return fixings, faults.Err()
}

// entry is a row that is meant to give a day its price.
type entry struct {
	date, price Cell
	misshapen   error // the row has too many cells, so its price may be a part of a number
}

// dateLike matches the beginning of a cell that may be meant as a date, even if it is not one: 2026-13-45 or
// 2 mars 2026.
var dateLike = pattern.Lazy(`^(\d{1,4}[-/. ]+[\pL\d]+[-/., ]+\d|\pL+\.? \d{1,2}, \d{4}|\d{5})`)

// isDated reports whether an entry is meant to have a date. A note may begin with one, but then has no price.
func (s *sheet) isDated(e entry) bool {
	if s.isDay(e.date) {
		return true
	}
	return dateLike().MatchString(e.date.Text) && (isAmount(e.price) || !strings.ContainsFunc(e.date.Text, unicode.IsLetter))
}

var totalLabel = pattern.Lazy(`(?i)\b(sub)?totals?\b|^(sum|summe|average|avg|mean)\b`)

// entries lists the dated rows. A row without a date is a title above the first of them, and a note or a total below
// the last. Between them it is passed over only if it has nothing for a price, repeats a header, or says that it is
// a total: anything else may head another table.
func (s *sheet) entries(dateColumn, priceColumn int, faults *source.Tally) (entries []entry) {
	var undated []entry // since the last dated row
	for row, err := range s.table.rows(s.belowHeaders, strict) {
		if err != nil {
			if s.mayHideDates(err) {
				faults.Add("", s.table.file.Start(), err)
			}
			continue
		}
		e := entry{date: row.At(dateColumn), price: row.At(priceColumn)}
		isTitle := row[0].Pos.Line < s.table.line()
		switch {
		case s.isDated(e):
			e.misshapen = s.checkWidth(row)
			entries = append(entries, undated...)
			entries = append(entries, e)
			undated = nil
		case isTitle || IsMissing(e.price.Text) || slices.ContainsFunc(row.Texts(), totalLabel().MatchString):
		case !s.repeatsHeader(row):
			undated = append(undated, e)
		}
	}
	return entries
}

// mayHideDates reports whether a malformed row is more than a title or a note with a stray quotation mark.
func (s *sheet) mayHideDates(malformed error) bool {
	line := s.table.file.Start().Wrap(malformed).Line
	return line >= s.table.line() && line <= s.lastDateLine()
}

// fixings reads the entries, in the styles of dates and numbers that they prove.
func (s *sheet) fixings(entries []entry, faults *source.Tally) Fixings {
	dates, prices := make([]string, len(entries)), make([]string, len(entries))
	for i, e := range entries {
		dates[i] = e.date.Text
		prices[i] = e.price.Text
	}
	dates = calendar.InFull(dates, s.today)
	order := calendar.OrderOf(dates)
	style := cmp.Or(styleOf(prices), s.styleOfSample())

	f := Fixings{Prices: make(map[calendar.Day]float64, len(entries)), Faults: map[calendar.Day]error{}}
	var conflicts []*source.Error
	for i, e := range entries {
		day, err := calendar.ParseDay(dates[i], order)
		if err != nil { // Nobody can tell whether the trade reads this row.
			faults.Add("", e.date.Pos, err)
			continue
		}
		if e.misshapen != nil {
			f.Faults[day] = e.misshapen
			continue
		}
		if IsMissing(e.price.Text) {
			continue
		}
		price, err := style.parse(e.price.Text)
		earlier, isRepeat := f.Prices[day]
		switch {
		case err != nil:
			f.Faults[day] = e.price.Pos.Wrap(err)
		case isRepeat && price != earlier:
			conflict := e.date.Pos.Errorf("%s has two prices, %g and %g", day, earlier, price)
			f.Faults[day] = source.Mended(conflict, "remove one of the rows")
			conflicts = append(conflicts, conflict)
		default:
			f.Prices[day] = price
		}
	}
	// Where most days have several prices, the file mixes assets or times of day, and no row can be trusted.
	if 2*len(conflicts) > len(f.Prices) {
		for _, conflict := range conflicts {
			faults.Add("", source.Pos{}, conflict)
		}
	}
	return f
}
