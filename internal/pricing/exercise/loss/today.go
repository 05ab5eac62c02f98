package loss

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/simulate"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// A right on a grid is used sooner than one that is open at every instant: its boundary lies short of the true one by 0.58 of
// a step's deviation (Broadie, Glasserman and Kou, "A continuity correction for discrete barrier options", 1997). From a spot
// between the two, the policy exercises today where it should wait. That loses little, but the Greeks jump at the boundary.

const (
	// From the true boundary, 72% of the paths that wait would exercise on the next date. A call is close up to this share,
	// which leaves room for the policy's own error.
	clearChance = 0.9
	// mostLostToday is what exercising too soon can lose, as a share of a step's carry. It is the square of that 0.58.
	mostLostToday = 0.34
)

// Today is what a policy does with an American right today.
type Today int

// A right that is JustUsed might be better kept.
const (
	NotUsed Today = iota
	JustUsed
	ClearlyUsed
)

// judgeToday also gives the most that today's decision loses.
func judgeToday(ctx context.Context, m *model.Model, policy *exercise.Policy, threads int) (today Today, loss float64, err error) {
	dates := m.Contract.Dates
	next := slices.IndexFunc(dates, func(date terms.Date) bool { return date.Sampled })
	if next < 0 {
		return NotUsed, 0, nil
	}
	right, found := americanUsedToday(m, policy)
	if !found {
		return NotUsed, 0, nil
	}
	decide := policy.Decider(m)
	waits := func(p *model.Path, d, n int) graph.Ref {
		if m.Grid.Point[d] == 0 {
			return graph.Bool(false)
		}
		return decide(p, d, n)
	}
	used, err := simulate.Fresh(ctx, m, []graph.Ref{usedBy(m, waits, right, m.Grid.Point[next])}, fewestHandicapBlocks, threads)
	if err != nil || stat.Mean(used[0], nil) > clearChance {
		return ClearlyUsed, 0, err
	}
	waitsOneStep := func(p *model.Path, d, n int) graph.Ref {
		if d == next && (m.Contract.Rights == nil || dates[d].Offers[n].Right == right) {
			return graph.Bool(true)
		}
		return waits(p, d, n)
	}
	carry, _, err := difference(ctx, m, decide, waitsOneStep, fewestHandicapBlocks, threads)
	return JustUsed, mostLostToday * math.Abs(carry), err
}

// americanUsedToday is the place of such a right among the contract's, or 0 for a lone one.
func americanUsedToday(m *model.Model, policy *exercise.Policy) (right int, found bool) {
	if m.Contract.Rights == nil {
		return 0, endsToday(policy, m)
	}
	for right, its := range m.Contract.Rights {
		if its.Dates == nil && usedBy(m, policy.Decider(m), right, 0).Is(1) {
			return right, true
		}
	}
	return 0, false
}

// usedBy flags the paths on which a decider has used a right by a point of the grid.
func usedBy(m *model.Model, decide model.Decider, right, point int) (used graph.Ref) {
	for d, entry := range m.Plain().Following(decide).Settle(decide, nil).Entries {
		if m.Grid.Point[d] > point {
			break
		}
		used = graph.Or(used, entry.Exercised)
		for j, offer := range m.Contract.Dates[d].Offers {
			if offer.Right == right {
				used = graph.Or(used, entry.Taken[j])
			}
		}
	}
	return used
}
