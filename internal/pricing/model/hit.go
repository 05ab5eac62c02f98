package model

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/model/brownian"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// This file finds the instant at which a path first reaches a level.
//
// The step in which that happens is the first whose extreme does, so a hit agrees with every other reading of that
// extreme. The path carries that step's ends, extreme and variance along, and one time is drawn from them at the end.

// The drivers that hits add to each step, counted from the first of them. A draw that nothing reads costs nothing.
const (
	timeDrivers = brownian.PassageNormals // These draw the time within a step.
	// resumeDriver draws the extreme of what is left of a step after a hit.
	resumeDriver = timeDrivers
	// beforeDriver draws another extreme of the part of a step before a hit.
	beforeDriver = resumeDriver + 1
	// The drivers from firstOtherDriver on draw other assets' prices, and the process's factors, at a hit.
	firstOtherDriver = beforeDriver + 1
)

// planHits counts the drivers that the contract's passages need. They are exact if each step times no more than one
// level, and nothing is read at a hit but its own asset's price or extreme.
func (m *Model) planHits() (drivers int, exact bool) {
	exact = true
	timed := map[int]terms.Barrier{} // by date
	for _, o := range m.Contract.Observations {
		switch {
		case o.Passage == nil:
		case o.Passage.Resumed:
			return firstOtherDriver, false
		case o.Reading == terms.HitTime:
			other, isShared := timed[o.Date]
			exact = exact && (!isShared || other == o.Passage.Barrier)
			timed[o.Date] = o.Passage.Barrier
			drivers = max(drivers, timeDrivers)
		case o.Asset == o.Passage.Barrier.Asset && (o.Reading == terms.PriceAtHit || o.Reading == o.Passage.Barrier.Side):
		default:
			exact = false
			drivers = firstOtherDriver
		}
	}
	return drivers, exact
}

// leg is a part of a path in which a level can be reached: a step's bridge, or a jump, which takes no time.
type leg struct {
	// counts is set where the leg is searched.
	counts graph.Ref
	// begins and lasts are its time.
	begins, lasts graph.Ref
	// first, last and extreme are prices of the barrier's asset, and variance is its bridge's.
	first, last, extreme, variance graph.Ref
	// end is where the leg ends on the grid, and where all other prices are read.
	end instant
}

func (l leg) takesTime() bool { return !l.lasts.Is(0) }

// stepBegins is where the leg's whole step begins. A jump begins where it ends.
func (l leg) stepBegins() instant {
	if !l.takesTime() {
		return l.end
	}
	return instant{point: l.end.point - 1}
}

// search is a passage on one path.
type search struct {
	path    *Path
	watch   watch
	barrier terms.Barrier
	from    instant
	legs    []leg
	// found is set, for each leg, where it or an earlier one reaches the level.
	found       []graph.Ref
	logarithmic bool
}

// observePassage gives an observation of a passage, whose operands are among the contract's earlier nodes.
func (p *Path) observePassage(o terms.Observation, earlier nodeValues) graph.Ref {
	passage := *o.Passage
	passage.Barrier.Level = earlier.Of(passage.Barrier.Level)
	passage.After = earlier.Of(passage.After)
	passage.Price = earlier.Of(passage.Price)
	defer p.graph.SetStage(0)
	s := p.newSearch(passage, p.Model.Grid.beginningOf(o), p.Model.Grid.instantOf(o.Date))
	switch {
	case passage.Ends && o.Reading.IsExtreme():
		return s.extremeUpToHit(watch{slot: p.Model.slotOf(o), reading: o.Reading})
	case passage.Ends:
		return s.integralUpToHit(o)
	case o.Reading.IsExtreme():
		return s.extreme()
	case o.Reading == terms.HitTime:
		return s.time()
	case o.Reading == terms.OfferedAtHit:
		if maturity, isBond := o.Bond(); isBond {
			return s.bondAtHit(o, maturity)
		}
		return s.factorAtHit(p.Model.factorOf(o))
	}
	return s.price(p.Model.slotOf(o))
}

