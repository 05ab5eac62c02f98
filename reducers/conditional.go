package reducers

import (
	"math"

	"github.com/mcdsl/mcdsl/registry"
)

func conditionalPlugin() registry.ReducerPlugin {
	return registry.ReducerPlugin{
		Name: "conditional", Doc: "integrates the last price's own noise instead of drawing it", Automatic: true,
		New: func(_ registry.Config, problem *registry.Problem) (registry.Reducer, error) {
			return conditional{}, problem.Unconditional
		},
	}
}

// The lattice, in standard deviations, reaches to where the density is below rounding, and further above, where
// payments grow with the price. A finer spacing leaves less noise at a kink, and each node costs a payment.
const lowestNode, highestNode, nodeSpacing = -8.25, 9.0, 0.75

// conditional is conditional Monte Carlo: the payment's mean given all but the last price's own noise has the same
// price and less variance.
type conditional struct{}

func (conditional) Describe() string { return "conditional" }

// Expect uses the closed form where there is one. Otherwise it uses the trapezoid rule, on a lattice at a
// random offset (Cranley and Patterson, 1976): that is unbiased for any payoff, and what error it has at a
// kink shows in the error bar.
func (conditional) Expect(payment registry.Profile, forward, variance, spare registry.Vec) registry.Vec {
	if mean, ok := payment.Expect(forward, variance); ok {
		return mean
	}
	offset := spare.NormCDF().Scale(nodeSpacing)
	deviation := variance.Sqrt()
	var sum registry.Vec
	for node := lowestNode; node < highestNode; node += nodeSpacing {
		z := offset.Shift(node)
		price := forward.Grow(1, deviation.Mul(z).Add(variance.Scale(-0.5)))
		sum = sum.Add(payment.At(price).Mul(z.Mul(z).Scale(-0.5).Exp()))
	}
	return sum.Scale(nodeSpacing / math.Sqrt(2*math.Pi))
}
