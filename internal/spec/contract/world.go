package contract

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// world answers an expression's observations: with fixings for the past, and inputs for the future.
type world struct {
	spec    *terms.Terms
	graph   *graph.Graph
	times   map[int64]float64          // by multiple of the tolerance
	sights  []sight                    // by input
	index   map[sightKey]graph.Ref     // of all but prices
	prices  map[terms.Moment][]int32   // by asset, a sight's place plus one
	unknown map[graph.Ref]func() error // inputs that stand for what the spec should have given
	history []snapshot
	fixings map[terms.Fixing]bool
	watch
}

type sightKey struct {
	reading terms.Reading
	asset   int32
	name    string
	moment  terms.Moment
}

type sight struct {
	sightKey
	ref graph.Ref
}

type snapshot struct {
	time  float64
	state []graph.Ref
}

func newWorld(t *terms.Terms, timeline []terms.Moment) *world {
	w := &world{
		spec: t, graph: graph.New(), times: map[int64]float64{0: 0}, index: map[sightKey]graph.Ref{}, prices: map[terms.Moment][]int32{},
		unknown: map[graph.Ref]func() error{}, fixings: map[terms.Fixing]bool{},
		watch: watch{moments: timeline, chains: map[sightKey][]graph.Ref{}},
	}
	state := make([]graph.Ref, len(t.Product.State))
	for i, start := range t.Product.State {
		state[i] = graph.Const(start)
	}
	w.record(math.Inf(-1), state)
	return w
}

// canonical gives all times within the tolerance of each other one value.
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

func (w *world) record(time float64, state []graph.Ref) {
	w.history = append(w.history, snapshot{time, state})
}

func (w *world) StateAfter(time float64) []graph.Ref {
	later, _ := slices.BinarySearchFunc(w.history[1:], time+calendar.Tolerance, func(s snapshot, t float64) int { return cmp.Compare(s.time, t) })
	return w.history[later].state
}

func (w *world) input(key sightKey) graph.Ref {
	key.moment = w.canonical(key.moment)
	if key.reading != terms.Price {
		if _, known := w.index[key]; !known {
			w.index[key] = w.newSight(key)
		}
		return w.index[key]
	}
	places := w.prices[key.moment]
	if int(key.asset) >= len(places) {
		places = append(places, make([]int32, int(key.asset)+1-len(places))...)
		w.prices[key.moment] = places
	}
	if places[key.asset] == 0 {
		w.newSight(key)
		places[key.asset] = int32(len(w.sights))
	}
	return w.sights[places[key.asset]-1].ref
}

func (w *world) newSight(key sightKey) graph.Ref {
	if len(w.sights) == terms.MaxDraws {
		panic(graph.TooLarge{Of: "prices", Limit: terms.MaxDraws})
	}
	w.sights = append(w.sights, sight{key, w.graph.Fresh(graph.Input, 0)})
	return w.sights[len(w.sights)-1].ref
}

// missing stands for a value that is refused only if the price turns out to depend on it: nobody
// needs the fixings behind coupons that were paid long ago.
func (w *world) missing(fault func() error) graph.Ref {
	ref := w.graph.Fresh(graph.Input, 0)
	w.unknown[ref] = fault
	return ref
}

func (w *world) Price(asset int, at terms.Place, usedAt func() source.Pos) graph.Ref {
	a, c := &w.spec.Market.Assets[asset], w.spec.Market.Calendar
	order := calendar.CompareTimes(at.Time, 0)
	key := sightKey{reading: terms.Price, asset: int32(asset), moment: at.Moment}
	if order > 0 {
		return w.input(key)
	}
	if !c.Dated && order < 0 {
		return w.missing(func() error {
			return source.Mended(usedAt().Errorf("%s is read %s ago", a.Name, c.Label(-at.Time)), "past prices need market.date and fixings")
		})
	}
	day := c.Day(at.Time)
	price, fixed := a.Fixings[day]
	if !fixed && day < c.Today {
		return w.missing(func() error {
			return source.Mended(a.FixingPos.Errorf("%s has no fixing for %s", a.Name, day), w.fixingMend(day))
		})
	}
	if !fixed {
		price = a.Spot
	}
	if at.Live && order == 0 {
		return graph.Shift(w.input(key), price-a.Spot)
	}
	w.fixings[terms.Fixing{Asset: asset, Time: at.Time, Price: price}] = true
	return graph.Const(price)
}

