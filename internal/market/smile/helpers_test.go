package smile

import (
	"fmt"
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/closedform"
	"github.com/mcdsl/mcdsl/internal/market"
)

// quoted has quotes at the given times, and at equal steps of deviations of a 20% vol from the forward.
func quoted(times []float64, strikes int, reach float64, vol func(t, x float64) float64, dividends ...market.Dividend) Inputs {
	rate := market.Curve{Times: []float64{0.5, 2}, Levels: []float64{0.01, 0.03}}
	in := Inputs{Spot: 100, Carry: rate.Accrued, Dividends: dividends}
	for _, t := range times {
		for k := range strikes {
			x := 0.2 * math.Sqrt(t) * reach * float64(2*k+1-strikes) / float64(max(strikes-1, 1))
			label := fmt.Sprintf("%g #%d", t, k)
			in.Quotes = append(in.Quotes, market.Quote{Time: t, Strike: in.Forward(t) * math.Exp(x), Vol: vol(t, x), Label: label})
		}
	}
	return in
}

// ssvi is an index's smile that is free of arbitrage: Gatheral and Jacquier, "Arbitrage-free SVI volatility
// surfaces" (2014), with a power-law curvature.
func ssvi(t, x float64) float64 {
	const rho, eta = -0.6, 0.8
	theta := 0.04 * t
	phi := eta / math.Sqrt(theta*(1+theta))
	return math.Sqrt(theta / 2 * (1 + rho*phi*x + math.Hypot(phi*x+rho, math.Sqrt(1-rho*rho))) / t)
}

// displaced is the smile of a price that is lognormal, with a vol of 10%, once its forward is added to it (Rubinstein,
// "Displaced diffusion option pricing", 1983). Its local vol is 0.1·(1 + e⁻ˣ) at all times.
func displaced(t, x float64) float64 {
	option := closedform.Vanilla{Strike: math.Exp(x) + 1, Size: 1, Put: x < 0}
	price := option.Black(2, 0.01*t)
	option.Strike--
	vol, _ := option.ImpliedVol(price, 1, t)
	return vol
}

var usualTimes = []float64{1.0 / 12, 0.25, 0.5, 1, 2, 3}

func fitted(in Inputs) *Smile { return New(in).Of(in) }
