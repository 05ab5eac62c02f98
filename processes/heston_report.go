package processes

import (
	"math"

	"github.com/mcdsl/mcdsl/result"
)

// Calibration sets Heston's vols beside an asset's quotes, whether or not any parameter was fitted to them.
func (p *heston) Calibration(asset int) (result.Calibration, bool) {
	smile := p.Assets[asset].Smile
	if smile == nil {
		return result.Calibration{}, false
	}
	vols := p.modelVols(asset, newQuoteSet(p.Market, asset))
	calibration := calibrationOf(smile, vols)
	calibration.Parameters = p.variances[asset].named(p.fitted[asset])
	return calibration, true
}

// ImpliedVols is Heston's smile at one time.
func (p *heston) ImpliedVols(asset int, t float64, strikes []float64) []float64 {
	variance, forward := p.variances[asset], p.Assets[asset].Smile.Forward(t)
	expiry := quotedExpiry{time: t, late: lateDividends(p.Market, asset, t)}
	for _, strike := range strikes {
		expiry.moneyness = append(expiry.moneyness, strike/forward)
		expiry.vols = append(expiry.vols, math.Sqrt(variance.meanTotal(t)/t))
	}
	return p.modelVols(asset, quoteSet{[]quotedExpiry{expiry}})
}
