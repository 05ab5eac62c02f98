package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/model/brownian"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// This file reads other prices and extremes at the instant when one asset reaches a level.
//
// Within a step, each price departs from the line between its ends by a Brownian bridge. The bridge of the asset that is
// read is a multiple of the barrier asset's, which is known at the hit, plus an independent one, which is drawn
// (Glasserman, Monte Carlo Methods in Financial Engineering, 2004, section 3.1). That is exact under GBM.

// widestDeparture bounds how far a bridge strays, in deviations of its step. A Brownian one has a chance of 2·exp(−2·3²)
// of going further, but one whose variance starts near 0 can seem to.
const widestDeparture = 3

// leastOfLeg keeps roots and ratios, and their derivatives, finite where a leg has no time or no variance.
const leastOfLeg = 1e-30

func aboveZero(x graph.Ref) graph.Ref { return graph.Max(x, graph.Const(leastOfLeg)) }

// directionsOfReturns has each asset's weights on the drivers of the returns, with unit norm or all 0. It is nil unless
// the contract reads an asset at another's hit, and the process says how they are correlated.
func (m *Model) directionsOfReturns() [][]float64 {
	readsAnother := func(o terms.Observation) bool {
		isOfPrice := o.Reading != terms.HitTime && o.Reading != terms.OfferedAtHit
		return o.Passage != nil && isOfPrice && o.Asset != o.Passage.Barrier.Asset
	}
	correlated, ok := m.Process.(registry.Correlated)
	if !ok || !slices.ContainsFunc(m.Contract.Observations, readsAnother) {
		return nil
	}
	loadings := correlated.Loadings()
	return unitRows(loadings, widest(loadings))
}

// unitRows pads rows to a width, and gives each a norm of 1 unless it is all 0.
func unitRows(rows [][]float64, width int) (directions [][]float64) {
	for _, row := range rows {
		direction := make([]float64, width)
		if norm := floats.Norm(row, 2); norm > 0 {
			floats.ScaleTo(direction[:len(row)], 1/norm, row)
		}
		directions = append(directions, direction)
	}
	return directions
}

// otherPrice is the price at the hit of an asset that is not the barrier's.
func (s *search) otherPrice(slot int) graph.Ref {
	p, directions := s.path, s.path.Model.Grid.bridges.directions
	if directions == nil || !slices.ContainsFunc(s.legs, leg.takesTime) {
		return s.priceLessDrift(slot)
	}
	share := s.shareOfStep()
	other := s.chordAt(slot, share)
	correlation := s.correlationWith(slot)
	var rest graph.Ref
	for k, weight := range directions[slot] {
		normal := p.hitNormal(s.legs[len(s.legs)-1].end.point, firstOtherDriver+k)
		rest = graph.Add(rest, graph.Scale(normal, weight-correlation*directions[s.watch.slot][k]))
	}
	shock := graph.Add(graph.Scale(s.departure(share), correlation), graph.Mul(spreadOfBridge(share), rest))
	position := graph.Add(other.position, graph.Mul(graph.Sqrt(aboveZero(other.variance)), shock))
	if s.logarithmic {
		return graph.Exp(position)
	}
	return p.Model.aboveFloor(watch{slot: slot, reading: terms.Low}, position, other.position)
}

// departure is how far the barrier's asset is from its chord at the hit, in deviations of its step.
func (s *search) departure(share graph.Ref) graph.Ref {
	own := s.chordAt(s.watch.slot, share)
	// On a path that never reaches the level, the leg's extreme stands for it.
	reached := s.atHit(func(l leg) graph.Ref {
		return graph.Select(s.barrier.ReachedBy(l.extreme), s.watch.further(l.first, s.barrier.Level), l.extreme)
	})
	departure := graph.Div(graph.Sub(s.coordinate(reached), own.position), graph.Sqrt(aboveZero(own.variance)))
	departure = graph.Clamp(departure, graph.Const(-widestDeparture), graph.Const(widestDeparture))
	moves := graph.Less(graph.Const(leastOfLeg), own.variance)
	return graph.Where(moves, departure)
}

// spreadOfBridge is the deviation of a standard Brownian bridge, a share of the way along.
func spreadOfBridge(share graph.Ref) graph.Ref {
	return graph.Sqrt(aboveZero(graph.Mul(share, graph.Sub(graph.Const(1), share))))
}

// correlationWith is that of an asset's returns with the barrier asset's, or 0 if it is unknown.
func (s *search) correlationWith(slot int) float64 {
	directions := s.path.Model.Grid.bridges.directions
	switch {
	case slot == s.watch.slot:
		return 1
	case directions == nil:
		return 0
	}
	return floats.Dot(directions[s.watch.slot], directions[slot])
}

