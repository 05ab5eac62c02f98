// Package bias sizes the error of time steps, which more paths would not remove.
//
// The estimator is run on the price's grid and on neighbouring ones, with all of them following the same Brownian
// motions. The differences then have far less noise than a price, so a few paths show how the price moves as the
// steps double, and Richardson's extrapolation says how far it still is from its limit. See Giles, "Multilevel
// Monte Carlo path simulation" (2008).
package bias

import (
	"context"
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/result"
)

// Steps is the measure of a model's step bias. It never changes.
type Steps struct {
	Measure *sampling.Measure

	// halved is set if the finest grid has half the price's steps' length, and is not the price's own.
	halved bool
}

// Coarser compares the price's grid with those of twice and four times its steps' length, which is the cheaper and
// less noisy way. It returns nil if the dates leave no room for longer steps.
func Coarser(e *estimator.Estimator) (*Steps, error) {
	// On fewer steps than these, terms of higher order hide how the bias falls.
	const mostLevels, fewestSteps = 3, 8
	levels := []*estimator.Estimator{e}
	for len(levels) < mostLevels {
		m, err := levels[len(levels)-1].Model.Coarsened()
		if err != nil {
			return nil, err
		}
		if m == nil || m.Last() < fewestSteps {
			break
		}
		level, err := e.On(m)
		if err != nil {
			return nil, err
		}
		levels = append(levels, level)
	}
	if len(levels) == 1 {
		return nil, nil
	}
	return compile(levels, false)
}

// Finer compares the price's grid with one of half its steps' length.
func Finer(e *estimator.Estimator) (*Steps, error) {
	m, err := e.Model.Subdivided(2)
	if err != nil {
		return nil, err
	}
	fine, err := e.On(m)
	if err != nil {
		return nil, err
	}
	return compile([]*estimator.Estimator{fine, e}, true)
}

// The measure tracks these values. With only two grids it has only the first.
const (
	// firstChange is how the price changes when the finest grid's steps double, and bothChanges when they double twice.
	firstChange = iota
	bothChanges
	// departureFromUsual is the second change, less what the first would make it at the usual growth.
	departureFromUsual
)

// compile makes the draws on the first and finest level, and joins them for each of the others.
func compile(levels []*estimator.Estimator, halved bool) (*Steps, error) {
	g, finest := graph.New(), levels[0]
	draws := finest.Draws(g)
	values := []graph.Ref{finest.ValueOn(g, draws)}
	for i, level := range levels[1:] {
		for k := range draws {
			draws[k].Normals = level.Model.JoinDraws(levels[i].Model.Grid, draws[k].Normals)
		}
		values = append(values, level.ValueOn(g, draws))
	}
	changes := []graph.Ref{firstChange: graph.Sub(values[1], values[0])}
	if len(values) > 2 {
		both := graph.Sub(values[2], values[0])
		changes = append(changes, both, graph.Sub(both, graph.Scale(changes[firstChange], 1+usualGrowth)))
	}
	measure, err := finest.Compile(sampling.Outputs{Tracked: changes})
	if err != nil {
		return nil, err
	}
	return &Steps{Measure: measure, halved: halved}, nil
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
func (s *Steps) Size(ctx context.Context, machines sampling.Machines, price Price) (Size, error) {
	runner := s.Measure.NewRunner(machines, s.Task())
	affordable := price.Work / float64(s.Measure.Program().Cost())
	look := func(samples float64) (Size, float64, error) {
		tally := new(sampling.Tally)
		err := runner.Run(ctx, s.Measure.Batch(random.Bias, max(int(samples), fewestSamples)), tally, nil)
		if err != nil {
			return Size{}, 0, err
		}
		return s.extrapolate(tally), tally.Samples.N, nil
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

// Task names the measure to other machines.
func (s *Steps) Task() sampling.Task {
	if s.halved {
		return sampling.Task{Kind: sampling.FinerSteps}
	}
	return sampling.Task{Kind: sampling.CoarserSteps}
}

// When the steps double, the bias grows by 2 to the power of the scheme's weak order. That is 1 for most schemes,
// a half where a boundary is crudely treated, and 2 for the best. Assuming less growth gives a larger bias.
const (
	leastGrowth = math.Sqrt2
	// usualGrowth is short of 2, since a run can seldom tell order 1 from somewhat less.
	usualGrowth = 1.8
	// mostGrowth is short of 4, since a term of lower order may be hidden.
	mostGrowth = 3
	// significant is how many standard errors make a difference more than noise.
	significant = 2.5
)

// extrapolate turns the prices on other grids into the bias on the price's own.
//
// Where the two doublings of the step show the usual growth, as far as the noise can tell, both are used together,
// which more than halves the noise. Otherwise the growth is their ratio.
func (s *Steps) extrapolate(tally *sampling.Tally) Size {
	// A few large differences make most of the noise where the payoff jumps, and the noise is then itself unsure.
	doubt := stats.HalfWidth(tally.EffectiveSize()) / stats.HalfWidth(math.Inf(1))
	scaled := func(change result.Estimate, factor float64) Size {
		return Size{Value: factor * math.Abs(change.Value), StdErr: factor * doubt * change.StdErr}
	}
	first := tally.Estimate(firstChange)
	if s.halved {
		return scaled(first, usualGrowth/(usualGrowth-1))
	}
	if len(tally.Samples.Mean) == 1 {
		return scaled(first, 1/(usualGrowth-1))
	}
	both, departure := tally.Estimate(bothChanges), tally.Estimate(departureFromUsual)
	if math.Abs(departure.Value) <= significant*departure.StdErr {
		return scaled(both, 1/(usualGrowth*usualGrowth-1))
	}
	second := both.Value - first.Value
	if math.Abs(second) > mostGrowth*math.Abs(first.Value) {
		// The first change may be small only because terms of two orders cancel in it.
		first.Value = max(math.Abs(first.Value), math.Abs(second)/(mostGrowth+1))
		return scaled(first, 1/(mostGrowth-1.0))
	}
	return scaled(first, 1/(max(second/first.Value, leastGrowth)-1))
}

// Widening is how much to add to the reach of a 95% interval. The bias counts in full, and its noise, which is
// independent of the price's, in quadrature. That noise can only do harm on one side, by making the bias seem small.
func (s Size) Widening(reach float64) float64 {
	const oneSided95 = 1.645
	return s.Value + math.Hypot(reach, oneSided95*s.StdErr) - reach
}

// Clear is the part of the bias that is beyond its noise.
func (s Size) Clear() float64 { return max(s.Value-2*s.StdErr, 0) }