func (w *world) fixingMend(day calendar.Day) string {
	if !w.spec.Market.Calendar.IsBusinessDay(day) {
		return "that is no business day: add the fixing, or set product.roll"
	}
	return "add it to the asset's fixings; if the market was shut, list the day in market.holidays"
}

func (w *world) Offered(name string, at terms.Moment, usedAt func() source.Pos) graph.Ref {
	if calendar.CompareTimes(at.Time, 0) < 0 {
		return w.missing(func() error {
			return usedAt().Errorf("%s is read on %s, but only prices have a past", name, w.spec.Market.Calendar.Label(at.Time))
		})
	}
	return w.input(sightKey{reading: terms.Offered, name: name, moment: at})
}

// timeline lists the moments from now on at which anything was observed.
func (w *world) timeline() []terms.Moment {
	moments := map[terms.Moment]bool{}
	for _, s := range w.sights {
		moments[s.moment] = true
	}
	return slices.SortedFunc(maps.Keys(moments), terms.Moment.Compare)
}

// finish keeps the observations that matter, and puts their dates on the contract's timeline.
func (w *world) finish(c *terms.Contract) error {
	needed := graph.ConeOf(c.Roots())
	var faults source.Errors
	for i := 0; i < needed.Len() && len(w.unknown) > 0 && faults.Count() < 100; i++ {
		if fault := w.unknown[needed.At(i)]; fault != nil {
			faults.Include(w.spec.Product.Pos, fault())
		}
	}
	if err := faults.Err(); err != nil {
		return err
	}
	assets, dated := map[int]bool{}, map[terms.Moment]int{}
	for i, date := range c.Dates {
		dated[date.Moment] = i
	}
	for _, s := range w.sights {
		if _, known := dated[s.moment]; needed.Has(s.ref) && !known {
			dated[s.moment], c.Dates = 0, append(c.Dates, terms.Date{Moment: s.moment, CashTime: s.moment.Time})
		}
		if needed.Has(s.ref) && s.reading != terms.Offered {
			assets[int(s.asset)] = true
		}
	}
	if len(c.Dates) > terms.MaxDates+1 {
		return w.spec.Product.Pos.Errorf("the product has more dates than the limit of %d", terms.MaxDates)
	}
	slices.SortStableFunc(c.Dates, func(a, b terms.Date) int { return a.Compare(b.Moment) })
	for i, date := range c.Dates {
		dated[date.Moment] = i
	}
	hints := w.keepHints(c, needed, func(s sight) bool {
		_, onTimeline := dated[s.moment]
		return onTimeline && s.reading == terms.Price && assets[int(s.asset)]
	})
	for _, s := range w.sights {
		if needed.Has(s.ref) || hints.Has(s.ref) {
			c.Observations = append(c.Observations, terms.Observation{Ref: s.ref, Reading: s.reading, Asset: int(s.asset), Name: s.name, Date: dated[s.moment]})
		}
	}
	c.Assets, c.Warnings = slices.Sorted(maps.Keys(assets)), w.warnings
	c.Fixings = slices.SortedFunc(maps.Keys(w.fixings), func(a, b terms.Fixing) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Asset, b.Asset))
	})
	c.Warnings = append(c.Warnings, doubts(w.spec, c)...)
	return nil
}

// keepHints drops each intrinsic value that would need more to be simulated, and returns the rest.
func (w *world) keepHints(c *terms.Contract, needed *graph.Cone, free func(sight) bool) *graph.Cone {
	hints := func() *graph.Cone {
		var roots []graph.Ref
		for _, date := range c.Dates {
			roots = append(roots, date.Intrinsic)
		}
		return graph.ConeOf(roots)
	}
	cone, costly := hints(), slices.Collect(maps.Keys(w.unknown))
	for _, s := range w.sights {
		if cone.Has(s.ref) && !needed.Has(s.ref) && !free(s) {
			costly = append(costly, s.ref)
		}
	}
	tainted := cone.Reach(costly...)
	for i := range c.Dates {
		if at := cone.Index(c.Dates[i].Intrinsic); at >= 0 && tainted[at] {
			c.Dates[i].Intrinsic = graph.Ref{}
		}
	}
	return hints()
}
