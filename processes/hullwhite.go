package processes

import (
	"math"

	"github.com/mcdsl/mcdsl/registry"
)

// Rates returns the built-in models of the short rate, which are hull_white alone.
func Rates() []registry.RatesPlugin {
	return []registry.RatesPlugin{{
		Name: "hull_white",
		Doc:  "a normal short rate that reverts to the curve, in exact steps",
		Options: []registry.Option{
			{Name: "reversion", Required: true, Min: -0.2, Max: 20, Doc: "speed of mean reversion; may be 0"},
			{Name: "vol", Required: true, Max: 0.2, Doc: "the rate's normal vol, such as 1% or 100bp"},
			{Name: "correlation", ByAsset: true, Min: -1, Max: 1, Doc: "with each price's Brownian motion, by asset; default 0"},
		},
		Example: "reversion: 3%, vol: 1%, correlation: {S: 0.3}",
		New:     newHullWhite,
	}}
}

// hullWhite is the model of Hull and White, "Pricing interest-rate-derivative securities" (1990), in the two factors of
// Cheyette (Andersen and Piterbarg, Interest Rate Modeling, 2010, section 10.1.2). The short rate is the curve's forward
// rate plus x, and
//
//	dx = (y − a·x)·dt + σ·dW,  dy = (σ² − 2a·y)·dt.
//
// Both start at 0, and y is the same on every path. So the model fits any curve exactly, without reading it.
type hullWhite struct {
	reversion, vol float64
	correlations   []float64
}

func newHullWhite(config registry.Config, market registry.Market) (registry.Rates, error) {
	m := &hullWhite{reversion: config.Number("reversion"), vol: config.Number("vol")}
	for asset := range market.Assets {
		correlation, _ := config.NumberOf("correlation", asset)
		m.correlations = append(m.correlations, correlation)
	}
	square := func(t float64) float64 { return m.BondVol(t, market.Horizon) * m.BondVol(t, market.Horizon) }
	if integrate(square, 0, market.Horizon) > heavyLogVariance {
		config.Warn("the rate wanders so far that much of a distant payment's value lies on paths too rare to come up, " +
			"and the error may be too small; check rates.vol")
	}
	return m, nil
}

func (m *hullWhite) Drivers() int { return 2 }
func (m *hullWhite) Start() []registry.Vec {
	return []registry.Vec{registry.Const(0), registry.Const(0)}
}
func (m *hullWhite) Correlation(asset int) float64 { return m.correlations[asset] }

func (m *hullWhite) BondVol(t, maturity float64) float64 {
	return m.vol * decayed(m.reversion, maturity-t)
}

func (m *hullWhite) LogBond(factors []registry.Vec, t, maturity float64) registry.Vec {
	b := decayed(m.reversion, maturity-t)
	return factors[0].Scale(-b).Add(factors[1].Scale(-b * b / 2))
}

// Step is exact. With B(s) = (1 − exp(−a·s))/a, the noise of the rate's integral is σ·J, where J is the integral of
// B(time left)·dW, and that of x is σ·(ΔW − a·J). The second normal is the part of J that ΔW leaves open.
func (m *hullWhite) Step(factors []registry.Vec, step registry.Step) (next []registry.Vec, excess registry.Vec) {
	a, vol, dt := m.reversion, m.vol, step.To-step.From
	x, y := factors[0], factors[1]
	b, decay := decayed(a, dt), math.Exp(-a*dt)
	mean, meanSquare := momentsOfDecayed(a * dt)
	size := vol * dt * math.Sqrt(dt)
	onFirst, onSecond := size*mean, size*math.Sqrt(max(meanSquare-mean*mean, 0))
	first, second := step.Normals[0], step.Normals[1]

	excess = x.Scale(b).Add(first.Scale(onFirst)).Add(second.Scale(onSecond))
	excess = excess.Add(y.Scale(b * b / 2).Shift(size * size * meanSquare / 2))
	nextX := x.Scale(decay).Add(first.Scale(vol*math.Sqrt(dt) - a*onFirst)).Add(second.Scale(-a * onSecond))
	nextX = nextX.Add(y.Scale(decay * b).Shift(vol * vol * b * b / 2))
	nextY := y.Scale(decay * decay).Shift(vol * vol * decayed(2*a, dt))
	return []registry.Vec{nextX, nextY}, excess
}

// decayed is the integral of exp(−rate·s) from 0 to t.
func decayed(rate, t float64) float64 {
	if rate == 0 {
		return t
	}
	return -math.Expm1(-rate*t) / rate
}

// momentsOfDecayed is the mean of decayed(z, s), and of its square, for s from 0 to 1. Near z = 0 their closed forms
// lose all their digits, so there it sums their series.
func momentsOfDecayed(z float64) (mean, meanSquare float64) {
	const seriesWithin, terms = 0.5, 20 // The last term is then below rounding.
	if math.Abs(z) > seriesWithin {
		once, twice := decayed(z, 1), decayed(2*z, 1)
		return (1 - once) / z, (1 - 2*once + twice) / (z * z)
	}
	term, power := 0.5, 4.0 // These are (−z)ᵏ/(k + 2)! and 2ᵏ⁺².
	for k := range terms {
		mean += term
		meanSquare += term * (power - 2) / float64(k+3)
		term *= -z / float64(k+3)
		power *= 2
	}
	return mean, meanSquare
}
