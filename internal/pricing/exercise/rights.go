package exercise

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// A policy for a contract's Rights sorts the paths, on each turn, into situations by the decisions made so far. Each
// situation has a rule for each offer, which regresses what taking the offer brings, less what passing it brings, on the
// same path and under the policy's later rules (judge.go).
//
// Those outcomes come in one of two ways. If the decisions can leave only a few states, each is a situation, and an
// induction keeps its outcome on every training path (situations.go, backward.go). Otherwise a situation is just the
// counts of rights left, and each turn simulates its choices to the end, from random earlier decisions (rollout.go).

// Turn is how a policy decides on one date.
type Turn struct {
	Date int
	// Features names those that its functions are of.
	Features   []string
	Situations []Situation
}

// Situation is some of the paths on a turn. Its choices are to pass all the date's offers, and then to take each.
type Situation struct {
	// Next has the next turn's situation after each choice, or noSituation where nothing is left to decide.
	Next []int
	// Rules has one for each offer, or none at all.
	Rules []OfferRule
}

const (
	noSituation = -1
	passAll     = 0 // The first choice.
)

// OfferRule says where an offer is taken. Where no regime applies, it is passed.
type OfferRule struct {
	// Paying limits that to paths where its value is positive.
	Paying bool
	// Flags are the features that tell the regimes apart.
	Flags   []int
	Regimes []Regime
}

// Regime is a rule on the paths whose flags spell some bits.
type Regime struct {
	Bits int
	// Gain is what the holder gains if the offer is taken rather than passed, discounted to now.
	Gain Surface
	// Boundary describes the rule for the user, and may be nil. Paths is how many it was fitted on.
	Boundary *Boundary
	Paths    int

	// Only training needs the rest. A second opinion holds where the size of the gain is within a band, and stdErr is
	// about the gain's own error near the boundary.
	second       *Surface
	band, stdErr float64
	// noiseShare is how much of that error is charged. The more second opinions there are, the less it needs to be.
	noiseShare float64
}

// fitRights trains a policy for a contract's Rights.
func fitRights(ctx context.Context, m *model.Model, pricingPaths, threads int) (*Policy, error) {
	if m.Compiled.Turns == nil {
		return &Policy{}, nil
	}
	chooser := newChooser(m)
	paths := min(max(pricingPaths/2, fewestTrainingPaths), mostTrainingPaths)
	policy, err := induce(ctx, chooser, paths, threads)
	if errors.Is(err, errManyStates) {
		policy, err = rollOut(ctx, chooser, paths, threads)
	}
	if err != nil || m.Given != nil {
		return policy, err
	}
	policy.Regret, err = regretOfRights(ctx, m, policy, threads)
	return policy, err
}

// BoundaryOf is that of an offer's rule with the most training paths, in the first situation that has one, or nil.
func (policy *Policy) BoundaryOf(date, offer int) (boundary *Boundary) {
	turn, found := policy.turnOn(date)
	if !found {
		return nil
	}
	for _, situation := range policy.Turns[turn].Situations {
		if situation.Rules == nil || boundary != nil {
			continue
		}
		most := 0
		for _, regime := range situation.Rules[offer].Regimes {
			if regime.Boundary != nil && regime.Paths > most {
				most = regime.Paths
				boundary = regime.Boundary
			}
		}
	}
	return boundary
}

func (policy *Policy) turnOn(date int) (turn int, found bool) {
	return slices.BinarySearchFunc(policy.Turns, date, func(t Turn, date int) int { return t.Date - date })
}

// holding is how many uses are left of each right.
type holding []int

func fullHolding(rights []*terms.Exercise) (h holding) {
	for _, right := range rights {
		h = append(h, right.Unused())
	}
	return h
}

// after is the holding once a right is used, and whether that ends the contract.
func (h holding) after(rights []*terms.Exercise, right int) (left holding, ends bool) {
	left = slices.Clone(h)
	left[right]--
	return left, left[right] == 0 && !rights[right].CarriesOn
}

// beyond leaves out the rights that have no turn after a date, given the last of each.
func (h holding) beyond(date int, lastTurns []int) holding {
	left := slices.Clone(h)
	for right, last := range lastTurns {
		if last <= date {
			left[right] = 0
		}
	}
	return left
}

func (h holding) isEmpty() bool { return slices.Max(h) <= 0 }

func (h holding) key() string { return fmt.Sprint([]int(h)) }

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
