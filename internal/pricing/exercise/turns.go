package exercise

import (
	"slices"
)

// Turn is how a policy decides on one date.
type Turn struct {
	Date int
	// Features names those that its functions are of.
	Features   []string
	Situations []Situation
}

// Situation is some of the paths on a turn. Its choices are to pass all the date's offers, and then to take each.
type Situation struct {
	// Next has the next turn's situation after each choice, or NoSituation where nothing is left to decide.
	Next []int
	// Rules has one for each offer, or none at all.
	Rules []OfferRule
}

const (
	// NoSituation follows a choice that leaves nothing to decide.
	NoSituation = -1
	// PassAll is the first choice.
	PassAll = 0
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
	Gain GainFunction
	// Boundary describes the rule for the user, and may be nil. Paths is how many it was fitted on.
	Boundary *Boundary
	Paths    int

	// Only training needs this, so it is not sent to workers.
	doubt Doubt
}

// BoundaryOf is that of an offer's rule with the most training paths, in the first situation that has one, or nil.
func (policy *Policy) BoundaryOf(date, offer int) (boundary *Boundary) {
	turn, found := policy.TurnOn(date)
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

// TurnOn finds the turn of a date.
func (policy *Policy) TurnOn(date int) (turn int, found bool) {
	return slices.BinarySearchFunc(policy.Turns, date, func(t Turn, date int) int { return t.Date - date })
}
