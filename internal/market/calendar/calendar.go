package calendar

import (
	"fmt"
	"math"
	"strings"
	"time"
	"unicode"

	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/input/source"
)

const (
	// Tolerance is how close two times, in years, must be to count as one date.
	Tolerance = 1e-9
	// MaxYears bounds every time.
	MaxYears    = 200
	daysPerYear = 365
)

// CompareTimes orders times, taking those within the tolerance for one.
func CompareTimes(a, b float64) int {
	switch {
	case math.Abs(a-b) <= Tolerance:
		return 0
	case a < b:
		return -1
	}
	return 1
}

// Calendar measures time in years from now, ACT/365 Fixed. The zero Calendar has no valuation date.
type Calendar struct {
	Dated    bool
	Today    Day
	Holidays map[Day]bool
}

// Years is the time of a day.
func (c Calendar) Years(d Day) float64 { return float64(d-c.Today) / daysPerYear }

// Day is the day nearest to a time.
func (c Calendar) Day(t float64) Day { return c.Today + Day(math.Round(t*daysPerYear)) }

// Label names a time for a reader.
func (c Calendar) Label(t float64) string {
	if c.Dated {
		return c.Day(t).String()
	}
	return fmt.Sprintf("%.6gy", t)
}

// IsBusinessDay reports whether d is neither a weekend nor a holiday.
func (c Calendar) IsBusinessDay(d Day) bool {
	weekday := d.time().Weekday()
	return weekday != time.Saturday && weekday != time.Sunday && !c.Holidays[d]
}

func (c Calendar) addBusinessDays(d Day, n int) Day {
	direction := Day(1)
	if n < 0 {
		direction, n = -1, -n
	}
	for n > 0 {
		if d += direction; c.IsBusinessDay(d) {
			n--
		}
	}
	return d
}

// Roll is a rule for moving a date to a business day.
type Roll int

// The rolls.
const (
	NoRoll Roll = iota
	Following
	ModifiedFollowing // back instead, if forward would leave the month
)

// Roll moves a time to a business day.
func (c Calendar) Roll(t float64, roll Roll) float64 {
	if roll == NoRoll {
		return t
	}
	d := c.Day(t)
	next := c.addBusinessDays(d-1, 1)
	if roll == ModifiedFollowing && next.time().Month() != d.time().Month() {
		next = c.addBusinessDays(d, -1)
	}
	return c.Years(next)
}

// Unit is what a tenor counts.
type Unit int

// Years are plain numbers of years; the others follow the calendar, if there is one.
const (
	Years Unit = iota
	Months
	Days
	BusinessDays
)

// Tenor is a length of time.
type Tenor struct {
	Count float64
	Unit  Unit
}

var units = map[string]Tenor{
	"d": {1, Days}, "day": {1, Days}, "w": {7, Days}, "week": {7, Days}, "bd": {1, BusinessDays},
	"m": {1, Months}, "month": {1, Months}, "y": {12, Months}, "year": {12, Months},
}

func (t Tenor) nominalYears() float64 { return t.Count / [...]float64{1, 12, daysPerYear, 252}[t.Unit] }

const timeMend = "write years, a tenor such as 2bd, 30d, 2w, 6m or 1y, or a date such as 2027-03-19"

// ParseTenor reads a tenor or a number of years.
func (c Calendar) ParseTenor(text string) (Tenor, error) {
	text = strings.TrimSpace(text)
	digits := strings.TrimRightFunc(text, unicode.IsLetter)
	tenor, known := units[strings.TrimSuffix(strings.ToLower(text[len(digits):]), "s")]
	if digits == text {
		tenor, known = Tenor{1, Years}, true
	}
	count, err := number.Parse(digits, number.Unknown)
	tenor.Count *= count
	switch {
	case known && err != nil && strings.Contains(digits, ","):
		return tenor, err
	case !known || err != nil || number.HasUnit(digits):
		return tenor, source.Fault(timeMend, "%.40q is not a time", text)
	case math.Abs(tenor.nominalYears()) > MaxYears:
		return tenor, source.Fault("a bare number counts years; "+timeMend, "%.40s is past the limit of %d years", text, MaxYears)
	case tenor.Unit == BusinessDays && !c.Dated:
		return tenor, source.Fault("add date to market", "business days need market.date")
	case c.Dated && tenor.Unit != Years && tenor.Count != math.Trunc(tenor.Count):
		return tenor, source.Fault("use a smaller unit, or a bare number of years", "%s is not a whole number of days or months on the calendar", text)
	}
	return tenor, nil
}

// Add returns the time that lies a number of tenors after another.
func (c Calendar) Add(t float64, tenor Tenor, times int) float64 {
	tenor.Count *= float64(times)
	if !c.Dated || tenor.Unit == Years {
		return t + tenor.nominalYears()
	}
	from, n := c.Day(t), int(tenor.Count)
	to := from + Day(n)
	switch tenor.Unit {
	case Months:
		to = from.addMonths(n)
	case BusinessDays:
		to = c.addBusinessDays(from, n)
	}
	return c.Years(to) + (t - c.Years(from))
}

// ParseTime reads a date, or a tenor or number of years that counts from an origin.
func (c Calendar) ParseTime(text string, origin float64) (float64, error) {
	if !LooksLikeDate(text) {
		tenor, err := c.ParseTenor(text)
		if err != nil {
			return 0, err
		}
		return c.Add(origin, tenor, 1), nil
	}
	d, err := ParseDay(text, UnknownOrder)
	switch {
	case err != nil:
		return 0, err
	case !c.Dated:
		return 0, source.Fault("add date to market, or write a tenor", "the date %s needs market.date", text)
	case math.Abs(c.Years(d)) > MaxYears:
		return 0, source.Fault("", "%s is past the limit of %d years", text, MaxYears)
	}
	return c.Years(d), nil
}
