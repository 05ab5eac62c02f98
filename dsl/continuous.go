package dsl

import (
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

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
	dates := &terms.Schedule{Name: "continuous", Window: new(d.terms.Product.Life())}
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
