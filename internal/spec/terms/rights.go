package terms

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/source"
)

// Rights take one of two forms. A lone plain right is the product's Exercise: it changes nothing that the contract pays
// later, so the ledger can apply it from outside. Any others are the product's Rights: each decision on them is an input
// of the contract's graph, and using one is an event on the paths where that input is set.

// MaxHoldings bounds the ways in which the counts of rights left can combine. Each needs rules of its own.
const MaxHoldings = 1024

// Exercise is a right to end the contract early, or to change its state.
type Exercise struct {
	Pos      source.Pos
	Dates    *Schedule // nil for an American right
	Value    *Expr     // nil if using it pays nothing
	ByIssuer bool
	Rights   int
	When     *Expr
	// CarriesOn is set if the contract goes on after the last use. Each use then carries out Set.
	CarriesOn bool
	Set       []Assignment
	Used      *Uses // nil if the spec does not say

	Basis      string // empty, like a Degree of 0, if the spec leaves it open
	Degree     int
	Regressors []*Expr
}

// Uses are the times, up to today, at which a right was used.
type Uses struct {
	Pos   source.Pos
	Times []float64
}

// IsPlain reports whether the right is always on offer on its dates, only pays, and has no past.
func (e *Exercise) IsPlain() bool { return e.When == nil && !e.CarriesOn && e.UsedOn() == nil }

// UsedOn lists the times at which the right was used.
func (e *Exercise) UsedOn() []float64 {
	if e.Used == nil {
		return nil
	}
	return e.Used.Times
}

// Unused is how many uses are left today.
func (e *Exercise) Unused() int { return e.Rights - len(e.UsedOn()) }

// Party names whoever decides.
func (e *Exercise) Party() string {
	if e.ByIssuer {
		return "issuer"
	}
	return "holder"
}

// AllRights lists the product's rights, in either form.
func (p *Product) AllRights() []*Exercise {
	if p.Exercise != nil {
		return []*Exercise{p.Exercise}
	}
	return p.Rights
}

// HasExercise reports whether the contract has a right, in either form.
func (c *Contract) HasExercise() bool { return c.Exercise != nil || c.Rights != nil }

// Offer is the chance to use one of a contract's Rights on a date.
type Offer struct {
	Right int // in Contract.Rights
	// When is set where it is on offer: its condition holds, a use is left, and the date's events have not stopped the
	// contract. Value is what using it pays.
	When, Value graph.Ref
	// Decision is the input that says where it is used. That must be only where it is on offer, and no earlier offer
	// of the date is used. At maturity the best choice is known, so there is no such input.
	Decision graph.Ref
	// Used is the flag that follows from either.
	Used       graph.Ref
	Regressors []graph.Ref // the user's own
}

// Decides reports whether the date has offers that are left to a policy.
func (d *Date) Decides() bool { return len(d.Offers) > 0 && !d.Offers[0].Decision.IsConst() }
