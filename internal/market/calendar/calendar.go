package calendar

import (
	"fmt"
	"math"
	"slices"
)

const (
	// Tolerance is how close two times, in years, must be to count as one date.
	Tolerance = 1e-9
	// MaxYears bounds every time.
	MaxYears = 200
	// DaysPerYear makes the measure of time ACT/365 Fixed.
	DaysPerYear = 365
	// businessDaysPerYear serves only to hold a tenor against MaxYears.
	businessDaysPerYear = 252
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
	Dated bool
	Today Day
	// A weekday is shut if it is among the Holidays, or is a holiday of any of the Named calendars.
	Holidays map[Day]bool
	Named    []*Named
}

// Years is the time of a day.
func (c Calendar) Years(d Day) float64 { return float64(d-c.Today) / DaysPerYear }

// Day is the day nearest to a time.
func (c Calendar) Day(t float64) Day { return c.Today + Day(math.Round(t*DaysPerYear)) }

// Label names a time for a reader.
func (c Calendar) Label(t float64) string {
	if c.Dated {
		return c.Day(t).String()
	}
	return fmt.Sprintf("%.6gy", t)
}

// IsBusinessDay reports whether d is neither a weekend nor a holiday.
func (c Calendar) IsBusinessDay(d Day) bool {
	isShut := func(n *Named) bool { return n.holiday(d) != "" }
	return !d.isWeekend() && !c.Holidays[d] && !slices.ContainsFunc(c.Named, isShut)
}

func (c Calendar) addBusinessDays(d Day, n int) Day {
	direction := Day(1)
	if n < 0 {
		direction = -1
		n = -n
	}
	for n > 0 {
		d += direction
		if c.IsBusinessDay(d) {
			n--
		}
	}
	return d
}
