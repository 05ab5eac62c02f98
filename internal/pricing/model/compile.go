package model

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// Compiled is a contract with what follows from it alone, whatever the process.
type Compiled struct {
	Contract *terms.Contract
	// Cash is what each date pays on a path that reaches it alive. On the last date that includes the
	// payoff, or the exercise value if that is chosen instead.
	Cash []graph.Ref
	// Unexercised is the last date's cash if the right is not used.
	Unexercised graph.Ref
	// Closing is the last date whose cash or exercise value is uncertain, and ClosingCash what it pays to
	// one who cannot wait longer. Closed forms and controls are drawn from this closing payment.
	Closing     int
	ClosingCash graph.Ref
	// Jumps is set if the contract compares, rounds or lets someone choose.
	Jumps bool
	// Function has all the values above and the contract's own, with a parameter for each observation.
	Function *graph.Function
	// Turns lists the dates on which a policy decides about the contract's Rights.
	Turns []int

	inputs    []graph.Ref // the observations' nodes
	horizon   float64
	needs     needs
	decisions decisions
}

// Compile prepares a contract for simulation.
func Compile(contract *terms.Contract) *Compiled {
	last := len(contract.Dates) - 1
	c := &Compiled{
		Contract: contract,
		Cash:     make([]graph.Ref, last+1),
		Closing:  last,
		Jumps:    contract.HasExercise() || HasJumps(contract.Amounts()...),
		inputs:   contract.Inputs(),
	}
	roots := slices.Grow(contract.Roots(), 2*len(contract.Dates)+2)
	for d, date := range contract.Dates {
		events := sumOf(date.Payments)
		var payoff graph.Ref
		if d == last {
			payoff = contract.Payoff.Amount
		}
		c.Cash[d] = events
		uncertain := !date.Value.IsConst() || !events.IsConst() || !payoff.IsConst()
		if uncertain {
			c.Closing = d
		}
		if d == c.Closing {
			c.ClosingCash = endingCash(date, events, chosen(contract, date, payoff))
		}
		if d == last {
			c.Cash[d] = endingCash(date, events, chosen(contract, date, payoff))
			c.Unexercised = endingCash(date, events, payoff)
		}
		roots = append(roots, c.Cash[d], date.Intrinsic)
	}
	c.Function = c.functionOf(append(roots, c.Unexercised, c.ClosingCash)...)
	c.horizon = slices.Max(append(c.marketTimes(), 0))
	c.needs = needsOf(c)
	c.findDecisions()
	return c
}

// sumOf adds up the amounts of some payments.
func sumOf(payments []terms.Payment) (sum graph.Ref) {
	for _, payment := range payments {
		sum = graph.Exact(kernel.Add, sum, payment.Amount)
	}
	return sum
}

// endingCash is what a date's events pay, and then a last amount unless they have stopped the contract.
func endingCash(date terms.Date, events, amount graph.Ref) graph.Ref {
	return graph.Exact(kernel.Add, events, graph.Where(graph.Not(date.Stop), amount))
}

// chosen is what whoever decides makes of a date's exercise value and its known alternative.
func chosen(contract *terms.Contract, date terms.Date, otherwise graph.Ref) graph.Ref {
	switch {
	case !date.Exercisable:
		return otherwise
	case contract.Exercise.ByIssuer:
		return graph.Min(date.Value, otherwise)
	}
	return graph.Max(date.Value, otherwise)
}

// HasJumps reports whether any of some values is made with a discontinuous operation.
func HasJumps(values ...graph.Ref) bool {
	cone := graph.ConeOf(values)
	for i := range cone.Len() {
		if graph.Jumps(cone.At(i).Op()) {
			return true
		}
	}
	return false
}

// functionOf makes some of the contract's values a function with a parameter for each observation.
func (c *Compiled) functionOf(values ...graph.Ref) *graph.Function {
	return graph.Abstract(values, c.inputs)
}

// soleObservation finds the observation that a value depends on, if there is exactly one.
func (c *Compiled) soleObservation(value graph.Ref) (terms.Observation, bool) {
	uses := c.functionOf(value).Uses()
	if len(uses) != 1 {
		return terms.Observation{}, false
	}
	return c.Contract.Observations[uses[0]], true
}

// Horizon is the last time at which the contract needs to know the market.
func (c *Compiled) Horizon() float64 { return c.horizon }

// marketTimes lists the times at which the contract needs to know the market, unsorted and perhaps with repeats.
func (c *Compiled) marketTimes() (times []float64) {
	contract := c.Contract
	if !contract.ReadsProcess() && !contract.RandomRates {
		return nil
	}
	observed := make([]bool, len(contract.Dates))
	for _, o := range contract.Observations {
		if contract.IsKnown(o) {
			continue
		}
		observed[o.Date] = true
		if o.Reading.SpansTime() && o.From != terms.Beginning {
			observed[o.From] = true
		}
	}
	for d, date := range contract.Dates {
		if observed[d] || date.Exercisable || contract.RandomRates {
			times = append(times, date.Time)
		}
	}
	return slices.Compact(times)
}
