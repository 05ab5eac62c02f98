package contract

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// world answers an expression's observations: with fixings for the past, and inputs of the graph for the future.
type world struct {
	terms *terms.Terms
	graph *graph.Graph
	times map[int64]float64 // the canonical times, by the nearest multiple of the tolerance

	observations []observation // in the order first asked for
	// Prices are nearly all the observations, and can be very many, so they have a compact index of their own.
	priceIndex map[terms.Moment][]int32 // by asset, a place in observations or unobserved
	otherIndex map[observable]graph.Ref

	unknown    map[graph.Ref]gap     // inputs that stand for what the spec should have given
	fixings    map[terms.Fixing]bool // those that were read
	history    []snapshot
	monitoring monitoring
	warnings   []string
}

const unobserved = -1

// observable is something that the simulation can be asked for.
type observable struct {
	reading terms.Reading
	asset   int32  // or the right, for a decision
	name    string // of an offered value
	moment  terms.Moment
	over    *stretch // nil unless the reading spans time
}

// observation is an observable, and the input of the graph that stands for it.
type observation struct {
	of  observable
	ref graph.Ref
}

// gap is a value that the spec should have given.
type gap struct {
	name  string // of the asset or the offered value
	fault func() error
}

// snapshot is the state as one time's events left it.
type snapshot struct {
	time  float64
	state []graph.Ref
}

func newWorld(t *terms.Terms, timeline []terms.Moment) *world {
	w := &world{
		terms:      t,
		graph:      graph.New(),
		times:      map[int64]float64{0: 0},
		priceIndex: map[terms.Moment][]int32{},
		otherIndex: map[observable]graph.Ref{},
		unknown:    map[graph.Ref]gap{},
		fixings:    map[terms.Fixing]bool{},
		monitoring: newMonitoring(&t.Product, timeline),
	}
	state := make([]graph.Ref, len(t.Product.State))
	for i, start := range t.Product.State {
		state[i] = graph.Const(start)
	}
	w.recordState(math.Inf(-1), state)
	return w
}

// canonical gives all times within the tolerance of each other one value, so that moments can be keys of maps.
func (w *world) canonical(m terms.Moment) terms.Moment {
	cell := int64(math.Round(m.Time / calendar.Tolerance))
	for _, near := range [...]int64{cell, cell - 1, cell + 1} {
		if known, ok := w.times[near]; ok && calendar.CompareTimes(known, m.Time) == 0 {
			m.Time = known
			return m
		}
	}
	w.times[cell] = m.Time
	return m
}

func (w *world) recordState(time float64, state []graph.Ref) {
	w.history = append(w.history, snapshot{time, state})
}

// StateAfter implements [terms.World].
func (w *world) StateAfter(time float64) []graph.Ref {
	if w.monitoring.hitsSetState {
		w.monitoring.cuts[time] = true
	}
	byTime := func(s snapshot, t float64) int { return cmp.Compare(s.time, t) }
	// The first snapshot is the starting state, which holds until there is another.
	passed, _ := slices.BinarySearchFunc(w.history[1:], time+calendar.Tolerance, byTime)
	return w.history[passed].state
}

// observe returns the one input that stands for an observable.
func (w *world) observe(of observable) graph.Ref {
	of.moment = w.canonical(of.moment)
	if of.reading == terms.Price {
		return w.observePrice(of)
	}
	if _, known := w.otherIndex[of]; !known {
		w.otherIndex[of] = w.addObservation(of)
	}
	return w.otherIndex[of]
}

func (w *world) observePrice(of observable) graph.Ref {
	places := w.priceIndex[of.moment]
	if lacking := int(of.asset) + 1 - len(places); lacking > 0 {
		places = append(places, slices.Repeat([]int32{unobserved}, lacking)...)
		w.priceIndex[of.moment] = places
	}
	if places[of.asset] == unobserved {
		w.addObservation(of)
		places[of.asset] = int32(len(w.observations) - 1)
	}
	return w.observations[places[of.asset]].ref
}

