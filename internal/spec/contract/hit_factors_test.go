package contract_test

import (
	"fmt"
	"math"
	"testing"

	. "github.com/mcdsl/mcdsl/internal/testkit"
)

// Given the time of the hit, a factor that is a Brownian motion is normal, so an option on it is Bachelier's formula.
func TestAFactorHasItsTrueLawAtAHit(t *testing.T) {
	const level, drift, strike = 99.0, 3.0, 0.02
	w := Standard
	for _, correlation := range []float64{-0.7, 0} {
		want := w.AtHit(level, func(time float64) float64 {
			motion := (math.Log(level/w.Spot) - (w.Rate-w.Yield-w.Vol*w.Vol/2)*time) / w.Vol
			deviation := math.Sqrt((1 - correlation*correlation) * time)
			z := (drift*time + correlation*motion - strike) / deviation
			return discounted(time) * deviation * (z*Phi(z) + math.Exp(-z*z/2)/math.Sqrt(2*math.Pi))
		})
		const process = "process={type: sde, correlation: %g, factors: {S: {drift: (r - q) * S, diffusion: %g * S}, " +
			"a: {start: 5, drift: %g, diffusion: 1}}}"
		r := Price(t, events(atHit(fmt.Sprint("S <= ", level), fmt.Sprintf("pay: 'max(a - 5 - %g, 0)'", strike)), "0",
			fmt.Sprintf(process, correlation, w.Vol, drift), fewerPaths, "simulation.steps=25", "reducers=none")...)
		Near(t, fmt.Sprint("correlation ", correlation), r.Price, r.StdErr, want, 0.01)
	}
}

// A foreign asset does not feel the rate, so an option on a bond at its hit is that of Ho and Lee's model (Jamshidian,
// "An exact bond option formula", 1989), under the law of the hit's time.
func TestABondHasItsTrueLawAtAHit(t *testing.T) {
	const level, maturity, rateVol, strike = 99.0, 10.0, 0.02, 0.61
	w := Standard
	want := w.AtHit(level, func(time float64) float64 {
		return World{Spot: discounted(maturity), Rate: w.Rate, Vol: rateVol * (maturity - time), Years: time}.Call(strike)
	})
	r := Price(t, events(atHit(fmt.Sprint("S <= ", level), fmt.Sprintf("pay: 'max(discount(%g) - %g, 0)'", maturity, strike)), "0",
		"market.assets.S.currency=FX", "market.assets.FX={spot: 1, yield: 5%}",
		fmt.Sprintf("process={type: gbm, vol: %g, correlation: 0}", w.Vol),
		fmt.Sprintf("rates={type: hull_white, reversion: 0, vol: %g}", rateVol), fewerPaths, "simulation.steps=16", "reducers=none")...)
	Near(t, "a call on a bond", r.Price, r.StdErr, want, 0)
}

func TestAVarianceAtAHitIsNeverNegative(t *testing.T) {
	const nearZero = "process={type: heston, v0: 0.002, kappa: 4, theta: 0.09, xi: 1.5, rho: -0.9}"
	r := Price(t, events(atHit("S >= 100.2", "pay: 'variance < 0 ? 1 : 0'"), "0", nearZero, "simulation.paths=2048")...)
	if r.Price != 0 {
		t.Errorf("the variance is negative with a chance of about %g", r.Price)
	}
}

func TestAForwardStopsAtZeroAsThePriceDoes(t *testing.T) {
	const forward, words = "product.payoff=forward(S, 1.000001)", "cover its dividends"
	r := Price(t, forward, "market.assets.S.dividends={1.000001: 90}")
	Near(t, "the forward just before a dividend", r.Price, r.StdErr, Standard.Call(90), 1e-5)
	if !Warns(r, words) {
		t.Errorf("a dividend of most of the price gave the warnings %q", r.Warnings)
	}
	if r := Price(t, forward, "market.assets.S.dividends={1.000001: 5}"); Warns(r, words) {
		t.Errorf("an ordinary dividend gave the warnings %q", r.Warnings)
	}
}
