// Package bias sizes the errors of time steps and of fits by simulation, which more paths would not remove.
//
// The estimator is run on the price's grid and on neighbouring ones, with all of them following the same Brownian
// motions. The differences then have far less noise than a price, so a few paths show how the price moves as the
// steps double, and Richardson's extrapolation says how far it still is from its limit. See Giles, "Multilevel
// Monte Carlo path simulation" (2008).
package bias

import (
	"context"
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
)

// Comparison measures how the price changes where it is worked out more roughly, or more finely. It never changes.
type Comparison struct {
	Measure *sampling.Measure
	kind    sampling.TaskKind
	// grids counts the levels of a comparison of steps. If halvesLoneSteps is set, there is one more grid beside them.
	grids           int
	halvesLoneSteps bool
}

// Size is how large a bias seems, and the standard error of that.
type Size struct{ Value, StdErr float64 }

// Price is what the sizing needs to know of the price's own run.
type Price struct {
	// Work is its counted cost, over all its samples.
	Work   float64
	StdErr float64
}

// The work is shared out as parts of the price's. A first look often shows that the differences are too quiet to
// matter, and only otherwise is more spent, which keeps the whole under a third.
const (
	firstLook = 0.04
	mostWork  = 0.28
	// quietEnough is the noise, as a share of the price's standard error or of the bias, that widens the interval
	// by less than a tenth.
	quietEnough = 0.5
	// fewestSamples keeps the first look of a very small run from seeing no difference at all.
	fewestSamples = 2 * vm.Block
)

// Size runs the measure. If a value is not a number on one of the other grids, the error is a
// [sampling.NotFiniteError].
func (c *Comparison) Size(ctx context.Context, machines sampling.Machines, price Price) (Size, error) {
	runner := c.Measure.NewRunner(machines, sampling.Task{Kind: c.kind})
	affordable := price.Work / float64(c.Measure.Program().Cost())
	look := func(samples float64) (Size, float64, error) {
		tally := new(sampling.Tally)
		err := runner.Run(ctx, c.Measure.Batch(random.Bias, max(int(samples), fewestSamples)), tally, nil)
		if err != nil {
			return Size{}, 0, err
		}
		return c.extrapolate(tally), tally.Samples.N, nil
	}
	size, seen, err := look(firstLook * affordable)
	if err != nil {
		return Size{}, err
	}
	excess := size.StdErr / (quietEnough * max(price.StdErr, size.Clear()/2))
	if wanted := min(seen*excess*excess, mostWork*affordable); wanted > 1.5*seen {
		size, _, err = look(wanted)
	}
	return size, err
}

// Widening is how much to add to the reach of a 95% interval. The bias counts in full, and its noise, which is
// independent of the price's, in quadrature. That noise can only do harm on one side, by making the bias seem small.
func (s Size) Widening(reach float64) float64 {
	const oneSided95 = 1.645
	return s.Value + math.Hypot(reach, oneSided95*s.StdErr) - reach
}

// Most is the largest bias that its noise could hide.
func (s Size) Most() float64 { return s.Value + 2*s.StdErr }

// Clear is the part of the bias that is beyond its noise.
func (s Size) Clear() float64 { return max(s.Value-2*s.StdErr, 0) }
