package model

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// Decider says on which paths a right is used on a date before the last, when so many are left.
type Decider func(p *Path, date, rights int) graph.Ref

// Entry is what happens on one date.
type Entry struct {
	Alive     graph.Ref // before the date
	Offered   graph.Ref // a right can be used
	Cash      graph.Ref // not discounted
	Exercised graph.Ref
	Ends      graph.Ref
	Total     graph.Ref // discounted, up to and including this date
	// Poison is 0, or NaN if the exercise value is, which the decision would hide.
	Poison graph.Ref
}

// Ledger follows a contract along a path.
type Ledger struct {
	Entries []Entry
	Total   graph.Ref
	// European is the total if no right is used before the last date.
	European graph.Ref
}

// Settle runs the contract. Where cash gives a date's amount, it stands for the contract's own.
func (p *Path) Settle(decide Decider, cash map[int]graph.Ref) Ledger {
	dates, one := p.Model.Contract.Dates, graph.Const(1)
	ledger := Ledger{Entries: make([]Entry, len(dates))}
	alive, unstopped, left := one, one, rights{most: 1, fewest: 1}
	if e := p.Model.Contract.Exercise; e != nil {
		left = rights{graph.Const(float64(e.Rights)), e.Rights, e.Rights}
	}
	var unexercised graph.Ref // the total without what early exercise pays
	for d, date := range dates {
		amount, replaced := cash[d]
		if !replaced {
			amount = p.Of(p.Model.Compiled.Cash[d])
		}
		stop, value := p.Of(date.Stop), p.Of(date.Value)
		e := Entry{Alive: alive, Cash: graph.Where(alive, amount), Ends: graph.And(alive, stop)}
		ledger.European = graph.Add(ledger.European, graph.Scale(graph.Where(unstopped, amount), p.Model.Discount(d)))
		unexercised = graph.Add(unexercised, graph.Scale(e.Cash, p.Model.Discount(d)))
		alive, unstopped = graph.Exact(kernel.Sub, alive, e.Ends), graph.And(unstopped, graph.Not(stop))
		if date.Exercisable {
			e.Offered = alive
		}
		switch {
		case d == len(dates)-1:
			e.Ends, e.Exercised = e.Alive, graph.And(e.Offered, p.UsedAtMaturity())
		case date.Exercisable && decide != nil:
			var last graph.Ref
			e.Exercised, last, alive = left.use(alive, func(count int) graph.Ref { return decide(p, d, count) })
			e.Cash, e.Ends = graph.Add(e.Cash, graph.Where(e.Exercised, value)), graph.Add(e.Ends, last)
			if !value.IsFinite() && !date.Value.IsFinite() {
				e.Poison = graph.Select(e.Offered, graph.Exact(kernel.Sub, value, value), graph.Ref{})
			}
		}
		ledger.Total = graph.Add(graph.Add(ledger.Total, e.Poison), graph.Scale(e.Cash, p.Model.Discount(d)))
		e.Total, unexercised = ledger.Total, graph.Add(unexercised, e.Poison)
		ledger.Entries[d] = e
	}
	if paid, deferred := p.deferredExercise(ledger.Entries, unexercised); deferred {
		ledger.Total = graph.Add(unexercised, paid)
	}
	ledger.Total = graph.Add(ledger.Total, p.NaNCheck())
	return ledger
}

// UsedAtMaturity is where a right that is left on the last date is used.
func (p *Path) UsedAtMaturity() graph.Ref {
	e, last := p.Model.Contract.Exercise, p.Model.Contract.Dates[len(p.Model.Contract.Dates)-1]
	if !last.Exercisable {
		return graph.Ref{}
	}
	value, otherwise := p.Of(last.Value), p.Of(p.Model.Contract.Payoff.Amount)
	switch {
	case e.ByIssuer:
		return graph.Less(value, otherwise)
	case value == otherwise:
		return graph.Less(graph.Ref{}, value)
	}
	return graph.Less(otherwise, value)
}

// rights counts those left on each path, and knows the range of that count.
type rights struct {
	count        graph.Ref
	fewest, most int
}

// use returns where a right is used, where that is the last, and where the contract goes on.
func (r *rights) use(alive graph.Ref, decide func(count int) graph.Ref) (used, last, goesOn graph.Ref) {
	if r.most == 1 {
		yes := decide(1)
		return graph.And(alive, yes), graph.And(alive, yes), graph.Unless(alive, yes)
	}
	for count := r.fewest; count <= r.most; count++ {
		holds := alive
		if r.fewest < r.most {
			holds = graph.And(alive, graph.Exact(kernel.Equal, r.count, graph.Const(float64(count))))
		}
		uses := graph.And(holds, decide(count))
		if used = graph.Exact(kernel.Add, used, uses); count == 1 {
			last = uses
		}
	}
	r.count, r.fewest = graph.Exact(kernel.Sub, r.count, used), max(r.fewest-1, 1)
	return used, last, graph.Exact(kernel.Sub, alive, last)
}
