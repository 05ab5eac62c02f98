package risk

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// spot chooses the step and the stencils for an asset's spot.
//
// Gamma jumps where the spot passes a lookback's extreme so far, which for a new trade is the spot itself.
// A difference across that is wrong in the first order, so the moves go the other way, or else are small.
func (b *bumps) spot(slot int, usual []stencil) difference {
	const betweenExtremes = 64 // how much smaller the step is where there is no side to go to
	input := market.Input{Kind: market.Spot, Name: b.model.Market.Assets[slot].Name}
	h := b.spotStep(slot)
	nearLow := b.nearExtremeSoFar(slot, terms.Low, kernel.Min, 2*h)
	nearHigh := b.nearExtremeSoFar(slot, terms.High, kernel.Max, 2*h)
	switch {
	case nearLow && nearHigh:
		return difference{input, h / betweenExtremes, central}
	case nearLow:
		return difference{input, 2 * h / 3, append([]stencil{threeUp}, usual...)}
	case nearHigh:
		return difference{input, 2 * h / 3, append([]stencil{threeDown}, usual...)}
	}
	return difference{input, h, usual}
}

// spotStep stays clear of a barrier that is watched all the time, across which the price is not smooth.
func (b *bumps) spotStep(slot int) float64 {
	const mostHalvings = 8 // after which the noise would swamp the difference
	h := b.width * b.typical(slot, betweenDates)
	if b.imminent {
		h = b.width * b.typical(slot, atFirstDate)
	}
	readsExtreme := func(o terms.Observation) bool {
		return (o.Reading == terms.Low || o.Reading == terms.High) && b.model.Setup.Terms.Product.Start <= 0
	}
	for range mostHalvings {
		if !b.flipsWithin(slot, 2*h, readsExtreme) {
			break
		}
		h /= 2
	}
	return h
}

// jumpIsImminent reports whether a comparison on the first date lies within the widest move and two deviations.
func (b *bumps) jumpIsImminent() bool {
	grid := b.model.Grid
	readsFirstPrice := func(o terms.Observation) bool { return o.Reading == terms.Price && grid.Point[o.Date] == grid.First }
	for slot := range b.deviations {
		reach := 2*b.width*b.typical(slot, betweenDates) + 2*b.typical(slot, atFirstDate)
		if b.flipsWithin(slot, reach, readsFirstPrice) {
			return true
		}
	}
	return false
}

// flipsWithin reports whether any comparison changes if some of an asset's observations move, either way, from
// where they are expected.
func (b *bumps) flipsWithin(slot int, reach float64, which func(terms.Observation) bool) bool {
	m := b.model
	moves := func(o terms.Observation) bool { return which(o) && m.Setup.Slot(o.Asset) == slot }
	if !slices.ContainsFunc(m.Contract.Observations, moves) {
		return false
	}
	contractAt := func(move float64) graph.Instance {
		return m.Compiled.Function.Build(func(i int) graph.Ref {
			o := m.Contract.Observations[i]
			if moves(o) {
				return graph.Shift(m.Expected(o), move)
			}
			return m.Expected(o)
		})
	}
	still, up, down := contractAt(0), contractAt(reach), contractAt(-reach)
	return slices.ContainsFunc(b.comparisons(), func(r graph.Ref) bool {
		return up.Of(r) != still.Of(r) || down.Of(r) != still.Of(r)
	})
}

// comparisons lists those of the contract.
func (b *bumps) comparisons() (found []graph.Ref) {
	cone := b.model.Compiled.Function.Cone()
	for i := range cone.Len() {
		if cone.At(i).Op().Compares() {
			found = append(found, cone.At(i))
		}
	}
	return found
}

// nearExtremeSoFar reports whether an amount depends, other than through a comparison, on a continuous extreme
// whose value so far is within reach of the spot. That shows as the join of a reading with a constant.
func (b *bumps) nearExtremeSoFar(slot int, reading terms.Reading, join kernel.Op, reach float64) bool {
	m := b.model
	extremes := map[graph.Ref]bool{}
	for _, o := range m.Contract.Observations {
		if o.Reading == reading && m.Setup.Slot(o.Asset) == slot {
			extremes[o.Ref] = true
		}
	}
	if len(extremes) == 0 {
		return false
	}
	cone := graph.ConeOf(m.Contract.Amounts(), b.comparisons()...)
	for i := range cone.Len() {
		args, _ := cone.At(i).Args()
		soFar, known := args[1].Value()
		if cone.At(i).Op() == join && extremes[args[0]] && known && math.Abs(soFar-m.Market.Assets[slot].Spot) < reach {
			return true
		}
	}
	return false
}
