package model

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// This file is the one account of cash, stops and exercise. Pricing, the training of a policy and the dual bound all
// read it. On each date the events pay, then they may stop the contract, and then a right may be used.

// Decider says on which paths a right is used on a date before the last. For a contract's Exercise, n is how many are
// left. For its Rights, n is the offer's place among the date's, and [Path.Following] applies the answers.
type Decider func(p *Path, date, n int) graph.Ref

// Due is what a date holds for a path that reaches it alive, before anyone decides.
type Due struct {
	// Cash is what the events pay. On the last date it includes the payoff, or the exercise value if that is chosen.
	Cash graph.Ref
	// Stop is set where an event ends the contract.
	Stop graph.Ref
	// When is set where the date's right, if it has one, is on offer, and Value is what using it pays.
	When, Value graph.Ref
	// Discount is the value now of a unit that the date pays. Only random rates or a hit make it vary.
	Discount graph.Ref
}

// Due is what a date holds, as nodes of the contract. Its discount is the curve's, to the latest time at which the
// cash can move.
func (m *Model) Due(d int) Due {
	date := &m.Contract.Dates[d]
	due := Due{
		Cash: m.Compiled.Cash[d], Stop: date.Stop, When: graph.Bool(true), Value: date.Value,
		Discount: graph.Const(m.Discount(d)),
	}
	if date.Touch != nil {
		due.When = date.Touch.When
	}
	return due
}

// Due is what a date holds on this path.
func (p *Path) Due(d int) Due {
	due := p.Model.Due(d)
	return Due{Cash: p.Of(due.Cash), Stop: p.Of(due.Stop), When: p.Of(due.When), Value: p.Of(due.Value), Discount: p.discount(d)}
}

// discount is the value now of a unit that a date pays.
func (p *Path) discount(date int) graph.Ref {
	if d := p.Model.Contract.Dates[date]; d.Hit != nil && !d.Hit.PaidAt.IsConst() {
		return p.discountAtHit(date)
	}
	return p.discountOnDate(date)
}

// Present is the value now of an amount that the date pays.
func (d Due) Present(amount graph.Ref) graph.Ref { return graph.Mul(amount, d.Discount) }

// Entry is what happens on one date. All but the amounts are flags.
type Entry struct {
	Due       Due
	Alive     graph.Ref // The contract reaches the date.
	Offered   graph.Ref // A right can be used.
	Exercised graph.Ref // A right is used.
	Ends      graph.Ref // The contract ends, by a stop, by its last right or at maturity.
	Cash      graph.Ref // All that is paid, not discounted.
	Total     graph.Ref // All that is paid up to and including this date, discounted.
	// NaNCheck is 0, or NaN if the exercise value is, which the decision would hide.
	NaNCheck graph.Ref
	// Taken is set, for each of the date's Offers, where it is used.
	Taken []graph.Ref
}

// Ledger follows a contract along a path.
type Ledger struct {
	Entries []Entry
	// Total is all that the contract pays, discounted.
	Total graph.Ref
	// European is the total if no right is used before the last date.
	European graph.Ref
}

// Settle runs the contract. With no decider, no right is used before the last date. Where cash gives a date's amount,
// it stands for the contract's own.
func (p *Path) Settle(decide Decider, cash map[int]graph.Ref) Ledger {
	ledger := Ledger{Entries: make([]Entry, len(p.Model.Contract.Dates))}
	held := holding(1)
	if e := p.Model.Contract.Exercise; e != nil {
		held = holding(e.Rights)
	}
	unstopped := graph.Bool(true)
	var unexercised graph.Ref // This is the total without what early exercise pays.
	for d := range ledger.Entries {
		due := p.Due(d)
		if amount, replaced := cash[d]; replaced {
			due.Cash = amount
		}
		e := held.arrive(due)
		ledger.European = graph.Add(ledger.European, due.Present(graph.Where(unstopped, due.Cash)))
		unexercised = graph.Add(unexercised, due.Present(e.Cash))
		unstopped = graph.And(unstopped, graph.Not(due.Stop))

		held.offer(p, d, decide, &e)
		ledger.Total = graph.Add(graph.Add(ledger.Total, e.NaNCheck), due.Present(e.Cash))
		unexercised = graph.Add(unexercised, e.NaNCheck)
		e.Total = ledger.Total
		ledger.Entries[d] = e
	}
	if paid, deferred := p.deferredExercise(ledger.Entries, unexercised); deferred {
		ledger.Total = graph.Add(unexercised, paid)
	}
	ledger.Total = graph.Add(ledger.Total, p.NaNCheck())
	return ledger
}

