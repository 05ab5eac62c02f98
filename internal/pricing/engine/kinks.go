package engine

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// spotMove chooses the step and the stencils for an asset's spot.
//
// Gamma jumps where the spot passes a lookback's extreme so far, which for a new trade is the spot itself.
// A difference across that is wrong in the first order, so the moves go the other way, or else are small.
func (b *bumps) spotMove(slot int, usual []stencil) (h float64, stencils []stencil) {
	h = b.spot(slot)
	low, high := b.nearRecord(slot, terms.Low, kernel.Min, 2*h), b.nearRecord(slot, terms.High, kernel.Max, 2*h)
	switch {
	case low && high:
		return h / 64, central
	case low:
		return 2 * h / 3, append([]stencil{threeUp}, usual...)
	case high:
		return 2 * h / 3, append([]stencil{threeDown}, usual...)
	}
	return h, usual
}

// nearRecord reports whether an amount depends, other than through a comparison, on a continuous extreme
// whose value so far is within reach of the spot.
func (b *bumps) nearRecord(slot int, reading terms.Reading, join kernel.Op, reach float64) bool {
	m, extremes := b.model, map[graph.Ref]bool{}
	for _, o := range m.Contract.Observations {
		if o.Reading == reading && m.Setup.Slot(o.Asset) == slot {
			extremes[o.Ref] = true
		}
	}
	if len(extremes) == 0 {
		return false
	}
	var comparisons []graph.Ref
	for i, all := 0, m.Compiled.Function.Cone(); i < all.Len(); i++ {
		if all.At(i).Op().Compares() {
			comparisons = append(comparisons, all.At(i))
		}
	}
	cone := graph.ConeOf(m.Contract.Amounts(), comparisons...)
	for i := range cone.Len() {
		args, _ := cone.At(i).Args()
		record, known := args[1].Value()
		if cone.At(i).Op() == join && extremes[args[0]] && known && math.Abs(record-m.Market.Assets[slot].Spot) < reach {
			return true
		}
	}
	return false
}
