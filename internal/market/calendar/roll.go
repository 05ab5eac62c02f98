package calendar

import (
	"slices"
	"strings"
)

// Roll is a rule for moving a date to a business day.
type Roll int

// The rolls.
const (
	NoRoll Roll = iota
	Following
	ModifiedFollowing // back instead, if forward would leave the month
	Preceding
	ModifiedPreceding // forward instead, if back would leave the month
)

// RollNames are the rolls' names in a spec, in the order of their values.
var RollNames = []string{"none", "following", "modified_following", "preceding", "modified_preceding"}

// Precedes reports whether the roll looks back first.
func (r Roll) Precedes() bool { return r == Preceding || r == ModifiedPreceding }

func (r Roll) direction() int {
	if r.Precedes() {
		return -1
	}
	return 1
}

// Roll moves a time to a business day.
func (c Calendar) Roll(t float64, roll Roll) float64 {
	if roll == NoRoll {
		return t
	}
	d := c.Day(t)
	if c.IsBusinessDay(d) {
		return c.Years(d)
	}
	rolled := c.addBusinessDays(d, roll.direction())
	staysInMonth := roll == ModifiedFollowing || roll == ModifiedPreceding
	if staysInMonth && rolled.time().Month() != d.time().Month() {
		rolled = c.addBusinessDays(d, -roll.direction())
	}
	return c.Years(rolled)
}

// WhyMoved says, for a reader, what shut the days that a roll passed over on its way from one day to another.
func (c Calendar) WhyMoved(from, to Day, roll Roll) string {
	step := Day(1)
	if to < from {
		step = -1
	}
	var reasons []string
	for d := from; d != to; d += step {
		for _, reason := range c.whyShut(d) {
			if !slices.Contains(reasons, reason) {
				reasons = append(reasons, reason)
			}
		}
	}
	if int(step) != roll.direction() {
		reasons = append(reasons, "kept within its month")
	}
	return strings.Join(reasons, ", ")
}

func (c Calendar) whyShut(d Day) (reasons []string) {
	if d.isWeekend() {
		return []string{"weekend"}
	}
	for _, named := range c.Named {
		if holiday := named.holiday(d); holiday != "" {
			reasons = append(reasons, holiday+" ("+named.Name+")")
		}
	}
	if c.Holidays[d] {
		reasons = append(reasons, "listed in holidays")
	}
	return reasons
}

// EndOfMonth is the last day of the month in which a time lies.
func (c Calendar) EndOfMonth(t float64) float64 {
	year, month, _ := c.Day(t).time().Date()
	return c.Years(dayOf(year, month+1, 0))
}
