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
		return &terms.Schedule{Times: []float64{d.terms.Product.Maturity}, Unordered: true}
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
	s := new(terms.Schedule)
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

// window reads a rule whose period is continuous. Its ends roll as a rule's dates do.
func (d *decoder) window(n *document.Node) *terms.Window {
	faultsBefore := d.Count()
	fields := d.Fields(n, "a window", "every", "from", "to")
	product := &d.terms.Product
	end := func(n *document.Node, otherwise float64) float64 {
		if n == nil {
			return otherwise
		}
		time, _ := d.bounded(n, max(d.span.unrolledMaturity, product.Maturity))
		return min(d.terms.OnDay(d.rolled(time)), product.Maturity)
	}
	window := &terms.Window{From: end(fields["from"], product.Start), To: end(fields["to"], product.Maturity)}
	if d.Count() == faultsBefore && d.span.isKnown && calendar.CompareTimes(window.From, window.To) > 0 {
		d.Addf(n.Pos, "", "this window closes before it opens")
	}
	return window
}

// eventDates reads an event's dates, which may be a window.
func (d *decoder) eventDates(fields document.Fields) *terms.Schedule {
	dates := &terms.Schedule{Window: new(d.terms.Product.Life())}
	if !fields["dates"].Is("continuous") {
		dates = d.datesOrWindow(fields["dates"], "continuous")
	}
	if dates.Window != nil && fields["when"] == nil {
		d.Addf(fields["dates"].Pos, "add one such as when: S <= 90, or use a schedule such as {every: 1d}",
			"a continuous event happens at the first instant when its condition holds, and this one has none")
	}
	return dates
}

// datesOf reads dates that may not be a window.
func (d *decoder) datesOf(n *document.Node, otherWords ...string) *terms.Schedule {
	if !n.Is("continuous") {
		if dates := d.datesOrWindow(n, otherWords...); dates.Window == nil {
			return dates
		}
	}
	d.Addf(n.Pos, "write american for the whole life, or use a schedule such as {from: 3m, to: 9m, every: 1d}",
		"a window serves for monitoring and for events, but not for exercise")
	return &terms.Schedule{}
}
