// Package exercise fits exercise policies, applies them, and bounds how good they are.
//
// [Fit] simulates a history of training paths and works back through it, regressing what waiting brings on each date's
// features, as in Longstaff and Schwartz, "Valuing American options by simulation" (2001). The [Policy] that results is
// plain data, and its [Policy.Decider] builds each decision into a path's graph. [DualGap] bounds what a better policy
// could gain. All three take their cash, stops and exercise values from the model's ledger.
package exercise

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// Policy says when to exercise. It is plain data, so that it can be sent to a worker.
type Policy struct {
	// Dates has a decision for each of the contract's dates.
	Dates []Decision
	// Regressors names, for the user, the features that some rule looks at.
	Regressors []string
	// Paths is how many it was trained on.
	Paths int
	// Starved is set if training saw too few paths of some kind that the decision may turn on.
	Starved bool
}

// Decision is how one date decides. Where no rule applies, the right is kept.
type Decision struct {
	Rules []Rule
	// Paying limits exercise to paths where the value is positive.
	Paying bool
	// AboveEuropean is set where waiting is worth at least the European value.
	AboveEuropean bool
}

// Rule decides for one count of rights, in one regime.
type Rule struct {
	Rights int
	// Regime has a bit for each of the date's flags.
	Regime int
	// Always is set for a decision today, which is made once and for all.
	Always bool

	// Keep is the value of keeping the right, discounted to now.
	Keep regression.Function

	// Boundary is the best single level of a lone asset's price, and Sharp is set if the rule is just that.
	Boundary *Boundary
	Sharp    bool
	// Paths is how many it was fitted on.
	Paths int
}

// Boundary says to exercise below a price, or above it.
type Boundary struct {
	Level float64
	Above bool
	// Open is set if every path that could exercise did, so that Level is only the last price seen.
	Open bool
}

// Decider applies the policy to paths of the model that it was fitted to, or of one with an input moved.
func (policy *Policy) Decider(fitted *model.Model) model.Decider {
	chooser := newChooser(fitted)
	return func(p *model.Path, d, rights int) (exercise graph.Ref) {
		decision := policy.Dates[d]
		value := p.Due(d).Value
		var f *features
		for _, rule := range decision.Rules {
			if rule.Rights != rights {
				continue
			}
			if rule.Always {
				return graph.Bool(true)
			}
			if f == nil {
				f = new(chooser.features(p, d))
			}
			// The rule's own discount keeps it the same rule when rates are moved.
			present := graph.Scale(value, fitted.Discount(d))
			yes := rule.apply(decision, f, present, fitted.Contract.Exercise.ByIssuer)
			exercise = graph.Exact(kernel.Add, exercise, inRegime(yes, rule.Regime, f.flags))
		}
		if decision.Paying {
			exercise = graph.Both(exercise, graph.Above(value, 0))
		}
		return exercise
	}
}

// inRegime limits a flag to the paths whose flags spell a regime.
func inRegime(yes graph.Ref, regime int, flags []graph.Ref) graph.Ref {
	for bit, flag := range flags {
		if regime>>bit&1 == 0 {
			flag = graph.Not(flag)
		}
		yes = graph.And(yes, flag)
	}
	return yes
}

// apply is where the rule exercises, for a value that is discounted to now.
func (r *Rule) apply(decision Decision, f *features, value graph.Ref, byIssuer bool) graph.Ref {
	if r.Sharp {
		return r.Boundary.apply(f.values[0])
	}
	keep := r.Keep.At(f.values)
	if decision.AboveEuropean {
		keep = graph.Max(keep, f.values[f.european])
	}
	if byIssuer {
		return graph.Less(value, keep)
	}
	return graph.Less(keep, value)
}

func (b *Boundary) apply(price graph.Ref) graph.Ref {
	switch {
	case b.Open:
		return graph.Bool(true)
	case b.Above:
		return graph.Above(price, b.Level)
	}
	return graph.Below(price, b.Level)
}
