package reducers

import (
	"errors"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/registry"
)

// The gap control takes the payment's slope over a relative step. That should be about the size of the gap, which
// grows with the variance of the geometric mean's logarithm. Its share of that, and its bounds, were set by trial.
const (
	gapStepPerVariance            = 1.0 / 8
	leastGapStep, greatestGapStep = 1e-3, 0.1
)

// geometricControls replaces the arithmetic mean in the payoff by a geometric one with the same mean (Kemna
// and Vorst, 1990). A second control is the first-order effect of the gap between the two, whose mean is known
// as in Curran, "Valuing Asian and portfolio options by conditioning on the geometric mean price" (1994).
func geometricControls(r request) (family, error) {
	if err := requireLognormal(r.path); err != nil {
		return nil, err
	}
	average, found := r.path.Average()
	if !found {
		return nil, errors.New("needs a payoff of an arithmetic mean of prices, over dates or assets")
	}
	closed := hasClosedForm(average.Payment)
	g := newGeometric(r.path, average)
	if _, ok := average.Payment.Mean(g.forward, g.variance); !ok {
		return nil, errors.New("cannot integrate this payoff")
	}
	step := min(max(g.variance*gapStepPerVariance, leastGapStep), greatestGapStep)
	return func(path *registry.Path) []registry.Control {
		average, _ := path.Average()
		g := newGeometric(path, average)
		mean, _ := average.Payment.Mean(g.forward, g.variance)
		controls := []registry.Control{{Name: "geometric", Value: average.Payment.At(g.value), Mean: mean}}
		if closed && r.linear {
			controls = append(controls, g.gapControl(path, step))
		}
		return controls
	}, nil
}

// geometric stands in for a sum of prices. It is their product, each to the power of its part in the sum's forward,
// scaled to have that forward.
type geometric struct {
	average     registry.Average
	value       registry.Vec
	onGrid      registry.Vec // This is the value without what happens between the points of the grid.
	forward     float64
	variance    float64   // This is the variance of the value's logarithm.
	parts       []float64 // parts[k] is term k's part of the forward.
	covariances []float64 // covariances[k] is that of the logarithms of the value and of term k.
}

func newGeometric(path *registry.Path, average registry.Average) geometric {
	g := geometric{average: average}
	law := path.Process.(registry.Lognormal)
	for _, term := range average.Terms {
		growth := law.Growth(term.Asset, path.Times[0], path.Times[term.Point])
		part := term.Weight * path.Market.Assets[term.Asset].Spot * growth
		g.parts = append(g.parts, part)
		g.forward += part
	}
	powers := registry.Average{Terms: slices.Clone(average.Terms)}
	var logarithm registry.Vec
	for k, term := range average.Terms {
		powers.Terms[k].Weight = g.parts[k] / g.forward
		logarithm = logarithm.Add(path.States[term.Point].Prices[term.Asset].Log().Scale(powers.Terms[k].Weight))
	}
	var mean float64
	mean, g.variance, g.covariances = powers.Geometric(law, path.Market, path.Times)
	g.onGrid = logarithm.Exp().Scale(g.forward / mean)

	// What happens between the points multiplies the value and every term alike, by a factor with a mean of 1.
	g.value = g.onGrid.Grow(math.Exp(-average.BetweenVariance/2), average.Between)
	g.variance += average.BetweenVariance
	for k := range g.covariances {
		g.covariances[k] += average.BetweenVariance
	}
	return g
}

// gapControl is the payment's change over a small relative step, times the sum's relative gap. Weighting by
// one price over the geometric mean only moves the latter's forward.
func (g geometric) gapControl(path *registry.Path, step float64) registry.Control {
	payment := g.average.Payment
	change := func(forward float64) float64 {
		up, _ := payment.Mean(forward*(1+step), g.variance)
		down, _ := payment.Mean(forward*(1-step), g.variance)
		return up - down
	}
	c := registry.Control{Name: "geometric gap", Mean: -change(g.forward)}
	var sum registry.Vec
	for k, term := range g.average.Terms {
		sum = sum.Add(path.States[term.Point].Prices[term.Asset].Scale(term.Weight))
		tilt := math.Exp(g.covariances[k] - g.variance)
		c.Mean += g.parts[k] / g.forward / tilt * change(g.forward*tilt)
	}
	up := payment.At(g.value.Scale(1 + step))
	down := payment.At(g.value.Scale(1 - step))
	c.Value = up.Sub(down).Mul(sum.Div(g.onGrid).Shift(-1))
	return c
}
