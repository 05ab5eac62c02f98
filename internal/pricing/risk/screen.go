package risk

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
)

// standing is what can be done for an input.
type standing int

const (
	inside    standing = iota // It can be nudged, and differentiated along each path.
	atEdge                    // It can move only one way, or hardly at all, so it is left to a finite difference.
	rigid                     // It is a count or a date.
	onJump                    // The price jumps at its very value.
	offPolicy                 // The exercise policy holds only at its very value, so each move needs another.
)

// screen finds each input's standing.
func (p *Plan) screen(ctx context.Context) ([]standing, error) {
	standings := make([]standing, len(p.inputs))
	for i, in := range p.inputs {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if in.inside {
			continue
		}
		blocked, optional := 0, in.optional
		for _, side := range []float64{1, -1} {
			_, err := p.origin.withoutPolicy().moved(move{i, side * probeShare * in.step})
			if isInvalid(err) {
				blocked++
				optional = optional && !errors.Is(err, model.ErrObservesMore)
			} else if err != nil {
				return nil, err
			}
		}
		if blocked == 2 && optional {
			standings[i] = rigid
		} else if blocked > 0 {
			standings[i] = atEdge
		}
	}
	return standings, nil
}

// nudges moves each input that is inside by a share of its own. Those of successive inputs go up and down by the golden
// ratio, so that no two are near each other.
func (p *Plan) nudges(standings []standing) (moves []move) {
	for i, in := range p.inputs {
		if standings[i] == inside {
			_, fraction := math.Modf(float64(i+1) * math.Phi)
			moves = append(moves, move{i, (1 + fraction) * nudgeShare * in.step})
		}
	}
	return moves
}

// screenJumps finds the inputs at whose very value the price jumps, such as a number that is tested for equality, or a
// level on which today's spot stands. It then finds those at which only the exercise policy does.
func (p *Plan) screenJumps(ctx context.Context, standings []standing) error {
	err := findJumps(ctx, p.origin.withoutPolicy(), p.nudges(standings), func(input int) { standings[input] = onJump })
	if err != nil || !p.origin.model().Contract.HasExercise() {
		return err
	}
	return findJumps(ctx, p.origin, p.nudges(standings), func(input int) { standings[input] = offPolicy })
}

// findJumps tries some nudges all at once, and halves the list only if that shows a jump.
func findJumps(ctx context.Context, at point, nudges []move, found func(input int)) error {
	if len(nudges) == 0 {
		return nil
	}
	jumps, err := jumpsUnder(ctx, at, nudges)
	switch {
	case err != nil || !jumps:
		return err
	case len(nudges) == 1:
		found(nudges[0].input)
		return nil
	}
	half := len(nudges) / 2
	if err := findJumps(ctx, at, nudges[:half], found); err != nil {
		return err
	}
	return findJumps(ctx, at, nudges[half:], found)
}

// jumpsUnder reports whether some nudges, made one way or the other, clearly change what any of a block of paths pays.
func jumpsUnder(ctx context.Context, at point, nudges []move) (bool, error) {
	const clearShare = 1e-3 // This is thousands of times what a nudge does to a smooth payment.
	e, g := at.estimator(), graph.New()
	draws := e.Draws(g)[0]
	values := []graph.Ref{e.OnePathUnder(g, at.model(), draws).Payoff()}
	for _, side := range []float64{1, -1} {
		moves := slices.Clone(nudges)
		for k := range moves {
			moves[k].by *= side
		}
		moved, err := at.moved(moves...)
		if isInvalid(err) {
			return true, nil
		}
		if err != nil {
			return false, err
		}
		values = append(values, moved.estimator().OnePathUnder(g, moved.model(), draws).Payoff())
	}
	measure, err := e.Compile(sampling.Outputs{Summed: values})
	if err != nil {
		return false, err
	}
	seen, largest := make([][]float64, len(values)), 0.0
	err = measure.Visit(ctx, measure.SmallBatch(random.Probe, 1), func(_, output int, paid []float64) bool {
		seen[output] = slices.Clone(paid)
		largest = max(largest, slices.Max(paid), -slices.Min(paid))
		return false
	})
	if err != nil {
		return false, err
	}
	// One path may differ by the chance of lying on a boundary.
	differing := 0
	for path, paid := range seen[0] {
		if max(math.Abs(seen[1][path]-paid), math.Abs(seen[2][path]-paid)) > clearShare*largest {
			differing++
		}
	}
	return differing > 1, nil
}
