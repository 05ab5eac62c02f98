// Package exercise has the [Policy] that decides early exercise. It is plain data, and its [Policy.Decider] builds each
// decision into a path's graph, so the price always comes from simulation.
//
// The packages below this one find a policy and measure it. All take their cash, stops and exercise values from the
// model's ledger.
//
//	training    finds a policy, by regression on training paths unless package markov can
//	markov      finds the best policy of a contract on one lognormal price, on a lattice
//	touch       lets an American right be used between the dates of its grid
//	loss        estimates what the grid and the policy still lose
//	dual        bounds what the policy loses
//
// They rest on liveness, which finds a contract's state; on regressors, which turns that into what a rule looks at; on
// simulate, which runs their paths; and on regression and lattice, which know no contract.
package exercise

import (
	"errors"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regressors"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// Policy says when to exercise. It is plain data, so that it can be sent to a worker.
type Policy struct {
	// Dates has a decision for each of the contract's dates.
	Dates []Decision
	// Turns takes its place if the contract has Rights.
	Turns []Turn
	// Thinned lists the rights that have rules on only some of their dates.
	Thinned []int
	// Warnings say where the rules of those turns fall short.
	Warnings []string
	// Regressors names, for the user, the features that some rule looks at.
	Regressors []string

	// Tuned is set if the policy comes from a lattice. Waiting is then the lattice's price if no right is used today:
	// on the contract's own dates, and for an American right on each thinning of them too.
	Tuned   bool
	Waiting []float64

	// The rest is of a regression. Paths is how many it was trained on.
	Paths int
	// TooFewPaths is set if training saw too few paths of some kind that the decision may turn on.
	TooFewPaths bool
	// Regret estimates what the policy loses on a training path. If those began from a scatter of spots, ScatteredValue
	// is the mean size of what they were paid.
	Regret, ScatteredValue float64
}

// Decision is how one date decides. Where no rule applies, the right is kept.
type Decision struct {
	Rules []Rule
	// Paying limits exercise to paths where the value is positive.
	Paying bool
	// AboveEuropean is set where waiting is worth at least the European value, if there is one.
	AboveEuropean bool
}

// Rule decides for one count of rights, on the paths in one state.
type Rule struct {
	Rights int
	// A regression's rule is for one Regime, which has a bit for each of the date's flags. A tuned rule is for the
	// paths that lie in all the ranges of its Cell.
	Regime int
	Cell   []Range

	// The rule exercises Always, or else in its Region if it has one, or else where that beats Keep, which is the value
	// of keeping the right, discounted to now.
	Always bool
	Region *Region
	Keep   regression.Function

	// Boundary describes the rule for the user by one level of a lone asset's price. It may be nil.
	Boundary *Boundary
	// Paths is how many it was fitted on.
	Paths int
}

// Range holds where a node of the contract lies between two ends, which may be infinite.
type Range struct {
	// Node is a place in the cone of the compiled contract's function.
	Node      int
	Low, High float64
}

// Boundary says to exercise below a price, or above it.
type Boundary struct {
	Level float64
	Above bool
}

// Boundary is that of the rule with the most training paths, among those for a count of rights. It may be nil.
func (d Decision) Boundary(rights int) (boundary *Boundary) {
	most := -1
	for _, rule := range d.Rules {
		if rule.Boundary != nil && rule.Rights == rights && rule.Paths > most {
			most = rule.Paths
			boundary = rule.Boundary
		}
	}
	return boundary
}

// Decider applies the policy to paths of the model that it was fitted to, or of one with an input moved.
func (policy *Policy) Decider(fitted *model.Model) model.Decider {
	if fitted.Contract.Rights != nil {
		return NewFollower(policy, regressors.NewSelector(fitted)).Decide
	}
	if policy.Tuned {
		return policy.decideByRegion
	}
	selector := regressors.NewSelector(fitted)
	return func(p *model.Path, d, rights int) (exercise graph.Ref) {
		decision := policy.Dates[d]
		value := p.Due(d).Value
		var f *regressors.Set
		for _, rule := range decision.Rules {
			if rule.Rights != rights {
				continue
			}
			if f == nil {
				f = new(selector.Features(p, d))
			}
			// The rule's own discount keeps it the same rule when rates are moved.
			present := graph.Scale(value, fitted.Discount(d))
			yes := rule.apply(decision, f, present, fitted.Contract.Exercise.ByIssuer)
			exercise = graph.Or(exercise, yes)
		}
		if decision.Paying && !exercise.Is(0) && p.Model.Grid.Point[d] > 0 {
			exercise = graph.Both(exercise, graph.Above(value, 0))
		}
		return exercise
	}
}

// apply is where a regression's rule exercises, for a value that is discounted to now.
func (r *Rule) apply(decision Decision, f *regressors.Set, value graph.Ref, byIssuer bool) graph.Ref {
	if r.Always {
		return graph.Bool(true)
	}
	var yes graph.Ref
	if r.Region != nil {
		yes = r.Region.holds(f.Values[0])
	} else {
		keep := r.Keep.At(f.Values)
		if decision.AboveEuropean {
			keep = graph.Max(keep, f.Values[f.European])
		}
		yes = graph.Less(keep, value)
		if byIssuer {
			yes = graph.Less(value, keep)
		}
	}
	for bit, flag := range f.Flags {
		if r.Regime>>bit&1 == 0 {
			flag = graph.Not(flag)
		}
		yes = graph.And(yes, flag)
	}
	return yes
}

// decideByRegion is the decider of a tuned policy.
func (policy *Policy) decideByRegion(p *model.Path, d, rights int) (exercise graph.Ref) {
	cone := p.Model.Compiled.Function.Cone()
	for _, rule := range policy.Dates[d].Rules {
		if rule.Rights != rights {
			continue
		}
		yes := graph.Bool(true)
		if !rule.Always {
			yes = rule.Region.holds(graph.Ref(p.Prices(d)[0]))
		}
		for _, r := range rule.Cell {
			yes = graph.And(yes, within(p.Of(cone.At(r.Node)), r.Low, r.High))
		}
		exercise = graph.Or(exercise, yes)
	}
	return exercise
}

// ErrNotFinite reports a payment that is NaN or infinite on a training path.
var ErrNotFinite = errors.New("a payment is NaN or infinite")
