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

// datesOf reads the dates of an event or of exercise.
func (d *productDecoder) datesOf(n *document.Node, otherWords ...string) *terms.Schedule {
	switch {
	case n == nil:
		return &terms.Schedule{}
	case n.Is("maturity"):
		return &terms.Schedule{Name: "maturity", Times: []float64{d.Product.Maturity}, Unordered: true}
	case n.Kind != document.Scalar:
		return d.schedule("a list of dates", n)
	}
	if _, err := d.Market.Calendar.ParseTime(n.Text, 0); err == nil {
		d.Addf(n.Pos, "for one date, write ["+n.Text+"]", "dates are a schedule's name, maturity, or a list")
	} else if name, ok := d.lookUp(n, terms.IsSchedule, append(otherWords, "maturity")...); ok {
		return name.Schedule
	}
	return &terms.Schedule{}
}

func (d *productDecoder) schedule(name string, n *document.Node) *terms.Schedule {
	s := &terms.Schedule{Name: name}
	switch {
	case d.dates > maxScheduled:
		return s
	case n.Kind == document.List:
		s.Times = d.listed(name, n)
	case d.Expect(n, document.Map, "a list of times, {count: n} or {every: tenor}"):
		s.Times = d.ruled(n)
	}
	if d.dates += len(s.Times); len(s.Times) > terms.MaxDates {
		d.Addf(n.Pos, "", "this schedule has more dates than the limit of %d", terms.MaxDates)
	} else if d.dates > maxScheduled {
		d.Addf(n.Pos, "", "the schedules together have more dates than the limit of %d", maxScheduled)
	}
	return s
}

// bounded reads a time that may not lie after maturity, whether as written or as rolled.
func (d *productDecoder) bounded(n *document.Node, limit float64) (float64, bool) {
	if n.Is("maturity") {
		return d.Product.Maturity, true
	}
	t, ok := d.time(n, d.Product.Start)
	if ok && d.spanned && calendar.CompareTimes(min(t, d.OnDay(t)), limit) > 0 {
		d.Addf(n.Pos, "remove it, or move maturity", "%s is after maturity (%s)", n.Text, d.Market.Calendar.Label(d.Product.Maturity))
		return t, false
	}
	return t, ok
}

func (d *productDecoder) listed(name string, n *document.Node) (times []float64) {
	for _, item := range d.Items(n, "a list of times") {
		if t, ok := d.bounded(item, d.Product.Maturity); ok {
			times = append(times, d.OnDay(t))
		}
	}
	if !slices.IsSortedFunc(times, calendar.CompareTimes) {
		d.Warnf("the times of %s are out of order, and are used in date order", name)
		slices.Sort(times)
	}
	count := len(times)
	if times = slices.CompactFunc(times, sameTime); len(times) < count {
		d.Warnf("the times of %s repeat a date, which counts once", name)
	}
	return times
}

func (d *productDecoder) ruled(n *document.Node) (times []float64) {
	before := d.Count()
	fields := d.Fields(n, "a schedule", "count", "every", "from", "to")
	from, to := d.Product.Start, d.unrolled
	limit := max(d.unrolled, d.Product.Maturity)
	if fields["from"] != nil {
		from, _ = d.bounded(fields["from"], limit)
		times = append(times, from)
	}
	if fields["to"] != nil {
		to, _ = d.bounded(fields["to"], limit)
	}
	count := d.Whole(fields["count"], "count", 1, terms.MaxDates)
	every := d.tenor(fields["every"], "every", false)
	order := calendar.CompareTimes(from, to)
	switch {
	case d.Count() > before:
		return nil
	case (fields["count"] == nil) == (fields["every"] == nil):
		d.Addf(n.Pos, "write {count: n} or {every: tenor}", "a schedule needs just one of count and every")
		return nil
	case !d.spanned:
		return nil
	case order > 0 || order == 0 && times == nil:
		d.Addf(n.Pos, "", "this schedule ends before its first date")
		return nil
	case count == 1 && times != nil && order != 0:
		d.Addf(fields["count"].Pos, "list the one date instead", "one date cannot include both ends")
		return nil
	case count > 0:
		intervals := count - len(times)
		for k := 1; k < intervals; k++ {
			times = append(times, from+(to-from)*float64(k)/float64(intervals))
		}
	default:
		times = append(times, d.periodic(from, to, every)...)
	}
	times = append(times, to)
	for i, t := range times {
		if times[i] = d.Market.Calendar.Roll(t, d.roll); 365*(to-from) >= float64(len(times)-1) { // else several share a day
			times[i] = d.OnDay(times[i])
		}
	}
	if len(times) > terms.MaxDates+1 {
		return times
	}
	if times = slices.CompactFunc(times, sameTime); count > 0 && len(times) < count {
		d.Addf(fields["count"].Pos, "lower count, or use every", "only %d of these %d dates are different days", len(times), count)
	}
	return times
}

// periodic lists the dates strictly between from and to. Each counts from the beginning, so that one
// short month does not pull in all later ones.
func (d *productDecoder) periodic(from, to float64, every calendar.Tenor) (times []float64) {
	t := from
	for k := 1; k <= terms.MaxDates+1; k++ {
		if every.Unit == calendar.BusinessDays {
			t = d.Market.Calendar.Add(t, every, 1)
		} else {
			t = d.Market.Calendar.Add(from, every, k)
		}
		if calendar.CompareTimes(t, to) >= 0 {
			break
		}
		times = append(times, t)
	}
	return times
}

func (d *productDecoder) tenor(n *document.Node, what string, mayBeZero bool) calendar.Tenor {
	if !d.Expect(n, document.Scalar, "a tenor") {
		return calendar.Tenor{}
	}
	tenor, err := d.Market.Calendar.ParseTenor(n.Text)
	if d.Include(n.Pos, err); err == nil && (tenor.Count < 0 || tenor.Count == 0 && !mayBeZero) {
		d.Addf(n.Pos, "", "%s must be a positive length of time", what)
	}
	return tenor
}
