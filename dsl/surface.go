package dsl

import (
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/quotes"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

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

// needsProduct refuses a spec without a product, unless it has a surface, which can be fitted without one.
func (d *decoder) needsProduct(root *document.Node, top document.Fields) {
	// An unknown key, which has been reported, may be the product's.
	if top["product"] != nil || root.Kind != document.Map || len(top) < len(root.Entries) {
		return
	}
	if assets := top["market"].Field("assets"); assets != nil {
		for _, asset := range assets.Entries {
			if asset.Value.Field("surface") != nil {
				return
			}
		}
	}
	d.Include(root.Pos, terms.NoProduct(root.Pos))
}