func (p *Path) newSearch(passage terms.Passage, from, to instant) *search {
	s := &search{
		path: p, barrier: passage.Barrier, from: from,
		watch: watch{slot: p.Model.Setup.Slot(passage.Barrier.Asset), reading: passage.Barrier.Side},
	}
	if !passage.Resumed {
		s.add(s.jumpTo(from, passage))
	} else if from.point == to.point {
		s.add(s.jumpTo(to, terms.Passage{}))
	}
	paysInTime := func(point int) bool {
		return p.Model.Grid.dividends[point] != nil && (point < to.point || !to.cumDividend)
	}
	if from.cumDividend && paysInTime(from.point) {
		s.add(s.jumpTo(instant{point: from.point}, passage))
	}
	for point := from.point + 1; point <= to.point; point++ {
		p.graph.SetStage(point)
		s.add(s.stepTo(point, passage))
		if paysInTime(point) {
			s.add(s.jumpTo(instant{point: point}, passage))
		}
	}
	p.graph.SetStage(0)
	return s
}

func (s *search) add(l leg) {
	found := graph.And(l.counts, s.barrier.ReachedBy(l.extreme))
	if n := len(s.found); n > 0 {
		found = graph.Or(s.found[n-1], found)
	}
	s.legs = append(s.legs, l)
	s.found = append(s.found, found)
}

// jumpTo is the leg of a price that is simply there: at the beginning, or after a dividend.
func (s *search) jumpTo(at instant, passage terms.Passage) leg {
	price := graph.Ref(s.path.pricesAt(at)[s.watch.slot])
	time := graph.Const(s.path.Model.Grid.Times[at.point])
	l := leg{counts: graph.Bool(true), begins: time, first: price, last: price, extreme: price, end: at}
	if passage.Resumed {
		l.counts = graph.Exact(kernel.LessEqual, passage.After, time)
	}
	return l
}

// stepTo is the leg of a step. Where the search resumes within it, what is left of the step is a bridge of its own.
func (s *search) stepTo(point int, passage terms.Passage) leg {
	p, slot := s.path, s.watch.slot
	from, to := p.Model.Grid.Times[point-1], p.Model.Grid.Times[point]
	law, logarithmic := p.lawOfStep(slot, point)
	s.logarithmic = logarithmic
	l := leg{
		counts: graph.Bool(true), begins: graph.Const(from), lasts: graph.Const(to - from),
		first: graph.Ref(p.States[point-1].Prices[slot]), last: graph.Ref(p.Before[point][slot]),
		extreme: p.extremeOfStep(s.watch, point), variance: law.Variance,
		end: instant{point: point, cumDividend: true},
	}
	if !passage.Resumed {
		return l
	}
	isPartial := graph.Less(l.begins, passage.After)
	l.counts = graph.Less(passage.After, graph.Const(to))
	l.begins = graph.Clamp(passage.After, l.begins, graph.Const(to))
	l.lasts = graph.Sub(graph.Const(to), l.begins)
	l.first = graph.Select(graph.Less(passage.After, graph.Const(from)), l.first, passage.Price)
	share := graph.Scale(l.lasts, 1/(to-from))
	rest := brownian.Law{Variance: graph.Mul(law.Variance, share), Slope: graph.Mul(law.Slope, share)}
	l.variance = rest.Variance
	redrawn := p.Model.extremeOfBridge(s.watch, l.first, l.last, rest, logarithmic, p.hitNormal(point, resumeDriver))
	l.extreme = graph.Select(isPartial, redrawn, s.watch.further(l.first, l.extreme))
	return l
}

func (p *Path) hitNormal(point, driver int) graph.Ref {
	return graph.Ref(p.normals[point-1][p.Model.Process.Drivers()+p.Model.Grid.bridges.firstForHits+driver])
}

