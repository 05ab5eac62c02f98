package dsl

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// maxScheduled bounds the dates of all schedules together, counting a date once for each.
const maxScheduled = 20 * terms.MaxDates

func sameTime(a, b float64) bool { return calendar.CompareTimes(a, b) == 0 }

// datesOrWindow reads the dates of an event or of exercise.
func (d *decoder) datesOrWindow(n *document.Node, otherWords ...string) *terms.Schedule {
	switch {
	case n == nil:
		return &terms.Schedule{}
	case n.Is("maturity"):
		return &terms.Schedule{Name: "maturity", Times: []float64{d.terms.Product.Maturity}, Unordered: true}
	case n.Kind != document.Scalar:
		return d.schedule("a list of dates", n)
	}
	if _, err := d.calendar().ParseTime(n.Text, 0); err == nil {
		d.Addf(n.Pos, "for one date, write ["+n.Text+"]", "dates are a schedule's name, maturity, or a list")
	} else if name, ok := d.lookUp(n, terms.IsSchedule, append(otherWords, "maturity")...); ok {
		return name.Schedule
	}
	return &terms.Schedule{}
}

// schedule reads a list of times, or a rule.
func (d *decoder) schedule(name string, n *document.Node) *terms.Schedule {
	s := &terms.Schedule{Name: name}
	switch {
	case d.scheduled > maxScheduled:
		return s
	case n.Field("every").Is("continuous"):
		s.Window = d.window(n)
	case n.Kind == document.List:
		s.Times = d.listed(name, n)
	case d.Expect(n, document.Map, "a list of times, {count: n} or {every: tenor}"):
		s.Times = d.ruled(n)
	}
	d.scheduled += len(s.Times)
	if len(s.Times) > terms.MaxDates {
		d.Addf(n.Pos, "", "this schedule has more dates than the limit of %d", terms.MaxDates)
	} else if d.scheduled > maxScheduled {
		d.Addf(n.Pos, "", "the schedules together have more dates than the limit of %d", maxScheduled)
	}
	return s
}

// bounded reads a time that may not lie after maturity, whether as written or as rolled.
func (d *decoder) bounded(n *document.Node, limit float64) (float64, bool) {
	if n.Is("maturity") {
		return d.terms.Product.Maturity, true
	}
	t, ok := d.time(n, d.terms.Product.Start)
	if ok && d.span.isKnown && calendar.CompareTimes(min(t, d.terms.OnDay(t)), limit) > 0 {
		d.Addf(n.Pos, "remove it, or move maturity",
			"%s is after maturity (%s)", n.Text, d.calendar().Label(d.terms.Product.Maturity))
		return t, false
	}
	return t, ok
}

func (d *decoder) listed(name string, n *document.Node) (times []float64) {
	for _, item := range d.Items(n, "a list of times") {
		if t, ok := d.bounded(item, d.terms.Product.Maturity); ok {
			times = append(times, d.terms.OnDay(t))
		}
	}
	if !slices.IsSortedFunc(times, calendar.CompareTimes) {
		d.Warnf("the times of %s are out of order, and are used in date order", name)
		slices.Sort(times)
	}
	count := len(times)
	times = slices.CompactFunc(times, sameTime)
	if len(times) < count {
		d.Warnf("the times of %s repeat a date, which counts once", name)
	}
	return times
}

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

func (d *decoder) tenor(n *document.Node, what string, mayBeZero bool) calendar.Tenor {
	if !d.Expect(n, document.Scalar, "a tenor") {
		return calendar.Tenor{}
	}
	tenor, err := d.calendar().ParseTenor(n.Text)
	d.Include(n.Pos, err)
	if err == nil && (tenor.Count < 0 || tenor.Count == 0 && !mayBeZero) {
		d.Addf(n.Pos, "", "%s must be a positive length of time", what)
	}
	return tenor
}
