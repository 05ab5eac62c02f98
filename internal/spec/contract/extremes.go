package contract

import (
	"fmt"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// watch is the state of continuous monitoring. A running extreme is a chain over the timeline, so
// that an exercise policy can see how far it has come.
type watch struct {
	watching bool
	moments  []terms.Moment           // the timeline, once a first pass has found it
	chains   map[sightKey][]graph.Ref // running extremes: at the beginning, then at each later moment
	warnings []string
}

func extend(reading terms.Reading, a, b graph.Ref) graph.Ref {
	if reading == terms.Low {
		return graph.Min(a, b)
	}
	return graph.Max(a, b)
}

func (w *world) Extreme(asset int, reading terms.Reading, at terms.Moment, usedAt func() source.Pos) graph.Ref {
	w.watching = true
	begin := terms.Moment{Time: max(w.spec.Product.Start, 0)}
	if at.Compare(begin) < 0 {
		return w.pastExtreme(asset, reading, at.Time, usedAt)
	}
	key := sightKey{reading: reading, asset: int32(asset)}
	chain := w.chains[key]
	if chain == nil {
		chain = []graph.Ref{w.pastExtreme(asset, reading, begin.Time, usedAt)}
	}
	over := func(m terms.Moment) graph.Ref {
		return w.input(sightKey{reading: reading, asset: key.asset, moment: m})
	}
	w.chains[key] = chain
	if at.Compare(begin) == 0 {
		return chain[0]
	}
	if w.moments == nil {
		return extend(reading, chain[0], over(at))
	}
	first, isBegin := slices.BinarySearchFunc(w.moments, begin, terms.Moment.Compare)
	if isBegin {
		first++
	}
	last, _ := slices.BinarySearchFunc(w.moments, at, terms.Moment.Compare)
	for k := first + len(chain) - 1; k <= last; k++ {
		chain = append(chain, extend(reading, chain[len(chain)-1], over(w.moments[k])))
	}
	w.chains[key] = chain
	return chain[last-first+1]
}

// pastExtreme is the extreme from the start to a time that is now, earlier, or the start itself.
func (w *world) pastExtreme(asset int, reading terms.Reading, time float64, usedAt func() source.Pos) graph.Ref {
	p, c, a := &w.spec.Product, w.spec.Market.Calendar, &w.spec.Market.Assets[asset]
	price := func(t float64) graph.Ref { return w.Price(asset, terms.Place{Moment: terms.Moment{Time: t}}, usedAt) }
	given := p.Extremes[asset]
	level, isGiven, word := given.Low, given.HasLow, "low"
	if reading == terms.High {
		level, isGiven, word = given.High, given.HasHigh, "high"
	}
	switch {
	case isGiven && calendar.CompareTimes(time, 0) == 0:
		return extend(reading, graph.Const(level), price(0))
	case isGiven:
		warning := fmt.Sprintf("the %s of %s up to now stands in for its %[1]s on earlier dates; fixings would date it", word, a.Name)
		if !slices.Contains(w.warnings, warning) {
			w.warnings = append(w.warnings, warning)
		}
		return graph.Const(level)
	case calendar.CompareTimes(time, p.Start) == 0:
		return price(time)
	}
	mend := fmt.Sprintf("add extremes: {%s: {%s: …}} to product, or a fixing for every business day since the start", a.Name, word)
	if !c.Dated {
		return w.missing(func() error { return source.Mended(usedAt().Errorf("the trade began in the past"), mend) })
	}
	var extreme *graph.Ref
	for day := c.Day(p.Start); day <= c.Day(time); day++ {
		fixing, fixed := a.Fixings[day]
		if !fixed && day < c.Today && c.IsBusinessDay(day) {
			return w.missing(func() error {
				return source.Mended(usedAt().Errorf("continuous monitoring needs the %s of %s so far, and there is no fixing for %s", word, a.Name, day), mend)
			})
		}
		if day == c.Today && !fixed {
			fixing, fixed = a.Spot, true
		}
		if fixed && extreme == nil {
			extreme = new(graph.Const(fixing))
		} else if fixed {
			*extreme = extend(reading, *extreme, graph.Const(fixing))
		}
	}
	if extreme == nil {
		return price(time)
	}
	return *extreme
}
