package contract

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// This file lowers the events that happen at the instant of a hit.
//
// Between two neighbouring dates of the agenda, only hits change the state. So the events that watch such a span are
// lowered in rounds: each round finds, on every path, the barrier that is reached first among those whose events have
// yet to happen, and carries out that event. Each event then gets a date of its own at the span's end, which says when
// its cash moves.

// watcher is a continuous event whose window has opened.
type watcher struct {
	event *terms.Event
	// done is set where it has happened.
	done graph.Ref
	// barriers are those that it was last watched for.
	barriers []terms.Barrier
}

// span is the time from one moment to another, which may be the same.
type span struct{ from, to terms.Moment }

// hitsUpTo lowers the hits since the agenda before.
func (b *builder) hitsUpTo(moment terms.Moment) []terms.Date {
	s := span{from: b.reached, to: moment}
	b.reached = moment
	b.watchers = slices.DeleteFunc(b.watchers, func(w *watcher) bool {
		return w.done.Is(1) || calendar.CompareTimes(w.event.Dates.Window.To, moment.Time) < 0
	})
	return b.hits(b.watchers, s)
}

// hitOnDate gives a continuous event its turn among a date's events. It can happen then if its window is opening, or
// if an event before it has moved its level.
func (b *builder) hitOnDate(event *terms.Event, moment terms.Moment) []terms.Date {
	at := slices.IndexFunc(b.watchers, func(w *watcher) bool { return w.event == event })
	switch {
	case at >= 0:
		place := terms.Place{Moment: moment, State: b.state}
		if slices.Equal(b.barriers(event, place, b.state), b.watchers[at].barriers) {
			return nil
		}
	case calendar.CompareTimes(moment.Time, event.Dates.Window.From) != 0:
		return nil
	default:
		at = b.placeOf(event)
		b.watchers = slices.Insert(b.watchers, at, &watcher{event: event})
	}
	return b.hits(b.watchers[at:at+1], span{from: moment, to: moment})
}

// placeOf is where an event goes among the watchers, which are in the order written.
func (b *builder) placeOf(event *terms.Event) (at int) {
	for i := 0; &b.product.Events[i] != event; i++ {
		if at < len(b.watchers) && b.watchers[at].event == &b.product.Events[i] {
			at++
		}
	}
	return at
}

// contender is a watcher within one span.
type contender struct {
	watcher *watcher
	touches []touch // one for each of its barriers
	// happens is set where its event has happened in the rounds so far. Time and amount are when, and what it paid.
	happens, time, amount graph.Ref
}

// hits lowers all that some watchers do in a span.
func (b *builder) hits(watchers []*watcher, s span) []terms.Date {
	contenders := make([]*contender, len(watchers))
	for i, w := range watchers {
		contenders[i] = &contender{watcher: w}
	}
	before := b.state
	goesOn := graph.Bool(true)
	var last *touch
	for range mostHits(watchers) {
		at := terms.Place{Moment: s.from, State: b.state}
		var touches []touch
		for _, c := range contenders {
			b.watch(c, b.barriers(c.watcher.event, at, before), s, last)
			pending := graph.And(goesOn, graph.Not(graph.Or(c.watcher.done, c.happens)))
			touches = append(touches, onlyWhere(pending, c.touches)...)
		}
		touches = keepEarliest(touches)
		first := anyOf(touches)
		last = &first
		goesOn = graph.Bool(false)
		for _, c := range contenders {
			own := anyOf(touches[:len(c.touches)])
			touches = touches[len(c.touches):]
			b.happen(c, own, at, before)
			if !c.watcher.event.Stop {
				goesOn = graph.Or(goesOn, own.reached)
			}
		}
		if goesOn.Is(0) {
			break
		}
	}
	return b.hitDates(contenders, s)
}

// mostHits is how many events can happen on one path, on which no more than one can stop the contract.
func mostHits(watchers []*watcher) int {
	carryOn, stop := 0, 0
	for _, w := range watchers {
		if w.event.Stop {
			stop = 1
		} else {
			carryOn++
		}
	}
	return carryOn + stop
}

// barriers solves an event's condition at a place, to which hits may have changed the state from what it was before.
func (b *builder) barriers(event *terms.Event, at terms.Place, before []graph.Ref) []terms.Barrier {
	if b.solver == nil {
		b.solver = newSolver(b.world.graph)
	}
	condition := b.condition(event.When, b.atInstant(at, b.solver.unknowns(), before))
	barriers, err := b.solver.barriers(condition)
	if err != nil && b.err == nil {
		b.err = event.When.Node.PosOf(0).Wrap(err)
	}
	return barriers
}