// SettleDate runs one date alone, for a path that reaches it alive with one right, whatever came before.
func (p *Path) SettleDate(date int, decide Decider) Entry {
	held := holding(1)
	e := held.arrive(p.Due(date))
	held.offer(p, date, decide, &e)
	e.Total = e.Due.Present(e.Cash)
	return e
}

// UsedAtMaturity is where a right that is left on the last date is used.
func (p *Path) UsedAtMaturity() graph.Ref {
	contract := p.Model.Contract
	last := contract.Dates[len(contract.Dates)-1]
	if !last.Exercisable {
		return graph.Bool(false)
	}
	value, otherwise := p.Of(last.Value), p.Of(contract.Payoff.Amount)
	switch {
	case contract.Exercise.ByIssuer:
		return graph.Less(value, otherwise)
	case value == otherwise:
		return graph.Less(graph.Const(0), value)
	}
	return graph.Less(otherwise, value)
}

// position is where a contract stands on each path, between two dates.
type position struct {
	alive  graph.Ref
	rights graph.Ref // How many are left.
	// On a path that is alive, the count of rights lies in this range.
	fewest, most int
}

// holding is the position of a contract that is alive, with so many rights.
func holding(rights int) position {
	return position{alive: graph.Bool(true), rights: graph.Const(float64(rights)), fewest: rights, most: rights}
}

// arrive passes a date's events, and opens its entry.
func (pos *position) arrive(due Due) Entry {
	e := Entry{Due: due, Alive: pos.alive, Cash: graph.Where(pos.alive, due.Cash), Ends: graph.And(pos.alive, due.Stop)}
	pos.alive = graph.Exact(kernel.Sub, pos.alive, e.Ends)
	return e
}

// offer passes a date's right, if it has one, and completes its entry.
func (pos *position) offer(p *Path, d int, decide Decider, e *Entry) {
	dates := p.Model.Contract.Dates
	for _, offer := range dates[d].Offers {
		e.Taken = append(e.Taken, graph.And(e.Alive, p.Of(offer.Used)))
	}
	if dates[d].Exercisable {
		e.Offered = graph.And(pos.alive, e.Due.When)
	}
	if d == len(dates)-1 {
		e.Ends = e.Alive
		e.Exercised = graph.And(e.Offered, p.UsedAtMaturity())
		return
	}
	if !dates[d].Exercisable || decide == nil {
		return
	}
	used, last := pos.use(func(rights int) graph.Ref { return graph.And(e.Due.When, decide(p, d, rights)) })
	value := e.Due.Value
	e.Exercised = used
	e.Cash = graph.Add(e.Cash, graph.Where(used, value))
	e.Ends = graph.Add(e.Ends, last)
	if !value.IsFinite() && !dates[d].Value.IsFinite() {
		e.NaNCheck = graph.Select(e.Offered, graph.Exact(kernel.Sub, value, value), graph.Const(0))
	}
}

// use takes a right where the decision for the count that is left says so. It returns where a right is used, and
// where that was the last, which ends the contract.
func (pos *position) use(decide func(rights int) graph.Ref) (used, last graph.Ref) {
	if pos.most == 1 {
		yes := decide(1)
		used = graph.And(pos.alive, yes)
		pos.alive = graph.Unless(pos.alive, yes)
		return used, used
	}
	for count := pos.fewest; count <= pos.most; count++ {
		holds := pos.alive
		if pos.fewest < pos.most {
			holds = graph.And(holds, graph.Exact(kernel.Equal, pos.rights, graph.Const(float64(count))))
		}
		uses := graph.And(holds, decide(count))
		used = graph.Exact(kernel.Add, used, uses)
		if count == 1 {
			last = uses
		}
	}
	pos.rights = graph.Exact(kernel.Sub, pos.rights, used)
	pos.fewest = max(pos.fewest-1, 1)
	pos.alive = graph.Exact(kernel.Sub, pos.alive, last)
	return used, last
}

// Stretch runs the dates from one up to, but not including, another, for a path that reaches the first alive. It returns
// all that they pay, discounted, and where the contract is still alive. An Exercise is not used.
func (p *Path) Stretch(from, to int) (total, alive graph.Ref) {
	held := holding(1)
	for d := from; d < to; d++ {
		if p.Model.Compiled.Cash[d].Is(0) && p.Model.Contract.Dates[d].Stop.Is(0) {
			continue
		}
		e := held.arrive(p.Due(d))
		total = graph.Add(total, e.Due.Present(e.Cash))
	}
	return total, held.alive
}
