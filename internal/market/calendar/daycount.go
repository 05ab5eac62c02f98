package calendar

import (
	"slices"
	"strings"
	"time"
)

// DayCount is a convention for the length of a period in years. The definitions are those of section 4.16 of the
// 2006 ISDA Definitions.
type DayCount int

// The day counts.
const (
	Actual360    DayCount = iota
	Actual365             // Fixed
	Thirty360             // the bond basis
	ThirtyE360            // the Eurobond basis
	ActualActual          // ISDA
)

// DayCountNames are the day counts' names in a spec, in the order of their values.
var DayCountNames = []string{"act/360", "act/365", "30/360", "30e/360", "act/act"}

// ParseDayCount finds a day count by its name, whatever the letter case.
func ParseDayCount(name string) (DayCount, bool) {
	i := slices.Index(DayCountNames, strings.ToLower(strings.TrimSpace(name)))
	return DayCount(i), i >= 0
}

// Accrual is the length of the period between two times.
func (c Calendar) Accrual(count DayCount, from, to float64) float64 {
	if perYear, isSteady := c.AccrualPerYear(count); isSteady {
		return (to - from) * perYear
	}
	if count == ActualActual {
		return c.calendarYears(to) - c.calendarYears(from)
	}
	fromYear, fromMonth, fromDay := c.Day(from).time().Date()
	toYear, toMonth, toDay := c.Day(to).time().Date()
	fromDay = min(fromDay, 30)
	if count == ThirtyE360 || fromDay == 30 {
		toDay = min(toDay, 30)
	}
	return float64(360*(toYear-fromYear)+30*int(toMonth-fromMonth)+toDay-fromDay) / 360
}

// AccrualPerYear is the rate at which a day count accrues, if that never changes. Without a valuation date it never
// does, since every month is then a twelfth of a year, and no year is a leap year.
func (c Calendar) AccrualPerYear(count DayCount) (perYear float64, isSteady bool) {
	if count == Actual360 {
		return DaysPerYear / 360.0, true
	}
	return 1, count == Actual365 || !c.Dated
}

// calendarYears is a time on a scale where each calendar year has the length 1, and this one begins at 0.
func (c Calendar) calendarYears(t float64) float64 {
	year := c.Day(t).Year()
	begins, ends := c.Years(dayOf(year, time.January, 1)), c.Years(dayOf(year+1, time.January, 1))
	return float64(year-c.Today.Year()) + (t-begins)/(ends-begins)
}
