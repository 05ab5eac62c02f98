package dsl

import (
	"math"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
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

func (d *decoder) assets(n *document.Node) {
	assets := d.Entries(n, "assets by name")
	if len(assets) > terms.MaxAssets {
		d.Addf(assets[terms.MaxAssets].Key.Pos, "", "the market has more assets than the limit of %d", terms.MaxAssets)
		return
	}
	if n != nil && n.Kind == document.Map && len(assets) == 0 {
		d.Addf(n.Pos, "add one, such as S: {spot: 100}", "the market has no assets")
	}
	for i, entry := range assets {
		d.declare(entry, terms.Name{Role: terms.IsAsset, Index: i})
	}
	d.readAssets(assets)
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

func (d *decoder) asset(entry document.Entry, all []document.Entry) market.Asset {
	a := market.Asset{Name: entry.Key.Text, Pos: entry.Key.Pos, Spot: 1, FixingPos: entry.Key.Pos}
	fields := d.Fields(entry.Value, "asset "+a.Name, "spot!", "currency", "yield", "dividends", "surface", "fixings")
	if spot, ok := d.Number(fields["spot"]); ok {
		a.Spot = spot
		a.SpotPos = fields["spot"].Pos
	}
	a.Currency = d.currency(fields["currency"], all)
	a.Dividends = d.dividends(fields["dividends"])
	a.Surface, a.Yield = d.surfaceAndYield(a, fields)
	if fixings := fields["fixings"]; fixings != nil && d.needsDate(fixings, "fixings") {
		d.fixings(&a, fixings)
	}
	return a
}

// dividends keeps those in the future, since the others are already out of the spot.
func (d *decoder) dividends(n *document.Node) (future []market.Dividend) {
	for _, dividend := range market.ReadDated(d.Reader, d.calendar(), n, "cash amounts by time") {
		amount := d.Between(dividend.Value, "a dividend", 0, math.Inf(1))
		if strings.Contains(dividend.Value.Text, "%") {
			d.Addf(dividend.Value.Pos, "for a proportional dividend, use yield",
				"a dividend is an amount of cash, not a percentage")
		}
		if dividend.Time > calendar.Tolerance && amount > 0 {
			future = append(future, market.Dividend{Time: dividend.Time, Amount: amount})
		}
	}
	return future
}
