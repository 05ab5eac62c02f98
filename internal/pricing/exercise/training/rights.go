package training

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regressors"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/simulate"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// A policy for a contract's Rights sorts the paths, on each turn, into situations by the decisions made so far. Each
// situation has a rule for each offer, which regresses what taking the offer brings, less what passing it brings, on the
// same path and under the policy's later rules (offers.go).
//
// Those outcomes come in one of two ways. If the decisions can leave only a few states, each is a situation, and an
// induction keeps its outcome on every training path (situations.go, backward.go). Otherwise a situation is just the
// counts of rights left, and each turn simulates its choices to the end, from random earlier decisions (rollout.go).

// fitRights trains a policy for a contract's Rights.
func fitRights(ctx context.Context, m *model.Model, pricingPaths, threads int) (*exercise.Policy, error) {
	if m.Compiled.Turns == nil {
		return &exercise.Policy{}, nil
	}
	selector := regressors.NewSelector(m)
	paths := min(max(pricingPaths/2, fewestTrainingPaths), mostTrainingPaths)
	policy, err := induce(ctx, selector, paths, threads)
	if errors.Is(err, errManyStates) {
		policy, err = rollOut(ctx, selector, paths, threads)
	}
	if err != nil || m.Given != nil {
		return policy, err
	}
	policy.Regret, err = regretOfRights(ctx, selector, policy, threads)
	return policy, err
}

// lastTurns is the last date on which each right is left to the policy, or 0 if there is none.
func lastTurns(m *model.Model) []int {
	last := make([]int, len(m.Contract.Rights))
	for _, d := range m.Compiled.Turns {
		for _, offer := range m.Contract.Dates[d].Offers {
			last[offer.Right] = d
		}
	}
	return last
}

// anyFlag is set where any of some flags is.
func anyFlag(flags []graph.Ref) (some graph.Ref) {
	for _, flag := range flags {
		some = graph.Or(some, flag)
	}
	return some
}

// regretBlocks is how many blocks of paths measure a policy's regret, which need be known only roughly.
const regretBlocks = 32

// regretOfRights follows a policy on fresh paths, and adds up what its second opinions charge it. A right can be lost only
// once, so a path keeps its largest charge from one use to the next. The two sides' losses are added, not set off.
func regretOfRights(ctx context.Context, selector *regressors.Selector, policy *exercise.Policy, threads int) (float64, error) {
	m := selector.Model
	f := exercise.NewFollower(policy, selector)
	f.Charges = make([]graph.Ref, len(policy.Turns))
	entries := m.Plain().Following(f.Decide).Settle(nil, nil).Entries
	var total, largest graph.Ref
	for turn, t := range policy.Turns {
		entry := entries[t.Date]
		largest = graph.Max(largest, graph.Where(entry.Alive, f.Charges[turn]))
		used := anyFlag(entry.Taken)
		total = graph.Add(total, graph.Where(used, largest))
		largest = graph.Select(used, graph.Const(0), largest)
	}
	columns, err := simulate.Fresh(ctx, m, []graph.Ref{graph.Add(total, largest)}, regretBlocks, threads)
	if err != nil {
		return 0, err
	}
	regret := floats.Sum(columns[0]) / (regretBlocks * vm.Block)
	if !numeric.IsFinite(regret) {
		return 0, exercise.ErrNotFinite
	}
	return regret, nil
}
