package estimator

import (
	"context"
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/registry"
)

// Controls can account for nearly all that ordinary paths do. What they leave may then be an outcome so rare that
// a whole run misses it, such as a far barrier's being hit, and the run's own error would be far too small. So
// the variance from such outcomes is measured apart, by importance sampling (Glasserman, Monte Carlo Methods in
// Financial Engineering, 2004, section 4.6): paths are sent far up and far down, one asset at a time.
const (
	// strongGain is the ratio of variances beyond which controls leave so little that the search is worth making.
	strongGain = 1000
	// rareDrift is how many standard deviations the paths are sent, and rareFrom is where they begin to count. A
	// default run sees plenty of paths short of the second, and hardly any beyond the first.
	rareDrift, rareFrom = 4.5, 3
	// mostAssetsSearched and searchBlocks keep the search to about one of auto's trials.
	mostAssetsSearched = 8
	searchBlocks       = 8
)

// seekRareOutcomes finds how much the far tails add to the variance of one sample, whose usual value is given.
func (b Builder) seekRareOutcomes(ctx context.Context, e *Estimator, usual float64) (variance float64, err error) {
	found, err := b.Pilots.remember("rare outcomes "+e.Method(), func() ([]float64, error) {
		unsampled := *e
		unsampled.roles.sampler = nil
		g := graph.New()
		src := unsampled.source(g)
		draws, weight := tailDraws(e.Model, src)
		miss := graph.Shift(unsampled.ValueOn(g, unsampled.vary(src, draws)), -usual)
		squares := graph.Mul(graph.Mul(miss, miss), graph.Ref(weight))
		// A payoff need not be defined so far out.
		squares = graph.Select(graph.Less(squares, graph.Const(math.MaxFloat32)), squares, graph.Ref{})
		measure, err := unsampled.Compile(sampling.Outputs{Tracked: []graph.Ref{squares}})
		if err != nil {
			return nil, err
		}
		seen := new(sampling.Tally)
		runner := measure.NewRunner(sampling.Machines{Threads: b.Threads}, sampling.Task{})
		if err := runner.Run(ctx, measure.SmallBatch(random.Search, searchBlocks), seen, nil); err != nil {
			return nil, err
		}
		return seen.Samples.Mean, nil
	})
	if err != nil {
		return 0, err
	}
	return found[0], nil
}

// tailDraws makes draws that drift one way along one asset's direction, both picked at random. The weight is their
// likelihood ratio where they have gone far enough to count, and 0 elsewhere.
func tailDraws(m *model.Model, src registry.Source) (draws registry.Draws, weight registry.Vec) {
	assets := min(len(m.Market.Assets), mostAssetsSearched)
	ways := float64(2 * assets)
	picked := src.Normal(0).NormCDF().Scale(ways).Floor()
	direction := make([]registry.Vec, m.Process.Drivers())
	for slot := range assets {
		reached := func(way int) registry.Vec { return registry.Const(float64(way) - 0.5).Less(picked) }
		up := reached(2 * slot).Sub(reached(2*slot + 1))
		down := reached(2*slot + 1).Sub(reached(2*slot + 2))
		for driver, loading := range m.Direction(slot) {
			direction[driver] = direction[driver].Add(up.Sub(down).Scale(loading))
		}
	}
	draws = src.Plain()
	horizon := src.Times[len(src.Times)-1]
	var distance registry.Vec
	for step, normals := range draws.Normals {
		share := math.Sqrt((src.Times[step+1] - src.Times[step]) / horizon)
		for driver, loading := range direction {
			normals[driver] = normals[driver].Add(loading.Scale(rareDrift * share))
			distance = distance.Add(loading.Mul(normals[driver]).Scale(share))
		}
	}
	ratio := distance.Scale(-rareDrift).Shift(rareDrift * rareDrift / 2).Exp().Scale(ways)
	return draws, ratio.Mul(registry.Const(rareFrom).Less(distance))
}
