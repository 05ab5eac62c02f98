package calendar

import (
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/input/source"
)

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

// nominalYears is the tenor's length without a calendar.
func (t Tenor) nominalYears() float64 {
	perYear := [...]float64{Years: 1, Months: 12, Days: DaysPerYear, BusinessDays: businessDaysPerYear}
	return t.Count / perYear[t.Unit]
}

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
	case isMarketLag(text):
		return tenor, source.Fault("for that many business days, write "+text[len("T+"):]+"bd", "%.40q is not a time", text)
	case !known || err != nil || number.HasUnit(digits):
		return tenor, source.Fault(timeMend, "%.40q is not a time", text)
	case math.Abs(tenor.nominalYears()) > MaxYears:
		return tenor, source.Fault("a bare number counts years; "+timeMend,
			"%.40s is past the limit of %d years", text, MaxYears)
	case tenor.Unit == BusinessDays && !c.Dated:
		return tenor, source.Fault("add date to market", "business days need market.date")
	case c.Dated && tenor.Unit != Years && tenor.Count != math.Trunc(tenor.Count):
		return tenor, source.Fault("use a smaller unit, or a bare number of years",
			"%s is not a whole number of days or months on the calendar", text)
	}
	return tenor, nil
}

// isMarketLag reports whether text is a settlement lag as term sheets write it, such as T+2.
func isMarketLag(text string) bool {
	days, hasPrefix := strings.CutPrefix(strings.ToUpper(text), "T+")
	_, err := strconv.ParseUint(days, 10, 8)
	return hasPrefix && err == nil
}

// Add returns the time that lies a number of tenors after another.
func (c Calendar) Add(t float64, tenor Tenor, times int) float64 {
	tenor.Count *= float64(times)
	if !c.Dated || tenor.Unit == Years {
		return t + tenor.nominalYears()
	}
	from := c.Day(t)
	n := int(tenor.Count)
	to := from + Day(n)
	switch tenor.Unit {
	case Months:
		to = from.addMonths(n)
	case BusinessDays:
		to = c.addBusinessDays(from, n)
	}
	partOfDay := t - c.Years(from)
	return c.Years(to) + partOfDay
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
