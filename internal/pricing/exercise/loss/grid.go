package loss

import (
	"context"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/liveness"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regressors"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/simulate"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// Where there is no lattice, the loss to an American grid is sized by handicapping the policy on the same paths.
//
// If the exercise value has no peak, the best policy on the grid loses a quarter of what a delay of one step costs.
// The loss is the carry times the variance of the overshoot of the boundary, and for a Gaussian random walk that
// variance is a quarter of a step's. A delay changes little on any path, so its cost is measured well. If the value
// has a peak, the loss goes as the root of the step, so it equals the further loss from using every fourth date.

const (
	// These turn the cost of each handicap into a size. They lie a little above the theory's 1/4 and 1.
	delayFactor, thinningFactor = 0.3, 1.5
	thinningStride              = 4
	// The handicap runs on one path for so many of the pricing run's, within a range. More would narrow its error,
	// which is added to the size twice over.
	pathsPerHandicapped                      = 16
	fewestHandicapBlocks, mostHandicapBlocks = 4, 256
)

func gridLoss(ctx context.Context, m *model.Model, policy *exercise.Policy, paths, threads int) (float64, error) {
	decide := policy.Decider(m)
	handicapped, factor := delayed(decide), delayFactor
	if m.Contract.Exercise.Rights > 1 || mayPeak(m) {
		handicapped, factor = thinned(decide, exercise.OfferedEvery(m.Contract, thinningStride)), thinningFactor
	}
	blocks := min(max(paths/pathsPerHandicapped/vm.Block, fewestHandicapBlocks), mostHandicapBlocks)
	cost, stdErr, err := difference(ctx, m, decide, handicapped, blocks, threads)
	if math.IsNaN(cost + stdErr) {
		return 0, exercise.ErrNotFinite
	}
	return factor * (math.Abs(cost) + 2*stdErr), err
}

// mayPeak reports whether the value of exercise between two dates can peak, or be lost to a hit.
func mayPeak(m *model.Model) bool {
	peaks := liveness.Analyse(m).Peaks(m.Contract)
	for d, date := range m.Contract.Dates {
		if date.Sampled && peaks[d] || date.Hit != nil && !date.Stop.Is(0) {
			return true
		}
	}
	return false
}

// delayed puts off each exercise on the grid to the next date.
func delayed(decide model.Decider) model.Decider {
	return func(p *model.Path, d, rights int) (exercise graph.Ref) {
		dates := p.Model.Contract.Dates
		if !dates[d].Sampled {
			exercise = decide(p, d, rights)
		}
		previous := d - 1
		for previous >= 0 && !dates[previous].Exercisable {
			previous--
		}
		if previous >= 0 && dates[previous].Sampled {
			exercise = graph.Or(exercise, decide(p, previous, rights))
		}
		return exercise
	}
}

// thinned exercises only on some dates.
func thinned(decide model.Decider, offered []bool) model.Decider {
	return func(p *model.Path, d, rights int) graph.Ref {
		if !offered[d] {
			return graph.Bool(false)
		}
		return decide(p, d, rights)
	}
}

// difference is the mean gain of one decider over another on the same paths. Each martingale's change between the
// two ends of a path is a control.
func difference(ctx context.Context, m *model.Model, a, b model.Decider, blocks, threads int) (mean, stdErr float64, err error) {
	p := m.Plain()
	first, second := p.Following(a).Settle(a, nil), p.Following(b).Settle(b, nil)
	martingales := regressors.NewSelector(m).Martingales(p)
	controls := make([]graph.Ref, len(martingales(0)))
	for d := range m.Contract.Dates {
		ends := graph.Exact(kernel.Sub, first.Entries[d].Ends, second.Entries[d].Ends)
		for j, martingale := range martingales(d) {
			controls[j] = graph.Add(controls[j], graph.Mul(ends, martingale))
		}
	}
	outputs := slices.Concat(controls, []graph.Ref{graph.Sub(first.Total, second.Total)})
	columns, err := simulate.Fresh(ctx, m, outputs, blocks, threads)
	if err != nil {
		return 0, 0, err
	}
	paths := blocks * vm.Block
	design := regression.Design{Controls: columns[:len(controls)]}
	fitter := regression.NewFitter(m.Setup.Kernels, m.Setup.Programs, threads)
	solution, err := fitter.Regress(ctx, design, columns[len(controls)], slices.Repeat([]float64{1}, paths))
	if err != nil {
		return 0, 0, err
	}
	return solution.Coefficients[0], solution.Deviation / math.Sqrt(float64(paths)), nil
}
