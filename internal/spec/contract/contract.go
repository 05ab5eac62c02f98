// Package contract turns a spec's product into a contract: a timeline of observations, payments, stops
// and exercise rights.
package contract

import (
	"maps"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/lower"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// Compile builds the contract, with any control payoffs that the user gave. An American right becomes
// a grid of americanDates dates.
func Compile(t *terms.Terms, compiler *lower.Compiler, controls []*terms.Expr, americanDates int) (*terms.Contract, error) {
	plan := blueprint{Terms: t, compiler: compiler, controls: controls, americanDates: americanDates}
	contract, w, err := plan.build(nil)
	// The first pass shows which assets' dividends an American holder can exercise before, and the
	// second then shows the dates between which extremes are taken.
	if e := t.Product.Exercise; err == nil && e != nil && e.Dates == nil {
		for _, asset := range contract.Assets {
			plan.dividends = append(plan.dividends, t.Market.Assets[asset].Dividends...)
		}
		if len(plan.dividends) > 0 {
			contract, w, err = plan.build(nil)
		}
	}
	if err == nil && w.watching {
		contract, _, err = plan.build(w.timeline())
	}
	return contract, err
}

type blueprint struct {
	*terms.Terms
	compiler      *lower.Compiler
	controls      []*terms.Expr
	americanDates int
	dividends     []market.Dividend
}

// occasion is a moment at which something happens.
type occasion struct {
	terms.Moment
	events   []turn
	exercise *turn
	maturity bool
}

// turn is one date of an event, or of exercise if there is no event.
type turn struct {
	event    *terms.Event
	schedule *terms.Schedule
	index    int
}

func (b *blueprint) occasions(w *world) ([]*occasion, error) {
	p := &b.Product
	byMoment := map[terms.Moment]*occasion{}
	on := func(m terms.Moment) *occasion {
		if m = w.canonical(m); byMoment[m] == nil {
			byMoment[m] = &occasion{Moment: m}
		}
		return byMoment[m]
	}
	on(terms.Moment{Time: p.Maturity}).maturity = true
	turns := 0
	for i := range p.Events {
		event := &p.Events[i]
		if turns += len(event.Dates.Times); turns > graph.MaxNodes/8 {
			return nil, p.Pos.Errorf("the events happen more often than the limit of %d times", graph.MaxNodes/8)
		}
		for index, time := range event.Dates.Times {
			o := on(terms.Moment{Time: time})
			o.events = append(o.events, turn{event, event.Dates, index})
		}
	}
	if e := p.Exercise; e != nil && e.Dates != nil {
		for index, time := range e.Dates.Times {
			on(terms.Moment{Time: time}).exercise = &turn{schedule: e.Dates, index: index}
		}
	} else if e != nil {
		for _, m := range b.americanGrid() {
			on(m).exercise = &turn{}
		}
	}
	return slices.SortedFunc(maps.Values(byMoment), func(a, b *occasion) int { return a.Compare(b.Moment) }), nil
}

func (b *blueprint) americanGrid() []terms.Moment {
	from, to := max(b.Product.Start, 0), b.Product.Maturity
	grid := []terms.Moment{{Time: to}}
	for k := 0; k < b.americanDates && from < to; k++ {
		grid = append(grid, terms.Moment{Time: from + (to-from)*float64(k)/float64(b.americanDates)})
	}
	for _, dividend := range b.dividends {
		if calendar.CompareTimes(from, dividend.Time) < 0 && calendar.CompareTimes(dividend.Time, to) <= 0 {
			grid = append(grid, terms.Moment{Time: dividend.Time, BeforeDividend: true})
		}
	}
	return grid
}

// builder runs the term sheet once, from its start, on values that stand for all paths.
type builder struct {
	*blueprint
	*world
	contract terms.Contract
	state    []graph.Ref
	err      error
}

func (b *blueprint) build(timeline []terms.Moment) (*terms.Contract, *world, error) {
	w := newWorld(b.Terms, timeline)
	occasions, err := b.occasions(w)
	if err != nil {
		return nil, nil, err
	}
	b.compiler.Begin(w)
	c := builder{blueprint: b, world: w, state: w.StateAfter(math.Inf(-1))}
	c.contract.Exercise = b.Product.Exercise
	pastStop := graph.Bool(false)
	for _, o := range occasions {
		date := c.date(o)
		if c.err != nil {
			return nil, nil, c.err
		}
		// A payment counts if its cash moves today or later. A stop counts whenever it was.
		if calendar.CompareTimes(date.CashTime, 0) < 0 {
			pastStop = graph.Or(pastStop, date.Stop)
			date, c.contract.Payoff = terms.Date{Moment: date.Moment, CashTime: date.CashTime, Stop: pastStop}, terms.Payment{}
		}
		if calendar.CompareTimes(date.CashTime, 0) >= 0 || !date.Stop.Is(0) || o.maturity {
			c.contract.Dates = append(c.contract.Dates, date)
		}
		if date.Stop.Is(1) {
			c.contract.Payoff = terms.Payment{}
			break
		}
	}
	if e := b.Product.Exercise; e != nil && e.Dates == nil {
		c.contract.AmericanDates = len(b.americanGrid())
	}
	c.contract.StateNow = w.StateAfter(0)
	return &c.contract, w, w.finish(&c.contract)
}

func (c *builder) lower(expr *terms.Expr, at terms.Place, condition bool) (r graph.Ref) {
	if c.err == nil && expr != nil {
		r, c.err = c.compiler.Lower(expr, at, condition)
	}
	return r
}

func (c *builder) date(o *occasion) terms.Date {
	p := &c.Product
	date := terms.Date{Moment: o.Moment, CashTime: c.Market.Calendar.Add(o.Time, p.Settle, 1)}
	place := func(t turn) terms.Place {
		return terms.Place{Moment: o.Moment, Schedule: t.schedule, Index: t.index, State: c.state}
	}
	for _, t := range o.events {
		if !date.Stop.Is(1) {
			c.event(t.event, place(t), &date)
		}
	}
	if !o.BeforeDividend {
		c.record(o.Time, c.state)
	}
	if date.Stop.Is(1) {
		return date
	}
	// A right that lay in the past was not used, or the trade would not be here to price.
	if e := p.Exercise; o.exercise != nil && (calendar.CompareTimes(o.Time, 0) >= 0 || o.maturity) {
		at := place(*o.exercise)
		at.Live = !o.maturity // when the payoff is fixed, so is its alternative
		date.Exercisable, date.Value = true, c.lower(e.Value, at, false)
		for _, regressor := range e.Regressors {
			date.Regressors = append(date.Regressors, c.lower(regressor, at, false))
		}
		if p.Payoff != nil && p.Payoff != e.Value && e.Regressors == nil && !o.maturity {
			date.Intrinsic, _ = c.compiler.Lower(p.Payoff, at, false) // a payoff need not make sense this early
		}
	}
	if o.maturity {
		at := place(turn{})
		c.contract.Payoff = terms.Payment{Amount: c.lower(p.Payoff, at, false), Expr: p.Payoff}
		for _, control := range c.controls {
			c.contract.Controls = append(c.contract.Controls, terms.Payment{Amount: c.lower(control, at, false), Expr: control})
		}
	}
	return date
}

// event adds what one event does. All its expressions see the state from before it.
func (c *builder) event(e *terms.Event, at terms.Place, date *terms.Date) {
	happens := graph.Bool(true)
	if e.When != nil {
		happens = c.lower(e.When, at, true)
	}
	if happens.Is(0) {
		return
	}
	if e.Pay != nil {
		amount := graph.Where(graph.And(happens, graph.Not(date.Stop)), c.lower(e.Pay, at, false))
		date.Payments = append(date.Payments, terms.Payment{Amount: amount, Expr: e.Pay, When: e.When})
	}
	if e.Set != nil {
		c.state, date.Sets = slices.Clone(c.state), true
	}
	for _, set := range e.Set {
		c.state[set.State] = graph.Select(happens, c.lower(set.Value, at, false), at.State[set.State])
	}
	if e.Stop {
		date.Stop = graph.Or(date.Stop, happens)
	}
}
