package contract

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/lower"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// builder goes through a product's dates in order, and lowers what is due on each.
type builder struct {
	product  *terms.Product
	calendar calendar.Calendar
	controls []*terms.Expr
	compiler *lower.Compiler
	world    *world

	contract terms.Contract
	state    []graph.Ref // as the events so far have left it
	err      error       // the first fault, after which nothing more is lowered
}

func newBuilder(p *pass, w *world) *builder {
	p.compiler.Begin(w)
	return &builder{
		product:  &p.terms.Product,
		calendar: p.terms.Market.Calendar,
		controls: p.controls,
		compiler: p.compiler,
		world:    w,
		contract: terms.Contract{Exercise: p.terms.Product.Exercise},
		state:    w.StateAfter(math.Inf(-1)),
	}
}

// build returns the contract's dates, without their observations. A payment counts if its cash moves today or later.
// A stop counts whenever it was, so a date that is over stays on the timeline if it may have ended the contract.
func (b *builder) build(agendas []*agenda) (*terms.Contract, error) {
	c := &b.contract
	stoppedInPast := graph.Bool(false)
	for _, a := range agendas {
		date := b.date(a)
		if b.err != nil {
			return nil, b.err
		}
		isSettled := calendar.CompareTimes(date.CashTime, 0) < 0
		if isSettled {
			stoppedInPast = graph.Or(stoppedInPast, date.Stop)
			date = terms.Date{Moment: date.Moment, CashTime: date.CashTime, Stop: stoppedInPast}
			c.Payoff = terms.Payment{}
		}
		if !isSettled || !date.Stop.Is(0) || a.isMaturity {
			c.Dates = append(c.Dates, date)
		}
		if date.Stop.Is(1) {
			c.Payoff = terms.Payment{}
			break
		}
	}
	c.StateNow = b.world.StateAfter(0)
	return c, nil
}

// date lowers one moment: its events, then its right of exercise, then the payoff.
func (b *builder) date(a *agenda) terms.Date {
	time := a.moment.Time
	date := terms.Date{Moment: a.moment, CashTime: b.calendar.Add(time, b.product.Settle, 1)}
	for _, due := range a.events {
		if !date.Stop.Is(1) {
			b.event(&date, due.event, b.place(a, due.date))
		}
	}
	if !a.moment.BeforeDividend {
		b.world.recordState(time, b.state)
	}
	if date.Stop.Is(1) {
		return date
	}
	// A right that lay in the past was not used, or the trade would not be here to price.
	if a.exercise != nil && (calendar.CompareTimes(time, 0) >= 0 || a.isMaturity) {
		b.exercise(&date, a)
	}
	if a.isMaturity {
		b.payoff(b.place(a, scheduleDate{}))
	}
	return date
}

func (b *builder) place(a *agenda, date scheduleDate) terms.Place {
	return terms.Place{Moment: a.moment, Schedule: date.schedule, Index: date.index, State: b.state}
}

// event adds what one event does. All its expressions see the state from before it.
func (b *builder) event(date *terms.Date, e *terms.Event, at terms.Place) {
	happens := graph.Bool(true)
	if e.When != nil {
		happens = b.condition(e.When, at)
	}
	if happens.Is(0) {
		return
	}
	if e.Pay != nil {
		pays := graph.And(happens, graph.Not(date.Stop))
		amount := graph.Where(pays, b.number(e.Pay, at))
		date.Payments = append(date.Payments, terms.Payment{Amount: amount, Expr: e.Pay, When: e.When})
	}
	if e.Set != nil {
		b.state = slices.Clone(b.state) // Earlier places keep the old one.
		date.Sets = true
	}
	for _, set := range e.Set {
		b.state[set.State] = graph.Select(happens, b.number(set.Value, at), at.State[set.State])
	}
	if e.Stop {
		date.Stop = graph.Or(date.Stop, happens)
	}
}

// exercise adds the right that a date offers.
func (b *builder) exercise(date *terms.Date, a *agenda) {
	right, payoff := b.product.Exercise, b.product.Payoff
	at := b.place(a, *a.exercise)
	at.Live = !a.isMaturity // When the payoff is fixed, so is its alternative.
	date.Exercisable = true
	date.Value = b.number(right.Value, at)
	for _, regressor := range right.Regressors {
		date.Regressors = append(date.Regressors, b.number(regressor, at))
	}
	if payoff != nil && payoff != right.Value && right.Regressors == nil && !a.isMaturity {
		// This is only a hint for the policy, and a payoff need not make sense so early, so a fault is none.
		date.Intrinsic, _ = b.compiler.Lower(payoff, at, false)
	}
}

// payoff adds what is paid at maturity, and the user's controls.
func (b *builder) payoff(at terms.Place) {
	payment := func(expr *terms.Expr) terms.Payment { return terms.Payment{Amount: b.number(expr, at), Expr: expr} }
	b.contract.Payoff = payment(b.product.Payoff)
	for _, control := range b.controls {
		b.contract.Controls = append(b.contract.Controls, payment(control))
	}
}

func (b *builder) number(expr *terms.Expr, at terms.Place) graph.Ref { return b.lower(expr, at, false) }

func (b *builder) condition(expr *terms.Expr, at terms.Place) graph.Ref {
	return b.lower(expr, at, true)
}

// lower gives 0 for an expression that the spec leaves out, and after a fault.
func (b *builder) lower(expr *terms.Expr, at terms.Place, isCondition bool) (r graph.Ref) {
	if b.err == nil && expr != nil {
		r, b.err = b.compiler.Lower(expr, at, isCondition)
	}
	return r
}
