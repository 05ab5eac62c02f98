package processes

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/mcdsl/mcdsl/registry"
)

// This file lets the fits of gbm and heston allow for random rates. A quote's vol is that of the forward, which is the
// spot over a bond. If that bond has the vol b and the spot σ, the forward's variance is the integral of
// σ² + 2ρ·σ·b + b² (Merton, "Theory of rational option pricing", 1973).

// bondRisk is what the bonds add to the variance of one asset's forwards. The zero bondRisk adds nothing.
type bondRisk struct {
	rates       registry.GaussianRates
	correlation float64
	// left is the forward over the forward without cash dividends.
	left func(t float64) float64
}

// bondRiskOf is for an asset with a surface.
func bondRiskOf(config registry.Config, market registry.Market, asset int) (bondRisk, error) {
	if !market.FeelsRates(asset) {
		return bondRisk{}, nil
	}
	a := market.Assets[asset]
	rates, ok := market.Rates.(registry.GaussianRates)
	if !ok {
		return bondRisk{}, config.Refuse("", "the fit to the surface of "+a.Name+" needs rates under which bonds are lognormal",
			"use local_vol, or give all the process's parameters")
	}
	left := func(t float64) float64 { return a.Smile.Forward(t) / (a.Spot * market.Growth(asset, 0, t)) }
	return bondRisk{rates: rates, correlation: market.Rates.Correlation(asset), left: left}, nil
}

// volOf gives the vol that rates give the forward for an expiry, at any time. It is the expiry's bond's, and that of the
// bond for each cash dividend in between, in proportion to its amount.
func (r bondRisk) volOf(expiry float64) func(t float64) float64 {
	const parts, rounding = 64, 1e-12 // A dividend's date is taken to within a hundredth of the expiry.
	type dividend struct{ time, share float64 }
	var dividends []dividend
	before, atExpiry := 1.0, r.left(expiry)
	for k := 1.0; k <= parts; k++ {
		after := r.left(expiry * k / parts)
		if before-after > rounding {
			dividends = append(dividends, dividend{expiry * (k - 0.5) / parts, (before - after) / atExpiry})
		}
		before = after
	}
	return func(t float64) float64 {
		vol := r.rates.BondVol(t, expiry)
		for _, d := range dividends {
			if d.time > t {
				vol += d.share * r.rates.BondVol(t, d.time)
			}
		}
		return vol
	}
}

// integrate is by a Gauss-Legendre rule, which has all the digits that matter for a bond's smooth vol.
func integrate(f func(t float64) float64, from, to float64) float64 {
	const points = 12
	return quad.Fixed(f, from, to, points, quad.Legendre{}, 0)
}

// means are those of the rates' vol and of its square, up to an expiry.
func (r bondRisk) means(expiry float64) (mean, meanSquare float64) {
	vol := r.volOf(expiry)
	square := func(t float64) float64 { return vol(t) * vol(t) }
	return integrate(vol, 0, expiry) / expiry, integrate(square, 0, expiry) / expiry
}

// addTo turns Black vols under fixed rates into those under random ones, in place. It takes each for the spot's constant
// vol, which is right to first order. A vol of 0 stands for one that cannot be told, and stays.
func (r bondRisk) addTo(expiry float64, vols []float64) {
	if r.rates == nil {
		return
	}
	mean, meanSquare := r.means(expiry)
	for i, vol := range vols {
		if vol > 0 {
			vols[i] = math.Sqrt(vol*vol + 2*r.correlation*vol*mean + meanSquare)
		}
	}
}

// takeFrom is the inverse of addTo. Where the rates alone give more than a quote, it leaves a small vol.
func (r bondRisk) takeFrom(expiry float64, vols []float64) {
	const leastShare = 0.1
	if r.rates == nil {
		return
	}
	mean, meanSquare := r.means(expiry)
	shared := r.correlation * mean
	for i, vol := range vols {
		vols[i] = max(math.Sqrt(max(shared*shared+vol*vol-meanSquare, 0))-shared, leastShare*vol)
	}
}

// allowForRates finds the spot's own vols anew, one expiry after another, so that the forwards have the quoted
// variances. It refuses a surface that no vol can match before the horizon.
func (v *forwardVols) allowForRates(config registry.Config, market registry.Market, asset int) error {
	risk, err := bondRiskOf(config, market, asset)
	if risk.rates == nil {
		return err
	}
	// These are by expiry: the time before, and the vol since, weighted by what dividends leave of the price.
	starts, weighted := append([]float64{0}, v.times...), make([]float64, len(v.times))
	own := 0.0
	for k, expiry := range v.times {
		vol, left := risk.volOf(expiry), v.left(expiry)
		_, meanSquare := risk.means(expiry)
		wanted := v.quoted[k] - meanSquare*expiry
		for j, w := range weighted[:k] {
			wanted -= w / left * (w/left*(v.times[j]-starts[j]) + 2*risk.correlation*integrate(vol, starts[j], v.times[j]))
		}
		years := expiry - starts[k]
		shared := risk.correlation * integrate(vol, starts[k], expiry) / years
		root := math.Sqrt(shared*shared+wanted/years) - shared
		if root > 0 {
			weighted[k] = root * left
		} else if tolerated := 1e-3 * v.quoted[k]; -wanted > tolerated && isWithin(starts[k], market) {
			return refuseQuietSurface(config, market.Assets[asset].Name, expiry)
		}
		own += v.beyondFirstOrder[k] * weighted[k] * weighted[k] * years / v.meanSquareLeft(starts[k], expiry)
		v.own[k] = own
	}
	return nil
}

// isWithin reports whether a time comes before the horizon, if there is one.
func isWithin(t float64, market registry.Market) bool {
	return t < market.Horizon || market.Horizon == 0
}

func refuseQuietSurface(config registry.Config, asset string, t float64) error {
	const fault = "by %.3g years, the random rate alone moves the forward of %s more than its surface allows"
	return config.Refuse("", fmt.Sprintf(fault, t, asset), "lower rates.vol, or check the surface's longest vols")
}

// warnOfRoughAllowance says where Heston's fitted parameters rest on bondRisk's first order.
func (p *heston) warnOfRoughAllowance(config registry.Config) {
	for asset, fitted := range p.fitted {
		if fitted != (parameterSet{}) && p.FeelsRates(asset) {
			config.Warn("Heston's fit to the surface of " + p.Assets[asset].Name +
				" allows for the random rate only to first order; slv would reprice it")
		}
	}
}

// bondRisk is an asset's for a report, which leaves out the rates if they are not Gaussian.
func (p *heston) bondRisk(asset int) bondRisk {
	if _, ok := p.Rates.(registry.GaussianRates); !ok {
		return bondRisk{}
	}
	risk, _ := bondRiskOf(registry.Config{}, p.Market, asset)
	return risk
}

// modelVols is Heston's Black vols for some quotes of an asset, with what the rates add.
func (p *heston) modelVols(asset int, quotes quoteSet) []float64 {
	vols, risk := quotes.vols(p.variances[asset]), p.bondRisk(asset)
	rest := vols
	for _, expiry := range quotes.expiries {
		risk.addTo(expiry.time, rest[:len(expiry.vols)])
		rest = rest[len(expiry.vols):]
	}
	return vols
}