// atHit is a value of the first leg that reaches the level, or of the last if none does. It asks for each in turn.
func (s *search) atHit(of func(leg) graph.Ref) graph.Ref {
	value := of(s.legs[0])
	for k := 1; k < len(s.legs); k++ {
		value = graph.Select(s.found[k-1], value, of(s.legs[k]))
	}
	return value
}

// extreme is that of the legs that count.
func (s *search) extreme() graph.Ref {
	never := graph.Const(-s.watch.side() * math.MaxFloat32) // No level is reached by this.
	extreme := never
	for _, l := range s.legs {
		extreme = s.watch.further(extreme, graph.Select(l.counts, l.extreme, never))
	}
	return extreme
}

// time is when the level is reached.
func (s *search) time() graph.Ref {
	begins := s.atHit(func(l leg) graph.Ref { return l.begins })
	lasts := s.atHit(func(l leg) graph.Ref { return l.lasts })
	if lasts.Is(0) {
		return begins
	}
	side := s.watch.side()
	first := s.atHit(func(l leg) graph.Ref { return s.coordinate(l.first) })
	travel := s.atHit(func(l leg) graph.Ref {
		ends := graph.Add(s.coordinate(l.first), s.coordinate(l.last))
		return graph.Scale(graph.Sub(graph.Scale(s.coordinate(l.extreme), 2), ends), side)
	})
	variance := s.atHit(func(l leg) graph.Ref { return l.variance })
	level := s.barrier.Level
	if s.logarithmic {
		level = graph.Log(graph.Clamp(level, graph.Const(leastPrice), graph.Const(1/leastPrice)))
	}
	gap := graph.Min(graph.Scale(graph.Sub(level, first), side), travel)

	var normals [timeDrivers]graph.Ref
	for k := range normals {
		normals[k] = s.path.hitNormal(s.legs[len(s.legs)-1].end.point, k)
	}
	return graph.Add(begins, graph.Mul(lasts, brownian.PassageShare(gap, graph.Sub(travel, gap), variance, normals)))
}

// leastPrice gives a logarithm to a level of 0, and to a price that a dividend has taken there.
const leastPrice = 1e-100

// coordinate is a price in the terms in which its bridge is Brownian.
func (s *search) coordinate(price graph.Ref) graph.Ref {
	switch {
	case !s.logarithmic:
		return price
	case s.path.Model.Grid.HasDividends():
		return graph.Log(graph.Max(price, graph.Const(leastPrice)))
	}
	return graph.Log(price)
}

// price is an asset's at the hit. The barrier's own stands at the level, unless the leg began beyond it.
func (s *search) price(slot int) graph.Ref {
	if slot == s.watch.slot {
		return s.atHit(func(l leg) graph.Ref { return s.watch.further(l.first, s.barrier.Level) })
	}
	return s.otherPrice(slot)
}

// integralUpToHit adds up the steps before the hit's, and a trapezoid from there to the hit.
func (s *search) integralUpToHit(o terms.Observation) graph.Ref {
	p, slot := s.path, s.path.Model.slotOf(o)
	times := p.Model.Grid.Times
	running, reached := p.offGrid(o, o.From), s.from.point
	whole := s.atHit(func(l leg) graph.Ref {
		for ; reached < l.stepBegins().point; reached++ {
			running = graph.Add(running, p.integralOfStep(o, reached+1))
		}
		return running
	})
	since := s.atHit(func(l leg) graph.Ref { return graph.Const(times[l.stepBegins().point]) })
	first := s.atHit(func(l leg) graph.Ref { return graph.Ref(p.States[l.stepBegins().point].Prices[slot]) })
	height := graph.Scale(graph.Add(integrand(o.Reading, first), integrand(o.Reading, s.price(slot))), 0.5)
	return graph.Add(whole, graph.Mul(height, graph.Sub(s.time(), since)))
}
