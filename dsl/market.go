package dsl

import (
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

func (d *decoder) market(n *document.Node) {
	fields := d.Fields(n, "market", "date", "rate!", "calendar", "holidays", "assets")
	d.marketKeys = len(fields)
	m := &d.terms.Market
	m.OwnFile = n != nil && n.OwnFile
	if date := fields["date"]; date != nil {
		// A bad date still counts as given, or every other date would be reported too.
		m.Calendar = calendar.Calendar{Dated: true, Today: d.day(date), Holidays: map[calendar.Day]bool{}}
	}
	d.useCalendars(fields["calendar"])
	d.holidays(fields["holidays"])
	m.Rate = market.ReadRates(d.Reader, m.Calendar, fields["rate"], "rate")
	d.assets(fields["assets"])
}

func (d *decoder) holidays(n *document.Node) {
	if d.Expect(n, document.List, "a list of dates") && d.needsDate(n, "holidays") {
		for _, holiday := range n.Items {
			d.terms.Market.Calendar.Holidays[d.day(holiday)] = true
		}
	}
}

// needsDate refuses a key unless the market has a date, and reports whether it has.
func (d *decoder) needsDate(n *document.Node, what string) bool {
	if !d.calendar().Dated {
		d.Addf(n.Pos, "add date to market", "without market.date, %s can have no effect", what)
	}
	return d.calendar().Dated
}

func (d *decoder) day(n *document.Node) calendar.Day {
	const stopgap = 20_000 // After a fault, reading goes on with this day in 2024.
	if !d.Expect(n, document.Scalar, "a date") {
		return stopgap
	}
	day, err := calendar.ParseDay(n.Text, calendar.UnknownOrder)
	if err != nil {
		d.Include(n.Pos, err)
		return stopgap
	}
	return day
}
