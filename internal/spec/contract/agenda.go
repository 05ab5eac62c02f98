package contract

import (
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
			a.events = append(a.events, dueEvent{event, scheduleDate{event.Dates, index}})
		}
	}

	if isAmerican(product) {
		for _, m := range p.americanGrid() {
			at(m).exercise = &scheduleDate{}
		}
	} else if product.Exercise != nil {
		dates := product.Exercise.Dates
		for index, time := range dates.Times {
			at(terms.Moment{Time: time}).exercise = &scheduleDate{dates, index}
		}
	}
	inOrder := func(a, b *agenda) int { return a.moment.Compare(b.moment) }
	return slices.SortedFunc(maps.Values(byMoment), inOrder), nil
}

// americanGrid lists the moments that stand for continuous exercise: equally spaced dates over the life that is left,
// and the instant before each dividend, which is when a call is best exercised.
func (p *pass) americanGrid() []terms.Moment {
	from, to := max(p.terms.Product.Start, 0), p.terms.Product.Maturity
	grid := []terms.Moment{{Time: to}}
	for k := 0; k < p.americanDates && from < to; k++ {
		grid = append(grid, terms.Moment{Time: from + (to-from)*float64(k)/float64(p.americanDates)})
	}
	for _, dividend := range p.dividends {
		if calendar.CompareTimes(from, dividend.Time) < 0 && calendar.CompareTimes(dividend.Time, to) <= 0 {
			grid = append(grid, terms.Moment{Time: dividend.Time, BeforeDividend: true})
		}
	}
	return grid
}
