package reducers

import (
	"errors"
	"math"

	"github.com/mcdsl/mcdsl/registry"
)

const (
	// A hedge is rebalanced weekly, and at least fewestHedges times. More often leaves less variance, but each time
	// costs a step and two or three Black-Scholes formulas.
	hedgesPerYear, fewestHedges = 52, 16
	// hedgeMove is the relative move of the price that gives the hedge ratios. Their error cannot bias the result.
	hedgeMove = 1e-3
	// leastPrice keeps ratios and logarithms defined where a dividend has taken a price to 0.
	leastPrice = 1e-100
)

// hedge is a control that is the gain from a Black-Scholes hedge of the last payment: Clewlow and Strickland,
// Implementing Derivatives Models (1998), chapter 4. Each step adds a hedge ratio, which is known at its start, times
// a surprise with a mean of 0. So whatever the ratios are, the mean of the gain is 0.
type hedge string

const (
	deltaHedge hedge = "delta" // The surprise is the price's return over its forward.
	gammaHedge hedge = "gamma" // The surprise is the square of that, less its mean.
)

func (h hedge) controls(r request) (family, error) {
	_, forwards := r.path.Process.(registry.Forwards)
	_, local := r.path.Process.(registry.LocalVariance)
	_, lognormal := r.path.Process.(registry.Lognormal)
	switch {
	case !forwards || !local:
		return nil, errors.New("needs a process with known forwards and a local variance")
	case h == gammaHedge && !lognormal:
		return nil, errors.New("needs a lognormal process, for the exact variance of a step")
	}
	var hedged []int
	for a := range r.path.Market.Assets {
		payment, whole := r.path.Final(a)
		// A hedge is dear, so unless it is named it serves only where it is the product's true hedge, and where
		// dividends keep the European control from being exact.
		byDefault := whole && lognormal && r.path.Dividends && !r.automatic && !r.path.EndsEarly
		if hasClosedForm(payment) && payment.Varies() && (r.named || byDefault) {
			hedged = append(hedged, a)
		}
	}
	if hedged == nil {
		return nil, errors.New("needs a payoff that is piecewise linear in a last price")
	}
	return func(path *registry.Path) []registry.Control {
		c := registry.Control{Name: string(h)}
		for _, a := range hedged {
			c.Value = c.Value.Add(h.gain(path, a))
		}
		return []registry.Control{c}
	}, nil
}

// gain is what the hedge in one asset makes until the contract ends.
func (h hedge) gain(path *registry.Path, asset int) (gain registry.Vec) {
	law, local := path.Process.(registry.Forwards), path.Process.(registry.LocalVariance)
	payment, _ := path.Final(asset)
	last := len(path.Times) - 1
	end := path.Times[last]
	alive := registry.Const(1)
	for point, state := range path.States[:last] {
		from, to := path.Times[point], path.Times[point+1]
		price := state.Prices[asset]
		if path.Dividends {
			price = price.Max(registry.Const(leastPrice))
		}
		variance, logarithmic := local.LocalVariance(asset, state, state, from, end)
		if !logarithmic {
			variance = variance.Div(price.Mul(price))
		}
		value := func(factor float64) registry.Vec {
			v, _ := payment.Expect(price.Scale(factor*law.Growth(asset, from, end)), variance)
			return v
		}
		surprise := path.Before[point+1][asset].Div(price).Scale(1 / law.Growth(asset, from, to)).Shift(-1)
		ratio := value(1 + hedgeMove).Sub(value(1 - hedgeMove)).Scale(0.5 / hedgeMove)
		if h == gammaHedge {
			curvature := value(1 + hedgeMove).Add(value(1 - hedgeMove)).Sub(value(1).Scale(2))
			ratio = curvature.Scale(0.5 / (hedgeMove * hedgeMove))
			stepVariance := path.Process.(registry.Lognormal).Covariance(asset, asset, from, to)
			surprise = surprise.Mul(surprise).Shift(-math.Expm1(stepVariance))
		}
		alive = alive.Sub(path.Ends[point])
		gain = gain.Add(alive.Mul(ratio).Mul(surprise))
	}
	return gain
}
