// Package calendar turns dates and tenors into years from the valuation date.
package calendar

import (
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/mcdsl/mcdsl/internal/input/pattern"
	"github.com/mcdsl/mcdsl/internal/input/source"
)

// Day counts days from 1 January 1970.
type Day int

const (
	secondsPerDay = 86400
	firstYear     = 1900 // An earlier one is surely a slip.
)

func dayOf(year int, month time.Month, day int) Day {
	return Day(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix() / secondsPerDay)
}

func (d Day) time() time.Time { return time.Unix(int64(d)*secondsPerDay, 0).UTC() }

func (d Day) String() string { return d.time().Format(time.DateOnly) }

// Year is the day's calendar year.
func (d Day) Year() int { return d.time().Year() }

func (d Day) isWeekend() bool {
	weekday := d.time().Weekday()
	return weekday == time.Saturday || weekday == time.Sunday
}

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

// cutTimeOfDay splits text such as 2027-03-19T16:30 before its time of day.
func cutTimeOfDay(text string) (date, timeOfDay string) {
	colon := strings.IndexByte(text, ':')
	if colon <= 0 {
		return text, ""
	}
	cut := max(strings.LastIndexAny(text[:colon], "T "), 0)
	return text[:cut], text[cut:]
}

var midnight = pattern.Lazy(`(?i)^[T ](0?0(:00)+(\.0+)?($|[^:.\d])|12(:00)+ ?am)`)

// HasTimeOfDay reports whether text is a date with a time of day, which ParseDay drops. Midnight does not count,
// since that is how many programs write a date alone.
func HasTimeOfDay(text string) bool {
	_, timeOfDay := cutTimeOfDay(text)
	return timeOfDay != "" && LooksLikeDate(text) && !midnight().MatchString(timeOfDay)
}

// runTogether matches a date such as 19Mar2027.
var runTogether = pattern.Lazy(`^(\d{1,2})([A-Za-z]{3})(\d{2}|\d{4})$`)

// dateFields splits a date in three, dropping a day of the week and a time of day. It is nil for other text.
func dateFields(text string) []string {
	text, _ = cutTimeOfDay(text)
	isSeparator := func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("-/.,–−", r) }
	fields := strings.FieldsFunc(text, isSeparator)
	if len(fields) == 4 && isWeekday(fields[0]) {
		fields = fields[1:]
	}
	if len(fields) == 1 {
		if parts := runTogether().FindStringSubmatch(fields[0]); parts != nil && monthNamed(parts[2]) > 0 {
			return parts[1:]
		}
	}
	if len(fields) != 3 {
		return nil
	}
	if monthNamed(fields[0]) > 0 || monthNamed(fields[1]) > 0 {
		fields[0] = trimOrdinal(fields[0])
		fields[1] = trimOrdinal(fields[1])
		return fields
	}
	if strings.Contains(text, ",") || len(fields[1]) > 2 { // Numbers such as 1,234.5 also fall in three.
		return nil
	}
	return fields
}

// trimOrdinal makes 19 of 19th.
func trimOrdinal(field string) string {
	for _, ending := range [...]string{"st", "nd", "rd", "th"} {
		if digits, found := strings.CutSuffix(field, ending); found && numeric(digits) > 0 {
			return digits
		}
	}
	return field
}

// abbreviates reports whether text is a name, or at least its first three letters.
func abbreviates(text, name string) bool {
	return len(text) >= 3 && len(text) <= len(name) && strings.EqualFold(text, name[:len(text)])
}

func isWeekday(text string) bool {
	for day := time.Sunday; day <= time.Saturday; day++ {
		if abbreviates(text, day.String()) {
			return true
		}
	}
	return false
}

// LooksLikeDate reports whether text is meant as a date, valid or not.
func LooksLikeDate(text string) bool {
	fields := dateFields(text)
	if fields == nil {
		return false
	}
	endsInNumber := numeric(fields[2]) > 0 || fields[2] == "00" // The latter is the year 2000.
	return endsInNumber && (numeric(fields[1]) > 0 || monthNamed(fields[1]) > 0)
}

// IsDate is like LooksLikeDate, but also takes eight digits that make a valid date.
func IsDate(text string) bool {
	_, err := ParseDay(text, DayFirst)
	return err == nil || LooksLikeDate(text)
}

// monthNamed is the number of a month, or 0.
func monthNamed(text string) int {
	for month := time.January; month <= time.December; month++ {
		if abbreviates(text, month.String()) {
			return int(month)
		}
	}
	return 0
}

// numeric is a field's number, or 0.
func numeric(field string) int {
	n, _ := strconv.Atoi(field)
	return n
}

// orderOf finds the order that one date proves, by a number too large for a month.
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
	// Package time carries 30 February over into March, so such a date does not come back as it went in.
	gotYear, gotMonth, gotDay := d.time().Date()
	if gotYear != numeric(year) || gotMonth != m || gotDay != numeric(day) || gotYear < firstYear {
		return 0, source.Fault(mend, "there is no date %.40s", text)
	}
	return d, nil
}
