package processes

import (
	"fmt"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/result"
)

// readVols gives each asset the vol that the spec has for it, or else that of its surface. The second list is nil
// wherever it is the spec's.
func readVols(config registry.Config, market registry.Market) ([]registry.VolCurve, []*forwardVols, error) {
	vols, fitted := make([]registry.VolCurve, len(market.Assets)), make([]*forwardVols, len(market.Assets))
	for a, asset := range market.Assets {
		vol, given := config.Vol("vol", a)
		switch {
		case given:
			vols[a] = vol
		case asset.Smile == nil:
			return nil, nil, config.Refuse("vol", asset.Name+" has no vol",
				fmt.Sprintf("add a vol for each asset that the product uses, or market.assets.%s.surface", asset.Name))
		case asset.Spot > 0: // Any other is refused with the spots.
			fitted[a] = newForwardVols(market, a)
			if err := fitted[a].allowForRates(config, market, a); err != nil {
				return nil, nil, err
			}
			vols[a] = fitted[a].curve()
		}
	}
	return vols, fitted, nil
}

// forwardVols is the vols of a lognormal price whose options at the forward are worth what a fitted smile says. They
// are constant between expiries.
//
// A quote's vol is that of the forward net of cash dividends. Until a dividend is paid, the price is larger than the
// part of it that will be left, which therefore moves more. So, to first order in the dividends, an option that expires at
// T has the variance ∫ σ(t)² (left(t) / left(T))² dt, where left is the forward over the forward without dividends
// (Beneder and Vorst, "Options on dividend paying stocks", 2001). That misses by a tenth of a point over years of
// dividends, so the smile's own equation then gives the price's variances.
type forwardVols struct {
	smile *registry.Smile
	left  func(t float64) float64
	// For each expiry, own has the price's variance so far, and quoted has that of its option.
	times, own, quoted []float64
	// beyondFirstOrder is, for each expiry, the price's variance since the one before over its first-order value.
	beyondFirstOrder []float64
}

func newForwardVols(market registry.Market, asset int) *forwardVols {
	smile := market.Assets[asset].Smile
	v := &forwardVols{smile: smile, times: smile.Expiries()}
	v.left = func(t float64) float64 {
		return smile.Forward(t) / (market.Assets[asset].Spot * market.Growth(asset, 0, t))
	}
	from, own, weighted := 0.0, 0.0, 0.0
	for _, to := range v.times {
		vol, leftSquared := smile.Law(0, to).Vol(smile.Forward(to)), v.left(to)*v.left(to)
		gain := max(vol*vol*to*leftSquared-weighted, 0)
		weighted += gain
		own += gain / v.meanSquareLeft(from, to)
		v.own = append(v.own, own)
		v.quoted = append(v.quoted, weighted/leftSquared)
		from = to
	}
	v.solveAcrossDividends()
	return v
}

// solveAcrossDividends replaces the first-order variances, for as long as the dividends leave enough of the forward
// for moneyness to mean something.
func (v *forwardVols) solveAcrossDividends() {
	const rounding, leastLeft = 1e-12, 0.01
	v.beyondFirstOrder = slices.Repeat([]float64{1}, len(v.times))
	if v.left(v.times[len(v.times)-1]) > 1-rounding {
		return
	}
	from, own, before := 0.0, 0.0, 0.0
	for i, vol := range v.smile.FlatVols() {
		to, gain := v.times[i], v.own[i]-before
		if v.left(to) > leastLeft {
			exact := vol * vol * (to - from)
			if gain > 0 {
				v.beyondFirstOrder[i] = exact / gain
			}
			gain = exact
		}
		before = v.own[i]
		own += gain
		v.own[i] = own
		from = to
	}
}

func (v *forwardVols) meanSquareLeft(from, to float64) (mean float64) {
	const points = 128 // A dividend's date is then taken to within half a percent of the time between two expiries.
	for i := range points {
		left := v.left(from + (to-from)*(float64(i)+0.5)/points)
		mean += left * left / points
	}
	return mean
}

// total is a variance at any time: linear between the expiries, and at the same vol before the first and after the last.
func (v *forwardVols) total(variances []float64, t float64) float64 {
	i, _ := slices.BinarySearch(v.times, t)
	if i == 0 || i == len(v.times) {
		end := max(i-1, 0)
		return variances[end] * t / v.times[end]
	}
	return variances[i-1] + (variances[i]-variances[i-1])*(t-v.times[i-1])/(v.times[i]-v.times[i-1])
}

func (v *forwardVols) curve() registry.VolCurve {
	curve := registry.VolCurve{Variance: func(from, to float64) float64 {
		return max(v.total(v.own, to)-v.total(v.own, from), 0)
	}}
	if len(v.times) > 1 {
		curve.Pillars = v.times
	}
	return curve
}

// impliedVol is that of an option at any strike.
func (v *forwardVols) impliedVol(t float64) float64 { return math.Sqrt(v.total(v.quoted, t) / t) }

// Calibration shows how much of the smile one vol for each expiry misses.
func (p *gbm) Calibration(asset int) (result.Calibration, bool) {
	if asset >= len(p.fitted) || p.fitted[asset] == nil {
		return result.Calibration{}, false
	}
	v := p.fitted[asset]
	atTheForward := func(_ int, q result.FittedQuote) float64 { return v.impliedVol(q.Time) }
	return withModelVols(v.smile.Calibration(), atTheForward), true
}

func (p *gbm) ImpliedVols(asset int, t float64, strikes []float64) []float64 {
	return slices.Repeat([]float64{p.fitted[asset].impliedVol(t)}, len(strikes))
}
