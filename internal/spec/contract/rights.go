package contract

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// This file lowers a product's Rights. A use is an event: it pays, sets state or stops the contract. Its condition is
// known in the past, an input of the graph before maturity, and a comparison of the choices at maturity.

// dueRight is a right on one of its dates.
type dueRight struct {
	right   int // in the product's list
	date    scheduleDate
	wasUsed bool
}

// addRights puts each right on the agendas of its dates, in the order written.
func (p *pass) addRights(at func(terms.Moment) *agenda) {
	for i, right := range p.terms.Product.Rights {
		add := func(moment terms.Moment, date scheduleDate) {
			a := at(moment)
			a.rights = append(a.rights, dueRight{right: i, date: date})
		}
		if right.Dates == nil {
			for _, moment := range p.americanGrid() {
				add(moment, scheduleDate{})
			}
		} else {
			for index, time := range right.Dates.Times {
				add(terms.Moment{Time: time}, scheduleDate{right.Dates, index})
			}
		}
		for _, time := range right.UsedOn() {
			a := at(terms.Moment{Time: time})
			if n := len(a.rights); n == 0 || a.rights[n-1].right != i { // An American grid begins today.
				add(a.moment, scheduleDate{})
			}
			a.rights[len(a.rights)-1].wasUsed = true
		}
	}
}

// allUnused is how many uses of each right there are at the start.
func allUnused(product *terms.Product) (left []graph.Ref) {
	for _, right := range product.Rights {
		left = append(left, graph.Const(float64(right.Rights)))
	}
	return left
}

// rights adds what a moment's rights do, and at maturity the payoff, which they may change.
func (b *builder) rights(date *terms.Date, a *agenda) {
	used := slices.IndexFunc(a.rights, func(due dueRight) bool { return due.wasUsed })
	switch {
	case used >= 0:
		b.replay(date, a, a.rights[used])
	case !a.isMaturity && calendar.CompareTimes(a.moment.Time, 0) >= 0:
		b.leaveToPolicy(date, a)
	}
	if a.isMaturity {
		b.payoff(b.place(a, scheduleDate{}))
		if used < 0 {
			b.chooseAtMaturity(date, a)
		}
		b.outputsOnDate(a.moment)
	}
	if !a.moment.BeforeDividend {
		b.world.recordState(a.moment.Time, b.state)
	}
}

// offers adds to a date those that some path may get, and returns the place of each.
func (b *builder) offers(date *terms.Date, a *agenda) (places []terms.Place) {
	for _, due := range a.rights {
		right, at := b.product.Rights[due.right], b.place(a, due.date)
		at.Live = !a.isMaturity // When the payoff is fixed, so is its alternative.
		offer := terms.Offer{Right: due.right, When: graph.And(graph.Not(date.Stop), b.hasUse(due.right))}
		if right.When != nil && !offer.When.Is(0) {
			offer.When = graph.And(offer.When, b.condition(right.When, at))
		}
		if offer.When.Is(0) {
			continue
		}
		offer.Value = b.number(right.Value, at)
		for _, regressor := range right.Regressors {
			offer.Regressors = append(offer.Regressors, b.number(regressor, at))
		}
		date.Offers = append(date.Offers, offer)
		places = append(places, at)
	}
	return places
}

// hasUse is set where a use of a right is left, if the contract is alive.
func (b *builder) hasUse(right int) graph.Ref {
	left := b.left[right]
	switch {
	case !b.product.Rights[right].CarriesOn:
		return graph.Bool(true)
	case left.IsFlag():
		return left
	default:
		return graph.Less(graph.Const(0), left)
	}
}

// leaveToPolicy gives each of a date's offers an input for its decision.
func (b *builder) leaveToPolicy(date *terms.Date, a *agenda) {
	places := b.offers(date, a)
	if places != nil && b.product.Payoff != nil {
		// This is only a hint for the policy, and a payoff need not make sense so early, so a fault is none.
		date.Intrinsic, _ = b.compiler.Lower(b.product.Payoff, places[0], false)
	}
	for j, at := range places {
		offer := &date.Offers[j]
		offer.Decision = b.world.observe(observable{reading: terms.Decided, asset: int32(offer.Right), moment: a.moment})
		offer.Used = graph.Select(offer.Decision, graph.Bool(true), graph.Bool(false))
		b.use(date, *offer, at)
	}
}

// replay carries out a use that the spec records.
func (b *builder) replay(date *terms.Date, a *agenda, due dueRight) {
	right, at := b.product.Rights[due.right], b.place(a, due.date)
	if right.When != nil && b.condition(right.When, at).Is(0) && b.err == nil {
		fault := right.Used.Pos.Errorf("the right's condition did not hold on %s", b.calendar.Label(a.moment.Time))
		b.err = source.Mended(fault, "check the date, and its fixings")
	}
	offer := terms.Offer{Right: due.right, Value: b.number(right.Value, at), Used: graph.Not(date.Stop)}
	b.use(date, offer, at)
	if a.isMaturity && !right.CarriesOn { // Its value replaces the payoff.
		b.stop(date, offer.Used, at)
	}
}

// use adds what a right does where it is used.
func (b *builder) use(date *terms.Date, offer terms.Offer, at terms.Place) {
	right, left := b.product.Rights[offer.Right], b.left[offer.Right]
	if !offer.Value.Is(0) {
		date.Payments = append(date.Payments, terms.Payment{
			Amount: graph.Where(offer.Used, offer.Value), Expr: right.Value, OfRight: !offer.Decision.IsConst(),
		})
	}
	b.assign(right.Set, offer.Used, at)
	if !right.CarriesOn {
		b.stop(date, graph.And(offer.Used, graph.Exact(kernel.Equal, left, graph.Const(1))), at)
	}
	switch {
	case !left.IsFlag():
		b.left[offer.Right] = graph.Exact(kernel.Sub, left, offer.Used)
	case right.CarriesOn:
		b.left[offer.Right] = graph.And(left, graph.Not(offer.Used))
	}
}

// chooseAtMaturity turns the payoff into what the last offers make of it. Whoever has one knows what those after it
// will do, so they are weighed from the last to the first.
func (b *builder) chooseAtMaturity(date *terms.Date, a *agenda) {
	places := b.offers(date, a)
	before, amount := b.state, b.contract.Payoff.Amount
	wanted := make([]graph.Ref, len(places))
	for j, offer := range slices.Backward(date.Offers) {
		right, paid := b.product.Rights[offer.Right], offer.Value
		if right.CarriesOn {
			b.assign(right.Set, graph.Bool(true), places[j])
			paid = graph.Exact(kernel.Add, paid, b.number(b.product.Payoff, b.place(a, scheduleDate{})))
			b.state = before
		}
		best, gains := graph.Max(paid, amount), graph.Less(amount, paid)
		switch {
		case right.ByIssuer:
			best = graph.Min(paid, amount)
			gains = graph.Less(paid, amount)
		case paid == amount && !right.CarriesOn: // An option that ends in the money counts as exercised.
			gains = graph.Less(graph.Const(0), paid)
		}
		wanted[j] = graph.And(offer.When, gains)
		amount = graph.Select(offer.When, best, amount)
	}
	b.contract.Payoff.Amount = amount
	free := graph.Bool(true)
	for j := range date.Offers {
		offer := &date.Offers[j]
		offer.Used = graph.And(free, wanted[j])
		free = graph.And(free, graph.Not(wanted[j]))
		b.assign(b.product.Rights[offer.Right].Set, offer.Used, places[j])
	}
}
