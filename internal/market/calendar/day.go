// Package calendar turns dates and tenors into years from the valuation date.
package calendar

import (
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/mcdsl/mcdsl/internal/input/source"
)

// Day counts days from 1 January 1970.
type Day int

const secondsPerDay = 86400

func dayOf(year int, month time.Month, day int) Day {
	return Day(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix() / secondsPerDay)
}

func (d Day) time() time.Time { return time.Unix(int64(d)*secondsPerDay, 0).UTC() }

func (d Day) String() string { return d.time().Format(time.DateOnly) }

// addMonths keeps the day of the month where the month has one, and else takes its last.
func (d Day) addMonths(n int) Day {
	year, month, day := d.time().Date()
	month += time.Month(n)
	return min(dayOf(year, month, day), dayOf(year, month+1, 0))
}

// Order is how a date such as 03/04/2027 is meant, where other dates in the same file have shown it.
type Order int

// The orders of day and month.
const (
	UnknownOrder Order = iota
	DayFirst
	MonthFirst
)

// dateFields splits a date in three, dropping a time of day.
func dateFields(text string) []string {
	if colon := strings.IndexByte(text, ':'); colon > 0 {
		text = text[:max(strings.LastIndexAny(text[:colon], "T "), 0)]
	}
	fields := strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("-/.,–−", r) })
	// Numbers such as 1,234.5 also fall in three.
	if len(fields) != 3 || monthNamed(fields[0])+monthNamed(fields[1]) == 0 && (strings.Contains(text, ",") || len(fields[1]) > 2) {
		return nil
	}
	return fields
}

// LooksLikeDate reports whether text is meant as a date, valid or not.
func LooksLikeDate(text string) bool {
	fields := dateFields(text)
	return fields != nil && numeric(fields[2]) > 0 && (numeric(fields[1]) > 0 || monthNamed(fields[1]) > 0)
}

func monthNamed(name string) int {
	for month := time.January; month <= time.December && len(name) >= 3; month++ {
		if strings.HasPrefix(strings.ToLower(month.String()), strings.ToLower(name)) {
			return int(month)
		}
	}
	return 0
}

func numeric(field string) int {
	n, _ := strconv.Atoi(field)
	return n
}

func orderOf(fields []string) Order {
	first, second := numeric(fields[0]), numeric(fields[1])
	switch {
	case len(fields[2]) != 4 || first == 0 || second == 0:
	case first > 12:
		return DayFirst
	case second > 12:
		return MonthFirst
	}
	return UnknownOrder
}

// OrderOf finds the order that a file's dates prove and agree on.
func OrderOf(texts []string) Order {
	var proved [3]bool
	for _, text := range texts {
		if fields := dateFields(text); fields != nil {
			proved[orderOf(fields)] = true
		}
	}
	switch {
	case proved[DayFirst] == proved[MonthFirst]:
		return UnknownOrder
	case proved[DayFirst]:
		return DayFirst
	}
	return MonthFirst
}

// ParseDay reads a date. It never guesses which number is the month, or a century.
func ParseDay(text string, order Order) (Day, error) {
	const mend = "write it as year-month-day, such as 2027-03-19"
	text = strings.TrimSpace(text)
	fields := dateFields(text)
	if len(text) == 8 && numeric(text) > 0 {
		fields = []string{text[:4], text[4:6], text[6:]}
	}
	if fields == nil {
		return 0, source.Fault(mend, "%.40q is not a date", text)
	}
	if own := orderOf(fields); own != UnknownOrder {
		order = own
	}
	year, month, day := fields[2], fields[1], fields[0]
	switch {
	case len(fields[0]) == 4 && numeric(fields[0]) > 0:
		year, day = day, year
	case len(year) != 4:
		return 0, source.Fault(mend, "the date %.40s is ambiguous without a four-digit year", text)
	case monthNamed(month) > 0:
	case monthNamed(day) > 0 || order == MonthFirst:
		month, day = day, month
	case order == UnknownOrder && numeric(day) != numeric(month):
		return 0, source.Fault(mend, "the date %.40s is ambiguous: either number could be the month", text)
	}
	m := time.Month(max(numeric(month), monthNamed(month)))
	d := dayOf(numeric(year), m, numeric(day))
	if y, gotMonth, gotDay := d.time().Date(); y != numeric(year) || gotMonth != m || gotDay != numeric(day) || y < 1900 {
		return 0, source.Fault(mend, "there is no date %.40s", text)
	}
	return d, nil
}
