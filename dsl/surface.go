package dsl

import (
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/quotes"
)

// surfaceAndYield reads the two together, since an option chain can imply the yield, and quotes need the forwards.
// The asset has its spot and its dividends.
func (d *decoder) surfaceAndYield(a market.Asset, fields document.Fields) (*market.Surface, market.Curve) {
	if !quotes.IsImplied(fields["yield"]) {
		a.Yield = market.ReadRates(d.Reader, d.calendar(), fields["yield"], "yield")
	}
	reader := quotes.Reader{Spec: d.Reader, Files: d.terms.Files, Calendar: d.calendar(), Rate: d.terms.Market.Rate, Asset: a}
	return reader.Read(fields["surface"], fields["yield"])
}
