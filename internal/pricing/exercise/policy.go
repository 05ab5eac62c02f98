// Package exercise fits exercise policies by regression, applies them, and bounds how good they are. The method
// is that of Longstaff and Schwartz, "Valuing American options by simulation" (2001).
package exercise

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// Policy is plain data, so that it can be sent to a worker.
type Policy struct {
	Dates      []Decision // one for each of the contract's
	Regressors []string
	Paths      int // that it was trained on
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

// Rule decides for one count of rights, in one regime of the flags.
type Rule struct {
	Rights, Regime int
	// Always is set for a decision today, which is made once and for all.
	Always bool

	// The value of keeping the right, discounted to now, is linear in the shape's terms and the other axes.
	Shape        Shape
	Axes         []Axis
	Coefficients []float64

	// Boundary is the best single level of a lone asset's price, and Sharp is set if the rule is just that.
	Boundary *Boundary
	Sharp    bool
	Paths    int
}

// Boundary says to exercise below a price, or above it.
type Boundary struct {
	Level float64
	Above bool
	// Open is set if every path that could exercise did, so that Level is only the last price seen.
	Open bool
}

// Continuation is the rule's value of keeping the right.
func (r *Rule) Continuation(values []graph.Ref) (sum graph.Ref) {
	x := make([]graph.Ref, len(r.Axes))
	for k, axis := range r.Axes {
		if x[k] = values[axis.Feature]; k < r.Shape.Variables {
			x[k] = graph.Clamp(x[k], graph.Const(axis.Low), graph.Const(axis.High))
		}
		x[k] = axis.standardise(x[k])
	}
	for k, term := range append(r.Shape.terms(x[:r.Shape.Variables]), x[r.Shape.Variables:]...) {
		sum = graph.Add(sum, graph.Scale(term, r.Coefficients[k]))
	}
	return sum
}

// Decider applies the policy to paths of the model that it was fitted to, or of one with an input moved.
func (policy *Policy) Decider(fitted *model.Model) model.Decider {
	s := newDesign(fitted)
	return func(p *model.Path, d, rights int) (exercise graph.Ref) {
		decision := policy.Dates[d]
		var f *features
		value := p.Of(fitted.Contract.Dates[d].Value)
		for _, rule := range decision.Rules {
			if rule.Rights != rights {
				continue
			}
			if rule.Always {
				return graph.Bool(true)
			}
			if f == nil {
				f = new(s.features(p, d))
			}
			yes := s.applyRule(&rule, decision, f, graph.Scale(value, fitted.Discount(d)))
			for bit, flag := range f.flags {
				if rule.Regime>>bit&1 == 0 {
					flag = graph.Not(flag)
				}
				yes = graph.And(yes, flag)
			}
			exercise = graph.Exact(kernel.Add, exercise, yes)
		}
		if decision.Paying {
			exercise = graph.Both(exercise, graph.Above(value, 0))
		}
		return exercise
	}
}

func (s *design) applyRule(rule *Rule, decision Decision, f *features, value graph.Ref) graph.Ref {
	if b := rule.Boundary; rule.Sharp && b.Open {
		return graph.Bool(true)
	} else if rule.Sharp && b.Above {
		return graph.Above(f.values[0], b.Level)
	} else if rule.Sharp {
		return graph.Below(f.values[0], b.Level)
	}
	keep := rule.Continuation(f.values)
	if decision.AboveEuropean {
		keep = graph.Max(keep, f.values[f.european])
	}
	if s.model.Contract.Exercise.ByIssuer {
		return graph.Less(value, keep)
	}
	return graph.Less(keep, value)
}