func (b *builder) atInstant(at terms.Place, instant terms.Instant, before []graph.Ref) terms.Place {
	instant.State = before
	instant.Reads = b.world.cutOn
	at.Instant = &instant
	return at
}

// watch finds where a contender's barriers are reached. After the last hit, that is done again only for a barrier
// whose level the hit may have moved.
func (b *builder) watch(c *contender, barriers []terms.Barrier, s span, last *touch) {
	earlier := c.touches
	c.touches = nil
	c.watcher.barriers = barriers
	for _, barrier := range barriers {
		same := slices.IndexFunc(earlier, func(t touch) bool { return t.barrier == barrier })
		switch {
		case same >= 0:
			c.touches = append(c.touches, earlier[same])
		case calendar.CompareTimes(s.to.Time, 0) <= 0:
			c.touches = append(c.touches, b.pastTouch(c.watcher.event, barrier, s, last))
		default:
			c.touches = append(c.touches, b.world.touch(barrier, s, last))
		}
	}
}

// happen carries out a contender's event where a touch is reached. All events of a round see the same state.
func (b *builder) happen(c *contender, t touch, at terms.Place, before []graph.Ref) {
	if t.reached.Is(0) {
		return
	}
	event := c.watcher.event
	at = b.atInstant(at, t.instant, before)
	if event.Pay != nil {
		c.amount = graph.Exact(kernel.Add, c.amount, graph.Where(t.reached, b.number(event.Pay, at)))
	}
	b.assign(event.Set, t.reached, at)
	if event.Stop {
		b.outputsAtStop(t.reached, at)
	}
	if c.happens.Is(0) {
		c.time = t.time
	} else {
		c.time = graph.Select(t.reached, t.time, c.time)
	}
	c.happens = graph.Or(c.happens, t.reached)
}

// hitDates gives each event that can have happened a date. The rounds have already left out what would come after a
// stop, so the dates that stop go last, where they can cut off no other.
func (b *builder) hitDates(contenders []*contender, s span) []terms.Date {
	var carryOn, stops []terms.Date
	for _, c := range contenders {
		event := c.watcher.event
		if c.happens.Is(0) {
			continue
		}
		date := b.hitDate(c, s)
		if event.Stop {
			date.Stop = c.happens
			stops = append(stops, date)
		} else {
			carryOn = append(carryOn, date)
		}
		if !event.Stop || event.Set != nil { // Otherwise nothing counts once it has happened.
			c.watcher.done = graph.Or(c.watcher.done, c.happens)
		}
	}
	return append(carryOn, stops...)
}

func (b *builder) hitDate(c *contender, s span) terms.Date {
	event := c.watcher.event
	date := terms.Date{Moment: s.to, Sets: event.Set != nil}
	if event.Pay != nil {
		date.Payments = []terms.Payment{{Amount: c.amount, Expr: event.Pay, When: event.When}}
	}
	time, isKnown := c.time.Value()
	if isKnown && calendar.CompareTimes(time, s.to.Time) < 0 {
		date.Moment = b.world.canonical(terms.Moment{Time: time})
	}
	date.CashTime = b.calendar.Add(date.Time, b.settleOf(event), 1)
	if !isKnown && calendar.CompareTimes(s.to.Time, 0) > 0 {
		date.Hit = &terms.Hit{From: s.from.Time, When: event.When, PaidAt: graph.Const(date.CashTime)}
		if event.Pay != nil {
			date.Hit.PaidAt = settled(c.time, s, b.calendar, b.settleOf(event))
		}
	}
	return date
}

// settled is when cash moves for a payment at some time in a span. A lag in months or business days differs from day
// to day, so it is looked up.
func settled(time graph.Ref, s span, days calendar.Calendar, settle calendar.Tenor) graph.Ref {
	first, last := days.Day(s.from.Time), days.Day(s.to.Time)+1
	var lags []float64
	for day := first; day <= last; day++ {
		lags = append(lags, days.Add(days.Years(day), settle, 1)-days.Years(day))
	}
	lag := graph.Const(days.Add(0, settle, 1))
	if calendar.CompareTimes(slices.Min(lags), slices.Max(lags)) != 0 {
		table, err := kernel.NewTable(days.Years(first), days.Years(last), lags)
		if err != nil {
			panic(err) // A table has room for the days of calendar.MaxYears.
		}
		lag = graph.LookUp(time, table)
	}
	return graph.Exact(kernel.Add, time, lag)
}
