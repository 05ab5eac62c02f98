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
	left     []graph.Ref // the uses that are left of each of the product's Rights
	stopped  graph.Ref   // where an event so far has stopped the contract; kept only for outputs
	err      error       // the first fault, after which nothing more is lowered

	reached  terms.Moment // of the last agenda
	watchers []*watcher
	solver   *solver // nil until a continuous event needs it
}

func newBuilder(p *pass, w *world) *builder {
	p.compiler.Begin(w)
	return &builder{
		product:  &p.terms.Product,
		calendar: p.terms.Market.Calendar,
		controls: p.controls,
		compiler: p.compiler,
		world:    w,
		contract: terms.Contract{Exercise: p.terms.Product.Exercise, Rights: p.terms.Product.Rights},
		left:     allUnused(&p.terms.Product),
		state:    w.StateAfter(math.Inf(-1)),
	}
}

// build returns the contract's dates, without their observations. A payment counts if its cash moves today or later.
// A stop counts whenever it was, so a date that is over stays on the timeline if it may have ended the contract.
func (b *builder) build(agendas []*agenda) (*terms.Contract, error) {
	c := &b.contract
	c.Dates = make([]terms.Date, 0, len(agendas))
	stoppedInPast := graph.Bool(false)
	for _, a := range agendas {
		dates := b.dates(a)
		if b.err != nil {
			return nil, b.err
		}
		for i, date := range dates {
			isLast := a.isMaturity && i == len(dates)-1
			isSettled := calendar.CompareTimes(date.CashTime, 0) < 0
			if isSettled {
				stoppedInPast = graph.Or(stoppedInPast, date.Stop)
				date = terms.Date{Moment: date.Moment, CashTime: date.CashTime, Stop: stoppedInPast}
			}
			if !isSettled || !date.Stop.Is(0) || isLast {
				c.Dates = append(c.Dates, date)
			}
			if isSettled && isLast || date.Stop.Is(1) {
				c.Payoff = terms.Payment{}
			}
			if date.Stop.Is(1) {
				c.StateNow = b.world.StateAfter(0)
				return c, nil
			}
		}
	}
	c.StateNow = b.world.StateAfter(0)
	return c, nil
}

// dates lowers one moment: the hits since the one before, its events, then its right of exercise, then the payoff.
// Payments that settle apart go on dates of their own.
func (b *builder) dates(a *agenda) []terms.Date {
	today := day{moment: a.moment, dates: b.hitsUpTo(a.moment)}
	time := a.moment.Time
	for _, due := range a.events {
		switch {
		case today.hasStopped():
		case due.event.IsContinuous():
			today.dates = append(today.dates, b.hitOnDate(due.event, a.moment)...)
		default:
			cashTime := b.calendar.Add(time, b.settleOf(due.event), 1)
			b.event(today.settlingAt(cashTime), due.event, b.place(a, due.date))
		}
	}
	if !a.moment.BeforeDividend {
		b.world.recordState(time, b.state)
	}
	if today.hasStopped() || a.exercise == nil && a.rights == nil && !a.isMaturity {
		return today.dates
	}
	date := today.settlingAt(b.calendar.Add(time, b.product.Settle, 1))
	if a.rights != nil {
		b.rights(date, a)
		return today.dates
	}
	// A right that lay in the past was not used, or the trade would not be here to price.
	if a.exercise != nil && (calendar.CompareTimes(time, 0) >= 0 || a.isMaturity) {
		b.exercise(date, a)
	}
	if date.Exercisable || a.isMaturity {
		b.outputsOnDate(a.moment)
	}
	if a.isMaturity {
		b.payoff(b.place(a, scheduleDate{}))
	}
	return today.dates
}

// day is the dates of one moment.
type day struct {
	moment terms.Moment
	dates  []terms.Date
}

func (d *day) hasStopped() bool {
	return slices.ContainsFunc(d.dates, func(date terms.Date) bool { return date.Stop.Is(1) })
}

// settlingAt is the date that takes the next payment, whose cash moves at a time.
func (d *day) settlingAt(cashTime float64) *terms.Date {
	if n := len(d.dates); n > 0 {
		last := &d.dates[n-1]
		if last.Hit == nil && last.Moment == d.moment && (last.CashTime == cashTime || last.Payments == nil) {
			last.CashTime = cashTime
			return last
		}
	}
	d.dates = append(d.dates, terms.Date{Moment: d.moment, CashTime: cashTime})
	return &d.dates[len(d.dates)-1]
}

func (b *builder) settleOf(e *terms.Event) calendar.Tenor {
	if e.Settle != nil {
		return *e.Settle
	}
	return b.product.Settle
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
	date.Sets = date.Sets || e.Set != nil
	b.assign(e.Set, happens, at)
	if e.Stop {
		b.stop(date, happens, at)
	}
}

// assign gives state its new values where a flag is set.
func (b *builder) assign(sets []terms.Assignment, where graph.Ref, at terms.Place) {
	if sets != nil {
		b.state = slices.Clone(b.state) // Earlier places keep the old one.
	}
	for _, set := range sets {
		for k, value := range b.newValues(set, at) {
			b.state[set.State+k] = graph.Select(where, value, b.state[set.State+k])
		}
	}
}

// newValues lowers an assignment to a number, or to the elements of a list.
func (b *builder) newValues(set terms.Assignment, at terms.Place) (values []graph.Ref) {
	if set.Length == 0 {
		return []graph.Ref{b.number(set.Value, at)}
	}
	if b.err == nil {
		values, b.err = b.compiler.LowerList(set.Value, at, set.Length)
	}
	return values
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

func (b *builder) stop(date *terms.Date, where graph.Ref, at terms.Place) {
	if !where.Is(0) {
		date.Stop = graph.Or(date.Stop, where)
		b.outputsAtStop(where, at)
	}
}
