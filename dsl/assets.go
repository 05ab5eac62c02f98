package dsl

import (
	"math"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/market/quotes"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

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

// readAssets reads the exchange rates before the assets that name them, whose surfaces need their yields.
func (d *decoder) readAssets(entries []document.Entry) {
	assets := make([]market.Asset, len(entries))
	d.terms.Market.Assets = assets
	for _, foreign := range []bool{false, true} {
		for i, entry := range entries {
			if isForeign(entry) == foreign {
				assets[i] = d.asset(entry, entries)
			}
		}
	}
}

func isForeign(asset document.Entry) bool { return asset.Value.Field("currency") != nil }

// currency reads the name of an asset's exchange rate. It is empty for the pricing currency, and after a fault.
func (d *decoder) currency(n *document.Node, entries []document.Entry) string {
	name, found := d.lookUp(n, terms.IsAsset)
	if !found {
		return ""
	}
	rate := d.terms.Market.Assets[name.Index]
	switch {
	case isForeign(entries[name.Index]):
		d.Addf(n.Pos, "name the price of one unit of the currency in the pricing currency",
			"%s has a currency itself, so it is no exchange rate", n.Text)
	case len(rate.Dividends) > 0:
		d.Addf(n.Pos, "give its currency's interest rate as its yield", "%s pays dividends, so it is no exchange rate", n.Text)
	default:
		return rate.Name
	}
	return ""
}

// surfaceAndYield reads the two together, since an option chain can imply the yield, and quotes need the forwards.
// The asset has its spot and its dividends.
func (d *decoder) surfaceAndYield(a market.Asset, fields document.Fields) (*market.Surface, market.Curve) {
	if !quotes.IsImplied(fields["yield"]) {
		a.Yield = market.ReadRates(d.Reader, d.calendar(), fields["yield"], "yield")
	}
	reader := quotes.Reader{Spec: d.Reader, Files: d.terms.Files, Calendar: d.calendar(),
		Rate: d.terms.Market.RateOf(&a), Asset: a}
	return reader.Read(fields["surface"], fields["yield"])
}
