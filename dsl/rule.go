package dsl

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// conventions reads how a rule by period lays out its dates.
func (d *decoder) conventions(r *rule, fields document.Fields) {
	stub, endOfMonth := fields["stub"], fields["end_of_month"]
	r.countsBack = d.Choice(stub, "stub", "last", "first") == 1
	r.endOfMonth = d.Flag(endOfMonth, "end_of_month")
	if stub != nil && fields["every"] == nil {
		d.Addf(stub.Pos, "remove it, or use every", "count makes equal periods, so there is no stub")
	}
	if r.endOfMonth && d.needsDate(endOfMonth, "end_of_month") && r.every.Unit != calendar.Months {
		d.Addf(endOfMonth.Pos, "write a period such as every: 3m", "end_of_month is for a rule in months or years")
	}
	if r.countsBack && fields["to"].Is("maturity") { // Dates count from maturity as written, and then roll.
		r.to = d.span.unrolledMaturity
	}
}

// periodic lists the dates strictly between the ends, or just enough of them to pass the limit. Each counts from the
// same end, so that one short month does not pull in all later ones.
func (r rule) periodic(c calendar.Calendar) (times []float64) {
	origin, other, direction := r.from, r.to, 1
	if r.countsBack {
		origin, other, direction = r.to, r.from, -1
	}
	t := origin
	for k := 1; k <= terms.MaxDates+1; k++ {
		if r.every.Unit == calendar.BusinessDays { // Counting these anew each time would be quadratic.
			t = c.Add(t, r.every, direction)
		} else {
			t = c.Add(origin, r.every, direction*k)
		}
		if r.endOfMonth {
			t = c.EndOfMonth(t)
		}
		if direction*calendar.CompareTimes(t, other) >= 0 {
			break
		}
		times = append(times, t)
	}
	if r.countsBack {
		slices.Reverse(times)
	}
	return times
}

// withoutStart drops the dates that a roll has moved back to a start that the rule leaves out, or to before it.
func (r rule) withoutStart(times []float64) []float64 {
	for !r.includesFrom && len(times) > 1 && calendar.CompareTimes(times[0], r.from) <= 0 {
		times = times[1:]
	}
	return times
}
