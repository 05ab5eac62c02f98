package contract

import (
	"cmp"
	"maps"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// maxEventDates bounds the dates of all events together. Each takes several nodes of the graph, so a product that
// has more would pass the graph's limit, but only after much work.
const maxEventDates = graph.MaxNodes / 8

// agenda is all that is due at one moment.
type agenda struct {
	moment     terms.Moment
	events     []dueEvent    // in the order written
	exercise   *scheduleDate // nil if no right is offered
	rights     []dueRight    // in the order written
	isMaturity bool
}

// scheduleDate is one date of a schedule. The zero value is a date outside any, such as one of an American grid.
type scheduleDate struct {
	schedule *terms.Schedule
	index    int
}

// dueEvent is an event on one of its dates.
type dueEvent struct {
	event *terms.Event
	order int // in the product's list
	date  scheduleDate
}

// agendas lists, in order, the moments at which the product does something.
func (p *pass) agendas(w *world) ([]*agenda, error) {
	product := &p.terms.Product
	byMoment := map[terms.Moment]*agenda{}
	at := func(m terms.Moment) *agenda {
		m = w.canonical(m)
		if byMoment[m] == nil {
			byMoment[m] = &agenda{moment: m}
		}
		return byMoment[m]
	}
	at(terms.Moment{Time: product.Maturity}).isMaturity = true

	eventDates := 0
	for i := range product.Events {
		event := &product.Events[i]
		eventDates += len(event.Dates.Times)
		if eventDates > maxEventDates {
			return nil, product.Pos.Errorf("the events happen more often than the limit of %d times", maxEventDates)
		}
		for index, time := range event.Dates.Times {
			a := at(terms.Moment{Time: time})
			a.events = append(a.events, dueEvent{event, i, scheduleDate{event.Dates, index}})
		}
	}

	for _, time := range slices.Concat(windowEnds(product), p.cuts) {
		at(terms.Moment{Time: time})
	}

	p.addRights(at)
	if product.Exercise != nil && isAmerican(product) {
		for _, m := range p.americanGrid() {
			at(m).exercise = &scheduleDate{}
		}
	} else if product.Exercise != nil {
		dates := product.Exercise.Dates
		for index, time := range dates.Times {
			at(terms.Moment{Time: time}).exercise = &scheduleDate{dates, index}
		}
	}
	for _, a := range byMoment {
		a.addContinuousEvents(product)
	}
	inOrder := func(a, b *agenda) int { return a.moment.Compare(b.moment) }
	return slices.SortedFunc(maps.Values(byMoment), inOrder), nil
}

// windowEnds lists the times at which continuous events begin and cease to watch, with now if that is between.
func windowEnds(product *terms.Product) (times []float64) {
	for _, event := range product.Events {
		if window := event.Dates.Window; window != nil {
			times = append(times, window.From, window.To, min(max(window.From, 0), window.To))
		}
	}
	return times
}

// addContinuousEvents gives them a turn among a moment's events, where their windows open or others may move a level.
func (a *agenda) addContinuousEvents(product *terms.Product) {
	hasOthers := len(a.events) > 0
	for i := range product.Events {
		event := &product.Events[i]
		if !event.IsContinuous() || a.moment.BeforeDividend {
			continue
		}
		if hasOthers || calendar.CompareTimes(a.moment.Time, event.Dates.Window.From) == 0 {
			a.events = append(a.events, dueEvent{event: event, order: i})
		}
	}
	slices.SortStableFunc(a.events, func(x, y dueEvent) int { return cmp.Compare(x.order, y.order) })
}

// addCuts takes over the cuts that a pass has asked for, and reports whether any is new.
func (p *pass) addCuts(w *world) bool {
	watches := func(time float64) bool {
		return slices.ContainsFunc(p.terms.Product.Events, func(e terms.Event) bool {
			return e.IsContinuous() && e.Dates.Window.From < time && time < e.Dates.Window.To
		})
	}
	known := len(p.cuts)
	for time := range w.monitoring.cuts {
		_, isKnown := slices.BinarySearch(p.cuts[:known], time)
		if !isKnown && watches(time) && !w.hasStateAt(time) {
			p.cuts = append(p.cuts, time)
		}
	}
	slices.Sort(p.cuts)
	return len(p.cuts) > known
}