func (w *world) addObservation(of observable) graph.Ref {
	if len(w.observations) == terms.MaxDraws {
		panic(graph.TooLarge{Of: "prices", Limit: terms.MaxDraws})
	}
	ref := w.graph.Fresh(graph.Input, 0)
	if count := len(w.observations); count == cap(w.observations) {
		// Doubling leaves a quarter of the garbage that append would, which grows a long slice in small steps.
		w.observations = slices.Grow(w.observations, min(count, terms.MaxDraws-count))
	}
	w.observations = append(w.observations, observation{of, ref})
	return ref
}

// observedMoments lists, in order, the moments from now on at which anything was observed.
func (w *world) observedMoments() []terms.Moment {
	moments := map[terms.Moment]bool{}
	for _, o := range w.observations {
		moments[o.of.moment] = true
	}
	return slices.SortedFunc(maps.Keys(moments), terms.Moment.Compare)
}

// missing stands for a value that is refused only if the price turns out to depend on it: nobody
// needs the fixings behind coupons that were paid long ago.
func (w *world) missing(name string, fault func() error) graph.Ref {
	ref := w.graph.Fresh(graph.Input, 0)
	w.unknown[ref] = gap{name, fault}
	return ref
}

// Price implements [terms.World]. Today's price is the fixing if there is one, and else the spot.
func (w *world) Price(asset int, at terms.Place, usedAt func() source.Pos) graph.Ref {
	a, days := &w.terms.Market.Assets[asset], w.terms.Market.Calendar
	simulated := observable{reading: terms.Price, asset: int32(asset), moment: at.Moment}
	order := calendar.CompareTimes(at.Time, 0)
	if order > 0 {
		return w.observe(simulated)
	}
	if !days.Dated && order < 0 {
		return w.missing(a.Name, func() error {
			fault := usedAt().Errorf("%s is read %s ago", a.Name, days.Label(-at.Time))
			return source.Mended(fault, "past prices need market.date and fixings")
		})
	}
	day := days.Day(at.Time)
	if fault := a.BadFixings[day]; fault != nil {
		return w.missing(a.Name, func() error { return fault })
	}
	price, isFixed := a.Fixings[day]
	if !isFixed && day < days.Today {
		return w.missing(a.Name, func() error { return w.noFixing(a, day) })
	}
	if !isFixed {
		price = a.Spot
	}
	if at.Live && order == 0 {
		return graph.Shift(w.observe(simulated), price-a.Spot)
	}
	w.fixings[terms.Fixing{Asset: asset, Time: at.Time, Price: price}] = true
	return graph.Const(price)
}

func (w *world) noFixing(a *market.Asset, day calendar.Day) error {
	mend := "add it to the asset's fixings; if the market was shut, name a calendar or list the day in market.holidays"
	if !w.terms.Market.Calendar.IsBusinessDay(day) {
		mend = "that is no business day: add the fixing, or set product.roll"
	}
	return source.Mended(a.FixingPos.Errorf("%s has no fixing for %s", a.Name, day), mend)
}

// Offered implements [terms.World].
func (w *world) Offered(name string, at terms.Moment, usedAt func() source.Pos) graph.Ref {
	if calendar.CompareTimes(at.Time, 0) < 0 {
		return w.missing(name, func() error {
			date := w.terms.Market.Calendar.Label(at.Time)
			if terms.IsBondName(name) {
				return source.Mended(usedAt().Errorf("the curve is read on %s, but only prices have a past", date),
					"give a rate that is already fixed as a number, as in i == 0 ? 4.1% : …")
			}
			return usedAt().Errorf("%s is read on %s, but only prices have a past", name, date)
		})
	}
	return w.observe(observable{reading: terms.Offered, name: name, moment: at})
}

func (w *world) warnf(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(w.warnings, warning) {
		w.warnings = append(w.warnings, warning)
	}
}
