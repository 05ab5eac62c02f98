package contract

import (
	"fmt"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// This file finds the hits of a trade that has begun. A fixing beyond a level shows a hit and dates it. That there was
// none is shown by a fixing for every business day, or by the product's extremes. Those can also show a hit that no
// fixing does, but cannot date it.

// longestUndatedLag, in years, is the longest settlement for which a hit with no date is taken to have been paid. It
// covers the usual few business days.
const longestUndatedLag = 10.0 / calendar.DaysPerYear

// pastSearch looks for one barrier of one event.
type pastSearch struct {
	world   *world
	event   *terms.Event
	barrier terms.Barrier
	began   float64 // when the span did
}

func (p pastSearch) usedAt() source.Pos { return p.event.When.Node.PosOf(0) }

func (p pastSearch) name() string { return p.world.terms.Market.Assets[p.barrier.Asset].Name }

func (p pastSearch) reaches(price float64) bool { return p.barrier.ReachedBy(graph.Const(price)).Is(1) }

// pastTouch watches a span that ends today or earlier: from its beginning, or else from the last hit in it.
func (b *builder) pastTouch(event *terms.Event, barrier terms.Barrier, s span, last *touch) touch {
	w := b.world
	p := pastSearch{world: w, event: event, barrier: barrier, began: s.from.Time}
	from, to := s.from.Time, s.to.Time
	if last != nil && last.time.IsConst() {
		from, _ = last.time.Value()
	}
	if !barrier.Level.IsConst() {
		// Either the level reads the process today, or it lacks a fixing, which is reported if the hit matters.
		today := w.priceAt(barrier.Asset, 0, p.usedAt)
		return p.on(to, barrier.ReachedBy(today), today)
	}
	if s.from == s.to {
		return p.onDate(to)
	}
	record := w.dailyRecord(barrier.Asset, from, to)
	if fixing, found := p.firstFixing(record); found {
		return p.onFixing(fixing, record, from, last)
	}

	extreme := extremeOf{barrier.Asset, barrier.Side}
	given, isGiven := extreme.given(b.product)
	isGiven = isGiven && calendar.CompareTimes(event.Dates.Window.From, b.product.Start) >= 0
	switch {
	case isGiven && !p.reaches(given):
		record.gap = nil // No hit can lie in it, so today's price may yet be the first.
		if fixing, found := p.firstFixing(record); found {
			return p.onFixing(fixing, record, from, last)
		}
	case isGiven && b.watchedAllAlong(event):
		if _, isLater := p.firstFixing(w.dailyRecord(barrier.Asset, from, 0)); !isLater {
			return p.undated(from, b.settleOf(event))
		}
	case record.gap != nil:
		unknown := w.unknownExtreme(extreme, *event.Dates.Window, record, p.usedAt)
		return p.on(to, barrier.ReachedBy(unknown), barrier.Level)
	case isGiven:
		w.warnf("the %s of %s has no date, so only its fixings say whether %s held",
			extreme.word(), p.name(), event.When.Node.Text)
	}
	return touch{barrier: barrier}
}

// watchedAllAlong reports whether an event has had the same levels at all times since the start.
func (b *builder) watchedAllAlong(event *terms.Event) bool {
	if !b.world.coversThePast(*event.Dates.Window) {
		return false
	}
	return !slices.ContainsFunc(b.compiler.Reads(event.When), func(name terms.Name) bool {
		return name.Role == terms.IsSchedule || name.Role == terms.IsState && b.mayHaveChanged(name, event)
	})
}

// mayHaveChanged reports whether a right, or another event than a given one, can have set a state variable since the start.
func (b *builder) mayHaveChanged(state terms.Name, except *terms.Event) bool {
	setsIt := func(set terms.Assignment) bool { return set.State == state.Index }
	sinceStart := func(t float64) bool {
		return calendar.CompareTimes(t, b.product.Start) > 0 && calendar.CompareTimes(t, 0) <= 0
	}
	for i := range b.product.Events {
		event := &b.product.Events[i]
		hasBeenDue := event.IsContinuous() || slices.ContainsFunc(event.Dates.Times, sinceStart)
		if event != except && hasBeenDue && slices.ContainsFunc(event.Set, setsIt) {
			return true
		}
	}
	return slices.ContainsFunc(b.product.Rights, func(right *terms.Exercise) bool {
		return slices.ContainsFunc(right.Set, setsIt) && slices.ContainsFunc(right.UsedOn(), sinceStart)
	})
}

// firstFixing is the first that reaches the level. Today's does not count after a gap: whether the hit was today or
// earlier decides whether it is still to be paid.
func (p pastSearch) firstFixing(record dailyRecord) (terms.Fixing, bool) {
	at := slices.IndexFunc(record.fixings, func(f terms.Fixing) bool { return p.reaches(f.Price) })
	if at < 0 {
		return terms.Fixing{}, false
	}
	fixing := record.fixings[at]
	return fixing, record.gap == nil || calendar.CompareTimes(fixing.Time, 0) < 0
}

// onFixing is a hit on the day of a fixing. The price passed through the level, unless it began beyond it.
func (p pastSearch) onFixing(fixing terms.Fixing, record dailyRecord, from float64, last *touch) touch {
	days := p.world.terms.Market.Calendar
	p.world.fixings[fixing] = true
	if record.gap != nil && *record.gap < days.Day(fixing.Time) {
		p.world.warnf("%s is taken to have first held on %s, but %s has no fixing for %s",
			p.event.When.Node.Text, days.Label(fixing.Time), p.name(), *record.gap)
	}
	price := p.barrier.Level
	switch {
	case days.Day(fixing.Time) > days.Day(from):
	case last != nil:
		price = p.barrier.Side.Further(price, last.instant.Price(p.barrier.Asset))
	default:
		price = graph.Const(fixing.Price)
	}
	return p.on(max(fixing.Time, from), graph.Bool(true), price)
}

// onDate is for a price that may already stand beyond the level. A fixing that is missing shows in the span after.
func (p pastSearch) onDate(time float64) touch {
	product := &p.world.terms.Product
	record := p.world.dailyRecord(p.barrier.Asset, time, time)
	if len(record.fixings) == 0 {
		return touch{barrier: p.barrier}
	}
	fixing := record.fixings[0]
	given, isGiven := extremeOf{p.barrier.Asset, p.barrier.Side}.given(product)
	switch {
	case p.reaches(fixing.Price):
		p.world.fixings[fixing] = true
		return p.on(time, graph.Bool(true), graph.Const(fixing.Price))
	case isGiven && p.reaches(given) && calendar.CompareTimes(product.Start, 0) == 0: // They are today's range.
		return p.on(time, graph.Bool(true), p.barrier.Level)
	}
	return touch{barrier: p.barrier}
}

// on is a touch at a time, with the barrier's asset at a price and the others at that day's fixings.
func (p pastSearch) on(time float64, reached, price graph.Ref) touch {
	moment := terms.Moment{Time: time}
	return touch{barrier: p.barrier, reached: reached, time: graph.Const(time), instant: terms.Instant{
		Time: graph.Const(time),
		Price: func(asset int) graph.Ref {
			if asset == p.barrier.Asset {
				return price
			}
			return p.world.priceAt(asset, time, p.usedAt)
		},
		Offered: func(name string) graph.Ref { return p.world.Offered(name, moment, p.usedAt) },
		Monitored: func(asset int, reading terms.Reading) graph.Ref {
			if asset == p.barrier.Asset && reading == p.barrier.Side {
				return price
			}
			since := monitored{asset: asset, reading: reading, window: terms.Window{From: p.began, To: time}}
			return p.world.soFar(since, time, p.usedAt)
		},
	}}
}

// undated is a hit that only the product's extremes show. It is placed at the earliest time that it can have had, and
// whatever depends on its true date is refused.
func (p pastSearch) undated(earliest float64, settle calendar.Tenor) touch {
	w := p.world
	what := fmt.Sprintf("the %s of %s shows that %s has held",
		extremeOf{p.barrier.Asset, p.barrier.Side}.word(), p.name(), p.event.When.Node.Text)
	unknown := w.missing(p.name(), func() error {
		return source.Mended(p.usedAt().Errorf("%s, but not when, and the price depends on that", what),
			"give the price at the hit as that day's fixing")
	})
	reached := graph.Bool(true)
	if p.event.Pay != nil && w.terms.Market.Calendar.Add(0, settle, 1) > longestUndatedLag {
		reached = p.barrier.ReachedBy(unknown)
	}
	w.warnf("%s, but not when; its event is taken to have happened at the start, and a fixing would date it", what)
	t := p.on(earliest, reached, p.barrier.Level)
	t.instant.Time = unknown
	t.instant.Monitored = func(int, terms.Reading) graph.Ref { return unknown }
	t.instant.Price = func(asset int) graph.Ref {
		if asset == p.barrier.Asset {
			return p.barrier.Level
		}
		return unknown
	}
	return t
}
