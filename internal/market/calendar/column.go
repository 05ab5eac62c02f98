package calendar

import (
	"cmp"
	"slices"
	"strconv"
	"time"

	"github.com/mcdsl/mcdsl/internal/input/pattern"
)

// A file may write its dates in ways that no single cell explains. This file rewrites a column of such dates, from
// what all its cells and the valuation date show.

// The years that a file's dates may lie in, where they are not written in full. Past prices reach far back, and hardly
// forward, so the century that two digits stand for is mostly behind today.
const (
	yearsAhead  = 10
	yearsBehind = 100 - yearsAhead
)

// serialOrigin is the day that spreadsheets count from. They take 1900 for a leap year, so it is one day before the
// one that they document.
var serialOrigin = dayOf(1899, time.December, 30)

var serialShape = pattern.Lazy(`^(\d{5})(?:[.,]\d+)?$`)

// SerialDay reads a spreadsheet's serial number of a day, such as 46083 for 2026-03-02, if that is within reach of
// today. A fraction is a time of day.
func SerialDay(text string, today Day) (Day, bool) {
	parts := serialShape().FindStringSubmatch(text)
	if parts == nil {
		return 0, false
	}
	day := serialOrigin + Day(numeric(parts[1]))
	return day, day >= today.addMonths(-12*yearsBehind) && day <= today.addMonths(12*yearsAhead)
}

// InFull rewrites the serial numbers and two-digit years in a column of dates, so that ParseDay can read them. It
// leaves the order of day and month to OrderOf.
func InFull(texts []string, today Day) []string {
	full := slices.Clone(texts)
	var short []shortDate
	for i, text := range texts {
		if day, isSerial := SerialDay(text, today); isSerial {
			full[i] = day.String()
		} else if fields := dateFields(text); fields != nil && len(fields[0]) != 4 && len(fields[2]) == 2 {
			short = append(short, shortDate{i, fields})
		}
	}
	write := shortDate.withYearLast
	if yearComesFirst(short, today) {
		write = shortDate.withYearFirst
	}
	for _, date := range short {
		full[date.row] = write(date, today)
	}
	return full
}

// shortDate is a date with a two-digit year.
type shortDate struct {
	row    int
	fields []string
}

func (s shortDate) withYearLast(today Day) string {
	return s.fields[0] + "/" + s.fields[1] + "/" + fullYear(s.fields[2], today)
}

func (s shortDate) withYearFirst(today Day) string {
	return fullYear(s.fields[0], today) + "-" + s.fields[1] + "-" + s.fields[2]
}

// fullYear leaves a field that is not two digits as it is.
func fullYear(field string, today Day) string {
	digits, err := strconv.Atoi(field)
	if err != nil || len(field) != 2 {
		return field
	}
	latest := today.time().Year() + yearsAhead
	return strconv.Itoa(latest - (latest-digits)%100)
}

// yearComesFirst tells 26-03-02 in 2026 from 26 March 2002. The wrong reading takes days for years, which scatters a
// file's dates over decades. The year mostly comes last, so it is taken to come first only if that makes no fewer
// of the cells dates, and brings them nearer to today by a clear margin. A history of decades is far from today either
// way, and is told by which reading puts its rows in order.
func yearComesFirst(dates []shortDate, today Day) bool {
	const margin = 5 * DaysPerYear // A wrong reading of a whole month's days is out by 15 years or more.
	const tellingRows = 12         // Fewer could be in order by chance.
	first := readAll(dates, shortDate.withYearFirst, DayFirst, today)
	last := readAll(dates, shortDate.withYearLast, DayFirst, today)
	lastIsInOrder := isInOrder(last) || isInOrder(readAll(dates, shortDate.withYearLast, MonthFirst, today))
	switch {
	case len(first) < len(last):
		return false
	case len(last) == 0:
		return true
	case len(dates) >= tellingRows && isInOrder(first) != lastIsInOrder:
		// Dates with the year last that were sorted as text are in order too, but only the wrong reading is far off.
		return isInOrder(first) && farthest(first, today) < farthest(last, today)+margin
	}
	return farthest(first, today)+margin < farthest(last, today)
}

// readAll lists the days that one reading gives, and leaves out the cells that it makes no date.
func readAll(dates []shortDate, write func(shortDate, Day) string, order Order, today Day) (days []Day) {
	for _, date := range dates {
		if day, err := ParseDay(write(date, today), order); err == nil {
			days = append(days, day)
		}
	}
	return days
}

// isInOrder reports whether there are several days, which only rise or only fall.
func isInOrder(days []Day) bool {
	falling := func(a, b Day) int { return cmp.Compare(b, a) }
	return len(days) > 1 && (slices.IsSorted(days) || slices.IsSortedFunc(days, falling))
}

func farthest(days []Day, today Day) (distance Day) {
	for _, day := range days {
		distance = max(distance, day-today, today-day)
	}
	return distance
}
