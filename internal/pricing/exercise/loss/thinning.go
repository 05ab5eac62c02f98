package loss

import (
	"context"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

const (
	// A handicap takes every other date from a right, and halvingFactor turns its cost into a size. Where the loss to the
	// dates goes as the root of their spacing, as beside a cap or the level of a `when`, theory gives 1/(√2 − 1) in the
	// limit. By trial against finite differences that falls up to a tenth short, so a quarter is added.
	halvingFactor = 1.25 / (math.Sqrt2 - 1)
	// pathsPerHalved is how many of the pricing run's paths there are for each that measures this cost.
	pathsPerHalved = 4
)

// lossToDates sizes what is lost by using rights on fewer dates than the contract gives: those of an American grid, or
// those that training could afford. Each side in turn is handicapped to fewer still.
func lossToDates(ctx context.Context, m *model.Model, policy *exercise.Policy, paths, threads int) (loss float64, err error) {
	blocks := min(max(paths/pathsPerHalved/vm.Block, fewestHandicapBlocks), mostHandicapBlocks)
	for _, issuer := range []bool{false, true} {
		withheld := withheldOffers(policy, m, issuer)
		if len(withheld) == 0 {
			continue
		}
		decide := policy.Decider(m)
		handicapped := func(p *model.Path, d, offer int) graph.Ref {
			if withheld[offerPlace{date: d, offer: offer}] {
				return graph.Bool(false)
			}
			return decide(p, d, offer)
		}
		cost, stdErr, err := difference(ctx, m, decide, handicapped, blocks, threads)
		if err != nil {
			return 0, err
		}
		if math.IsNaN(cost + stdErr) {
			return 0, exercise.ErrNotFinite
		}
		loss += halvingFactor * (math.Abs(cost) + stdErr)
	}
	return loss, nil
}

type offerPlace struct{ date, offer int }

// withheldOffers are those that the handicap takes from one side, counting back from each right's last.
func withheldOffers(policy *exercise.Policy, m *model.Model, issuer bool) map[offerPlace]bool {
	withheld := map[offerPlace]bool{}
	seen := make([]int, len(m.Contract.Rights))
	for _, turn := range slices.Backward(policy.Turns) {
		date := &m.Contract.Dates[turn.Date]
		for j, offer := range date.Offers {
			right := m.Contract.Rights[offer.Right]
			standsForOthers := right.Dates == nil && date.Sampled || slices.Contains(policy.Thinned, offer.Right)
			hasRule := func(s exercise.Situation) bool { return s.Rules != nil && s.Rules[j].Regimes != nil }
			if right.ByIssuer != issuer || !standsForOthers || !slices.ContainsFunc(turn.Situations, hasRule) {
				continue
			}
			seen[offer.Right]++
			if seen[offer.Right]%2 != 0 {
				withheld[offerPlace{date: turn.Date, offer: j}] = true
			}
		}
	}
	return withheld
}
