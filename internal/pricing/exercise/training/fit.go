// Package training fits exercise policies.
//
// A lone plain right is left to package markov where that can value it. Otherwise a history of training paths is simulated
// (history.go), and an induction works back through it (induction.go, rule.go), regressing what waiting brings on each
// date's features, as in Longstaff and Schwartz, "Valuing American options by simulation" (2001).
//
// Any other Rights may change the contract's state, and have a training of their own, which rights.go describes.
package training

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/markov"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regressors"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// A scatter of spots is this many times as wide as the last prices, but its logs deviate by no more than widestScatter.
// A wider one reaches rarer states, and leaves fewer paths for the usual ones. Both were set by trial.
const (
	scatterFactor = 2
	widestScatter = 1.5
)

// Fit finds a policy for a run of so many paths. A user who says how to regress gets a regression.
func Fit(ctx context.Context, m *model.Model, pricingPaths, threads int) (*exercise.Policy, error) {
	if m.Contract.Rights != nil {
		return fitRights(ctx, m, pricingPaths, threads)
	}
	if right := m.Contract.Exercise; right.Regressors == nil && right.Basis == "" && right.Degree == 0 {
		policy, err := markov.Tune(ctx, m)
		if !errors.Is(err, markov.ErrNoChain) {
			return policy, err
		}
	}
	return regress(ctx, m, pricingPaths, threads)
}

// regress trains a policy on paths of its own.
func regress(ctx context.Context, m *model.Model, pricingPaths, threads int) (*exercise.Policy, error) {
	selector := regressors.NewSelector(m)
	policy, err := train(ctx, selector, nil, pricingPaths, threads)
	if err != nil || !policy.TooFewPaths {
		return policy, err
	}
	// Where ordinary paths seldom reach what matters, they start again from a wide scatter of spots. What
	// follows a given state does not depend on how a path got there, so the fit stays valid.
	widths, err := scatterWidths(m)
	if err != nil {
		return nil, err
	}
	if widths == nil { // Nothing is random, or the paths are given, so training saw all that there is.
		policy.TooFewPaths = false
		return policy, nil
	}
	return train(ctx, selector, widths, pricingPaths, threads)
}

// scatterWidths is the deviation of each asset's log spot in a scatter, or nil if there can be none.
func scatterWidths(m *model.Model) ([]float64, error) {
	const noWidth = 1e-9
	widths, err := m.Deviations()
	for slot, deviation := range widths {
		spot := max(math.Abs(m.Market.Assets[slot].Spot), 1e-300)
		widths[slot] = min(scatterFactor*deviation/spot, widestScatter)
	}
	if !slices.ContainsFunc(widths, func(width float64) bool { return width > noWidth }) {
		return nil, err
	}
	return widths, err
}

// train fits a policy, and fits it again on more paths if the first were too few.
func train(ctx context.Context, selector *regressors.Selector, scatter []float64, pricingPaths, threads int) (*exercise.Policy, error) {
	script, err := newScript(selector, scatter)
	if err != nil {
		return nil, err
	}
	paths := script.trainingPaths(pricingPaths, 0)
	in := newInduction(script, paths, threads)
	if err := in.workBack(ctx); err != nil {
		return nil, err
	}
	needed := in.pathsNeeded()
	if needed == 0 {
		return in.policy, nil
	}
	if more := script.trainingPaths(pricingPaths, needed); more > paths {
		in = newInduction(script, more, threads)
		if err := in.workBack(ctx); err != nil {
			return nil, err
		}
	}
	return in.policy, nil
}
