package risk

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// Across a jump a difference's noise grows fast as its step shrinks, so it takes an input's whole step. An estimator that
// is continuous, or has nothing random in it, takes these shares.
const (
	continuousShare = 0.2
	certainShare    = 0.01
)

// shareFor is the share of an input's step that a difference of this price takes.
func shareFor(p *estimator.Pricing) float64 {
	m := p.Estimator.Model
	switch {
	case p.Certain && (p.Estimator.Smooths() || !m.Compiled.Jumps):
		// Otherwise a contract's jumps may have folded away only because nothing is random, and come back under a move.
		return certainShare
	case p.Jumps && m.Compiled.Jumps:
		return 1
	}
	return continuousShare
}

// gamma is the second difference in an asset's spot, which is the input in the place of its slot.
//
// The price is not smooth where the spot passes a barrier that is watched all the time, or a lookback's extreme so far,
// which for a new trade is the spot itself. So the moves go the other way. Between two such levels they shrink.
func (s *steps) gamma(slot int, share float64) difference {
	const (
		mostHalvings = 8 // After these the noise would swamp the difference.
		// A stencil reaches so many steps at the widest level.
		centralReach, oneWayReach = 4, 6
		// A one-way stencil is of a lower order, so its step is smaller.
		oneWayShare = 0.5
	)
	d := difference{name: Greek{Gamma, s.model.Market.Assets[slot].Name}, input: slot, step: share * s.spot(slot)}
	d.stencils = []stencil{centralCurvature, upwardCurvature, upwardCurvature.mirrored()}
	if share == 1 {
		d.stencils = slices.Insert(d.stencils, 0, wideCurvature)
	}
	for range mostHalvings {
		oneWay := oneWayShare * d.step
		switch {
		case s.isClear(slot, centralReach*d.step) && s.isClear(slot, -centralReach*d.step):
			return d
		case s.isClear(slot, oneWayReach*oneWay):
			return difference{name: d.name, input: slot, step: oneWay, stencils: []stencil{upwardCurvature}}
		case s.isClear(slot, -oneWayReach*oneWay):
			return difference{name: d.name, input: slot, step: oneWay, stencils: []stencil{upwardCurvature.mirrored()}}
		}
		d.step /= 2
	}
	return d
}

// isClear reports whether a spot can move so far, up or down, without meeting a level that its extremes are set against.
func (s *steps) isClear(slot int, by float64) bool {
	reading, join := terms.High, kernel.Max
	if by < 0 {
		reading, join = terms.Low, kernel.Min
	}
	watchedNow := func(o terms.Observation) bool { return o.Reading == reading && s.model.Setup.Terms.Product.Start <= 0 }
	return !s.flips(watchedNow, only(slot, by)) && !s.nearExtremeSoFar(slot, reading, join, math.Abs(by))
}

// jumpIsImminent reports whether a comparison on the first date lies within the widest move and two deviations.
func (s *steps) jumpIsImminent() bool {
	grid := s.model.Grid
	readsFirstPrice := func(o terms.Observation) bool { return o.Reading == terms.Price && grid.Point[o.Date] == grid.First }
	reaches := make([]float64, len(s.deviations))
	for slot := range reaches {
		reaches[slot] = 2*spotShare*s.typical(slot, betweenDates) + 2*s.typical(slot, atFirstDate)
	}
	// The worst of several prices may need them all to rise, and a spread may need one alone.
	for _, side := range []float64{1, -1} {
		if s.flips(readsFirstPrice, func(slot int) float64 { return side * reaches[slot] }) {
			return true
		}
		for slot, reach := range reaches {
			if s.flips(readsFirstPrice, only(slot, side*reach)) {
				return true
			}
		}
	}
	return false
}

// only moves one slot.
func only(slot int, by float64) func(int) float64 {
	return func(other int) float64 {
		if other != slot {
			return 0
		}
		return by
	}
}

// flips reports whether any comparison changes if some observations move from where they are expected, each by an amount
// for its slot.
func (s *steps) flips(which func(terms.Observation) bool, by func(slot int) float64) bool {
	m := s.model
	own := func(o terms.Observation) bool { return which(o) && by(m.Setup.Slot(o.Asset)) != 0 }
	if !slices.ContainsFunc(m.Contract.Observations, own) {
		return false
	}
	contractAt := func(share float64) graph.Instance {
		return m.Compiled.Function.Build(func(i int) graph.Ref {
			o := m.Contract.Observations[i]
			if own(o) {
				return graph.Shift(m.Expected(o), share*by(m.Setup.Slot(o.Asset)))
			}
			return m.Expected(o)
		})
	}
	still, moved := contractAt(0), contractAt(1)
	return slices.ContainsFunc(s.comparisons(), func(r graph.Ref) bool { return moved.Of(r) != still.Of(r) })
}

// comparisons lists those of the contract.
func (s *steps) comparisons() []graph.Ref { return comparisonsIn(s.model.Compiled.Function.Cone()) }

func comparisonsIn(cone *graph.Cone) (found []graph.Ref) {
	for i := range cone.Len() {
		if cone.At(i).Op().Compares() {
			found = append(found, cone.At(i))
		}
	}
	return found
}

// nearExtremeSoFar reports whether an amount depends, other than through a comparison, on a continuous extreme
// whose value so far is within reach of the spot. That shows as the join of a reading with a constant.
func (s *steps) nearExtremeSoFar(slot int, reading terms.Reading, join kernel.Op, reach float64) bool {
	m := s.model
	extremes := map[graph.Ref]bool{}
	for _, o := range m.Contract.Observations {
		if o.Reading == reading && m.Setup.Slot(o.Asset) == slot {
			extremes[o.Ref] = true
		}
	}
	if len(extremes) == 0 {
		return false
	}
	cone := graph.ConeOf(m.Contract.Amounts(), s.comparisons()...)
	for i := range cone.Len() {
		args, _ := cone.At(i).Args()
		soFar, known := args[1].Value()
		if cone.At(i).Op() == join && extremes[args[0]] && known && math.Abs(soFar-m.Market.Assets[slot].Spot) < reach {
			return true
		}
	}
	return false
}
