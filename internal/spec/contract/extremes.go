package contract

import (
	"fmt"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// monitoring is the state of continuous monitoring. The simulation gives an asset's extreme over each interval of
// the timeline, and the running extreme is a chain of these, so that an exercise policy can see how far it has come.
type monitoring struct {
	inUse    bool
	timeline []terms.Moment            // nil until a first pass has found it
	running  map[extremeOf][]graph.Ref // when monitoring begins, and then at each later moment of the timeline
}

// extremeOf is an asset's low or its high.
type extremeOf struct {
	asset   int
	reading terms.Reading
}

// extend is the more extreme of two values.
func (e extremeOf) extend(a, b graph.Ref) graph.Ref {
	if e.reading == terms.Low {
		return graph.Min(a, b)
	}
	return graph.Max(a, b)
}

// word is the extreme's key under product.extremes.
func (e extremeOf) word() string {
	if e.reading == terms.Low {
		return "low"
	}
	return "high"
}

// given is the extreme up to now, if the product states it.
func (e extremeOf) given(p *terms.Product) (float64, bool) {
	r := p.Extremes[e.asset]
	if e.reading == terms.Low {
		return r.Low, r.HasLow
	}
	return r.High, r.HasHigh
}

// Extreme implements [terms.World].
func (w *world) Extreme(asset int, reading terms.Reading, at terms.Moment, usedAt func() source.Pos) graph.Ref {
	m, e := &w.monitoring, extremeOf{asset, reading}
	m.inUse = true
	begin := terms.Moment{Time: max(w.terms.Product.Start, 0)} // of the simulated part
	if at.Compare(begin) < 0 {
		return w.pastExtreme(e, at.Time, usedAt)
	}
	if m.running[e] == nil {
		m.running[e] = []graph.Ref{w.pastExtreme(e, begin.Time, usedAt)}
	}
	chain := m.running[e]
	if at.Compare(begin) == 0 {
		return chain[0]
	}
	overIntervalTo := func(end terms.Moment) graph.Ref {
		return w.observe(observable{reading: reading, asset: int32(asset), moment: end})
	}
	if m.timeline == nil { // The first pass needs only to note the moment.
		return e.extend(chain[0], overIntervalTo(at))
	}
	later := m.momentsAfter(begin)
	last, _ := slices.BinarySearchFunc(later, at, terms.Moment.Compare)
	for k := len(chain) - 1; k <= last; k++ {
		chain = append(chain, e.extend(chain[k], overIntervalTo(later[k])))
	}
	m.running[e] = chain
	return chain[last+1]
}

func (m *monitoring) momentsAfter(begin terms.Moment) []terms.Moment {
	first, onTimeline := slices.BinarySearchFunc(m.timeline, begin, terms.Moment.Compare)
	if onTimeline {
		first++
	}
	return m.timeline[first:]
}

// pastExtreme is the extreme from the start to a time that is now, earlier, or the start itself.
func (w *world) pastExtreme(e extremeOf, time float64, usedAt func() source.Pos) graph.Ref {
	level, isGiven := e.given(&w.terms.Product)
	switch {
	case isGiven && calendar.CompareTimes(time, 0) == 0:
		return e.extend(graph.Const(level), w.priceAt(e.asset, 0, usedAt))
	case isGiven:
		w.warnf("the %s of %s up to now stands in for its %[1]s on earlier dates; fixings would date it",
			e.word(), w.terms.Market.Assets[e.asset].Name)
		return graph.Const(level)
	case calendar.CompareTimes(time, w.terms.Product.Start) == 0:
		return w.priceAt(e.asset, time, usedAt)
	}
	return w.extremeOfFixings(e, time, usedAt)
}

// extremeOfFixings is the extreme of the daily fixings from the start to a time. It needs one for each business day.
func (w *world) extremeOfFixings(e extremeOf, time float64, usedAt func() source.Pos) graph.Ref {
	days, a := w.terms.Market.Calendar, &w.terms.Market.Assets[e.asset]
	mend := fmt.Sprintf("add extremes: {%s: {%s: …}} to product, or a fixing for every business day since the start",
		a.Name, e.word())
	if !days.Dated {
		return w.missing(a.Name, func() error {
			return source.Mended(usedAt().Errorf("the trade began in the past"), mend)
		})
	}
	var prices []float64
	for day := days.Day(w.terms.Product.Start); day <= days.Day(time); day++ {
		fixing, isFixed := a.Fixings[day]
		switch {
		case a.BadFixings[day] != nil:
			return w.missing(a.Name, func() error { return a.BadFixings[day] })
		case isFixed:
			prices = append(prices, fixing)
		case day == days.Today:
			prices = append(prices, a.Spot)
		case day < days.Today && days.IsBusinessDay(day):
			return w.missing(a.Name, func() error {
				const format = "continuous monitoring needs the %s of %s so far, and there is no fixing for %s"
				return source.Mended(usedAt().Errorf(format, e.word(), a.Name, day), mend)
			})
		}
	}
	switch {
	case len(prices) == 0:
		return w.priceAt(e.asset, time, usedAt)
	case e.reading == terms.Low:
		return graph.Const(slices.Min(prices))
	}
	return graph.Const(slices.Max(prices))
}

func (w *world) priceAt(asset int, time float64, usedAt func() source.Pos) graph.Ref {
	return w.Price(asset, terms.Place{Moment: terms.Moment{Time: time}}, usedAt)
}
