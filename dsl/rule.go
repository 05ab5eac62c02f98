package dsl

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// rule makes a schedule's dates between two ends. The last end is always one of them.
type rule struct {
	from, to     float64
	includesFrom bool // it was given, and is not just the start
	count        int  // 0 if the rule is by period
	every        calendar.Tenor
	countsBack   bool // from the end, which leaves a short first period
	endOfMonth   bool
}

// ruled reads a rule and makes its dates.
func (d *decoder) ruled(n *document.Node) []float64 {
	r, ok := d.rule(n)
	if !ok {
		return nil
	}
	roll := d.terms.Product.Roll
	if r.every.Unit == calendar.BusinessDays {
		if r.includesFrom {
			r.from = d.rolled(r.from)
		}
		if r.countsBack {
			r.to = d.rolled(r.to)
		}
		r = r.onBusinessDays(d.calendar(), roll)
		order := calendar.CompareTimes(r.from, r.to)
		if roll == calendar.NoRoll && (order > 0 || order == 0 && !r.includesFrom) {
			d.Addf(n.Pos, "", "this schedule has no business day")
			return nil
		}
	}
	times := r.unrolled(d.calendar())
	isDailyOrSparser := calendar.DaysPerYear*(r.to-r.from) >= float64(len(times)-1) // Otherwise several dates share a day.
	for i := range times {
		times[i] = d.rolled(times[i])
		if isDailyOrSparser {
			times[i] = d.terms.OnDay(times[i])
		}
	}
	if len(times) > terms.MaxDates+1 { // The list was cut short, so it must stay past the limit.
		return times
	}
	times = slices.CompactFunc(times, sameTime)
	if roll.Precedes() || r.countsBack {
		times = r.withoutStart(times)
	}
	if len(times) < r.count {
		d.Addf(n.Field("count").Pos, "lower count, or use every",
			"only %d of these %d dates are different days", len(times), r.count)
	}
	return times
}

func (d *decoder) rule(n *document.Node) (r rule, ok bool) {
	faultsBefore := d.Count()
	fields := d.Fields(n, "a schedule", "count", "every", "from", "to", "end_of_month", "stub")
	r = rule{from: d.terms.Product.Start, to: d.span.unrolledMaturity, includesFrom: fields["from"] != nil}
	limit := max(d.span.unrolledMaturity, d.terms.Product.Maturity)
	if fields["from"] != nil {
		r.from, _ = d.bounded(fields["from"], limit)
	}
	if fields["to"] != nil {
		r.to, _ = d.bounded(fields["to"], limit)
	}
	r.count = d.Whole(fields["count"], "count", 1, terms.MaxDates)
	r.every = d.tenor(fields["every"], "every", false)
	if d.Count() == faultsBefore {
		d.conventions(&r, fields)
	}
	order := calendar.CompareTimes(r.from, r.to)
	switch {
	case d.Count() > faultsBefore:
	case (fields["count"] == nil) == (fields["every"] == nil):
		d.Addf(n.Pos, "write {count: n} or {every: tenor}", "a schedule needs just one of count and every")
	case !d.span.isKnown:
	case order > 0 || order == 0 && !r.includesFrom:
		d.Addf(n.Pos, "", "this schedule ends before its first date")
	case r.count == 1 && r.includesFrom && order != 0:
		d.Addf(fields["count"].Pos, "list the one date instead", "one date cannot include both ends")
	default:
		return r, true
	}
	return r, false
}

// onBusinessDays moves the ends of a rule in business days inwards onto such days, where no roll moves them.
func (r rule) onBusinessDays(c calendar.Calendar, roll calendar.Roll) rule {
	if r.includesFrom && !c.IsBusinessDay(c.Day(r.from)) {
		r.from = c.Roll(r.from, calendar.Following)
	}
	if last := c.Day(r.to); roll == calendar.NoRoll && !c.IsBusinessDay(last) {
		r.to = c.Add(c.Years(last), calendar.Tenor{Count: -1, Unit: calendar.BusinessDays}, 1)
	}
	return r
}

// unrolled lists the rule's dates before any roll.
func (r rule) unrolled(c calendar.Calendar) (times []float64) {
	if r.includesFrom {
		times = append(times, r.from)
	}
	if r.count == 0 {
		times = append(times, r.periodic(c)...)
	} else {
		intervals := r.count - len(times)
		for k := 1; k < intervals; k++ {
			times = append(times, r.from+(r.to-r.from)*float64(k)/float64(intervals))
		}
	}
	return append(times, r.to)
}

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