// shareOfStep is how much of the step that holds the hit has passed by then.
func (s *search) shareOfStep() graph.Ref {
	p := s.path
	began := s.atHit(func(l leg) graph.Ref { return graph.Const(p.Model.Grid.Times[l.stepBegins().point]) })
	ended := s.atHit(func(l leg) graph.Ref { return graph.Const(p.Model.Grid.Times[l.end.point]) })
	return graph.Clamp(graph.Div(graph.Sub(s.time(), began), aboveZero(graph.Sub(ended, began))), graph.Const(0), graph.Const(1))
}

// chord is a point on the line between the ends of an asset's step, in the coordinate of its bridge, and that step's
// variance.
type chord struct{ position, variance graph.Ref }

// chordAt is the chord of the step that holds the hit, a share of the way along.
func (s *search) chordAt(slot int, share graph.Ref) chord {
	p := s.path
	first := s.atHit(func(l leg) graph.Ref { return s.coordinate(graph.Ref(p.pricesAt(l.stepBegins())[slot])) })
	last := s.atHit(func(l leg) graph.Ref { return s.coordinate(graph.Ref(p.pricesAt(l.end)[slot])) })
	variance := s.atHit(func(l leg) graph.Ref {
		if !l.takesTime() {
			return graph.Const(0)
		}
		law, _ := p.lawOfStep(slot, l.end.point)
		return law.Variance
	})
	return chord{position: graph.Add(first, graph.Mul(share, graph.Sub(last, first))), variance: variance}
}

// priceLessDrift serves where the correlation is unknown. It reads the price at the end of the leg, less its drift since
// the hit. That has the right mean whatever the correlation, but also the variance of the rest of the step.
func (s *search) priceLessDrift(slot int) graph.Ref {
	m := s.path.Model
	price := s.atHit(func(l leg) graph.Ref { return graph.Ref(s.path.pricesAt(l.end)[slot]) })
	ends := s.atHit(func(l leg) graph.Ref { return graph.Const(m.Grid.Times[l.end.point]) })
	drift := s.atHit(func(l leg) graph.Ref {
		point := l.end.point
		if l.lasts.Is(0) {
			return graph.Const(0)
		}
		growth := m.Growth(slot, point) / m.Growth(slot, point-1)
		return graph.Const(math.Log(growth) / (m.Grid.Times[point] - m.Grid.Times[point-1]))
	})
	return graph.Mul(price, graph.Exp(graph.Mul(drift, graph.Sub(s.time(), ends))))
}

// extremeUpToHit is exact for the barrier's own extreme, which the hit sets. Any other takes in the legs before the hit's,
// and then a bridge from the beginning of that step to the hit.
func (s *search) extremeUpToHit(w watch) graph.Ref {
	if w == s.watch {
		return s.price(w.slot)
	}
	p := s.path
	running := graph.Ref(p.pricesAt(s.from)[w.slot])
	before := s.atHit(func(l leg) graph.Ref {
		if !l.takesTime() {
			running = w.further(running, graph.Ref(p.pricesAt(l.end)[w.slot]))
			return running
		}
		earlier := running
		running = w.further(running, p.extremeOfStep(w, l.end.point))
		return earlier
	})
	if !slices.ContainsFunc(s.legs, leg.takesTime) {
		return before
	}
	atStart := s.chordAt(w.slot, graph.Const(0))
	variance := graph.Mul(atStart.variance, s.shareOfStep())
	end := graph.Sub(s.coordinate(s.price(w.slot)), atStart.position)
	normal := p.hitNormal(s.legs[len(s.legs)-1].end.point, beforeDriver)
	// Before the hit, the barrier's asset has not been beyond where it ends, and has retreated further than a free bridge
	// would. Another asset is like it by the square of their correlation, which is exact at 0 and at ±1.
	likeness := s.correlationWith(w.slot) * w.side() * s.watch.side()
	shared := likeness * likeness
	free := brownian.Law{Variance: aboveZero(variance)}
	if likeness > 0 {
		free.Variance = aboveZero(graph.Scale(variance, 1-shared))
	}
	move := brownian.Extreme(end, free, graph.Scale(normal, w.side()), w.side())
	if likeness < 0 {
		retreat := brownian.Retreat(graph.Scale(end, -w.side()), variance, normal)
		move = w.further(end, graph.Add(graph.Scale(move, 1-shared), graph.Scale(retreat, shared*w.side())))
	}
	extreme := graph.Add(atStart.position, move)
	if s.logarithmic {
		extreme = graph.Exp(extreme)
	} else {
		extreme = p.Model.aboveFloor(w, extreme, atStart.position)
	}
	return w.further(before, extreme)
}
