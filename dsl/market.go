package dsl

import (
	"math"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/table"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

func (d *decoder) market(n *document.Node) {
	fields := d.Fields(n, "market", "date", "rate!", "holidays", "assets!")
	m := &d.Market
	m.OwnFile = n != nil && n.OwnFile
	if date := fields["date"]; date != nil {
		// A bad date still counts as given, or every other date would be reported too.
		m.Calendar = calendar.Calendar{Dated: true, Today: d.day(date), Holidays: map[calendar.Day]bool{}}
	}
	if holidays := fields["holidays"]; d.Expect(holidays, document.List, "a list of dates") && d.needsDate(holidays, "holidays") {
		for _, holiday := range holidays.Items {
			m.Calendar.Holidays[d.day(holiday)] = true
		}
	}
	m.Rate = market.ReadRates(d.Reader, m.Calendar, fields["rate"], "rate")
	assets := d.Entries(fields["assets"], "assets by name")
	if len(assets) > terms.MaxAssets {
		d.Addf(assets[terms.MaxAssets].Key.Pos, "", "the market has more assets than the limit of %d", terms.MaxAssets)
		return
	}
	if fields["assets"] != nil && fields["assets"].Kind == document.Map && len(assets) == 0 {
		d.Addf(fields["assets"].Pos, "add one, such as S: {spot: 100}", "the market has no assets")
	}
	for i, entry := range assets {
		d.declare(entry, terms.Name{Role: terms.IsAsset, Index: i})
		m.Assets = append(m.Assets, d.asset(entry))
	}
}

func (d *decoder) needsDate(n *document.Node, what string) bool {
	if !d.Market.Calendar.Dated {
		d.Addf(n.Pos, "add date to market", "without market.date, %s can have no effect", what)
	}
	return d.Market.Calendar.Dated
}

func (d *decoder) day(n *document.Node) calendar.Day {
	const stopgap = 20_000 // some day in 2024
	if !d.Expect(n, document.Scalar, "a date") {
		return stopgap
	}
	day, err := calendar.ParseDay(n.Text, calendar.UnknownOrder)
	if d.Include(n.Pos, err); err != nil {
		return stopgap
	}
	return day
}

func (d *decoder) asset(entry document.Entry) market.Asset {
	a := market.Asset{Name: entry.Key.Text, Pos: entry.Key.Pos, Spot: 1, FixingPos: entry.Key.Pos}
	fields := d.Fields(entry.Value, "asset "+a.Name, "spot!", "yield", "dividends", "fixings")
	if spot, ok := d.Number(fields["spot"]); ok {
		a.Spot, a.SpotPos = spot, fields["spot"].Pos
	}
	a.Yield = market.ReadRates(d.Reader, d.Market.Calendar, fields["yield"], "yield")
	for _, dividend := range market.ReadDated(d.Reader, d.Market.Calendar, fields["dividends"], "cash amounts by time") {
		amount := d.Between(dividend.Value, "a dividend", 0, math.Inf(1))
		if strings.Contains(dividend.Value.Text, "%") {
			d.Addf(dividend.Value.Pos, "for a proportional dividend, use yield", "a dividend is an amount of cash, not a percentage")
		}
		if dividend.Time > calendar.Tolerance && amount > 0 {
			a.Dividends = append(a.Dividends, market.Dividend{Time: dividend.Time, Amount: amount})
		}
	}
	if fixings := fields["fixings"]; fixings != nil && d.needsDate(fixings, "fixings") {
		a.Fixings, a.FixingPos = d.fixings(fixings), fixings.Pos
	}
	return a
}

func (d *decoder) fixings(n *document.Node) map[calendar.Day]float64 {
	if n.Kind == document.Scalar {
		fixings, err := document.Load(d.Files, n, document.MaxDataBytes, "fixings", table.Fixings)
		d.Include(n.Pos, err)
		return fixings
	}
	fixings := map[calendar.Day]float64{}
	for _, fixing := range market.ReadDated(d.Reader, d.Market.Calendar, n, "prices by date, or the name of a CSV file") {
		fixings[d.Market.Calendar.Day(fixing.Time)], _ = d.Number(fixing.Value)
	}
	return fixings
}
