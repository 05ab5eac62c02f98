package estimator

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
)

// Estimate is the price that a tally gives.
type Estimate struct {
	Value, StdErr float64
	// Gradient is the price's derivative by each tracked mean.
	Gradient []float64
	// Rounding is the least error that arithmetic allows.
	Rounding float64
}

const (
	// relativeRounding bounds what a long path and a closed form lose to rounding.
	relativeRounding = 1e-12
	// negligibleResidual is how far below one path's worth an error must lie to show that the controls have
	// accounted for every path seen.
	negligibleResidual = 1e-4
)

// Estimate reads the price from a tally of the measure.
func (p *Pricing) Estimate(t *sampling.Tally) Estimate {
	mean := t.Estimate(0)
	e := Estimate{Value: mean.Value, StdErr: mean.StdErr, Gradient: []float64{1}}
	if p.Estimator.roles.combiner != nil {
		e = p.combine(t.Independent())
	}
	// An estimator can be exact, but arithmetic is not. A contract with no chance left in it has no error.
	if len(p.Estimator.choices) > 0 {
		e.Rounding = relativeRounding * math.Abs(e.Value)
		e.StdErr = max(e.StdErr, e.Rounding)
	}
	// Controls that account for every path seen may still miss an outcome about as likely as one path.
	if unseen := p.Estimator.unexplained / t.Samples.N; e.StdErr < negligibleResidual*unseen {
		e.StdErr = unseen
	}
	e.StdErr = max(e.StdErr, math.Sqrt(p.Estimator.rareVariance/t.Samples.N))
	return e
}

// combine applies controls that enter other than linearly. The error is by the delta method (Glasserman, Monte
// Carlo Methods in Financial Engineering, 2004, section 4.1.4), with the gradient from central differences.
func (p *Pricing) combine(seen *stats.Moments) Estimate {
	// A difference's step is far above the rounding of a mean, and far below its error.
	const shareOfMean, shareOfError = 1e-6, 1e-3
	combiner := p.Estimator.roles.combiner
	defer model.Blame(combiner.culprit())
	used := seen.Mean[:1+len(p.controlMeans)]
	priceWith := func(i int, mean float64) float64 {
		means := slices.Clone(used)
		means[i] = mean
		return combiner.role.Combine(means[0], means[1:], p.controlMeans)
	}
	e := Estimate{Value: priceWith(0, used[0]), Gradient: make([]float64, len(seen.Mean))}
	for i, mean := range used {
		if h := max(shareOfMean*math.Abs(mean), shareOfError*seen.StdErr(i)); h > 0 {
			e.Gradient[i] = (priceWith(i, mean+h) - priceWith(i, mean-h)) / (2 * h)
		}
	}
	e.StdErr = seen.StdErrOf(e.Gradient)
	return e
}

// SawOneValue reports whether all paths gave the same value, with no control to account for it.
func (p *Pricing) SawOneValue(t *sampling.Tally) bool {
	deviation := math.Sqrt(t.Samples.Squares(0) / t.Samples.N)
	return deviation <= roundingNoise*math.Abs(t.Samples.Mean[0]) && !p.Estimator.HasControls()
}
