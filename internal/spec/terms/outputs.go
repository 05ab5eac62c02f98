package terms

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
)

// Output is an expression whose mean is wanted, on the date when the contract ends.
type Output struct {
	Name string
	Expr *Expr
}

// ForOutputs returns terms whose contract has its outputs. The price's contract leaves them out, so that what they
// observe moves neither its grid nor its random numbers.
func (t *Terms) ForOutputs() *Terms {
	with := *t
	with.MeasuresOutputs = true
	return &with
}

// Endings are the outputs' values, in the product's order, at each place where a contract can end.
type Endings struct {
	// AtStop is as the first event that stops the contract finds them.
	AtStop []graph.Ref
	// OnDates are for the moments, in order, at which exercise or maturity can end it.
	OnDates []Ending
}

// Ending is the outputs' values at a moment, after its events.
type Ending struct {
	Moment Moment
	Values []graph.Ref
}

// On is the values at one of those moments, and nil at any other.
func (e Endings) On(moment Moment) []graph.Ref {
	at, found := slices.BinarySearchFunc(e.OnDates, moment, func(e Ending, m Moment) int { return e.Moment.Compare(m) })
	if !found {
		return nil
	}
	return e.OnDates[at].Values
}

func (e Endings) appendTo(refs []graph.Ref) []graph.Ref {
	refs = append(refs, e.AtStop...)
	for _, ending := range e.OnDates {
		refs = append(refs, ending.Values...)
	}
	return refs
}
