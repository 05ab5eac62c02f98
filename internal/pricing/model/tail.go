package model

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/closedform"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// Some processes put part of a price's mean on paths too rare for any run to see. A payment that grows with the
// price then comes out too low, with an error bar that does not show it. The forward is known, though, so where the
// payment is linear far out, that linear part can be taken off each path and its true mean put back. For a call
// this is put-call parity.

// Tail says whether a model's payments have a heavy tail.
type Tail int

// A RemovableTail is one that [Path.TailCorrection] cancels.
const (
	LightTail Tail = iota
	RemovableTail
	HeavyTail
)

// Tail finds out whether the contract's payments grow with a price that has a heavy tail.
func (m *Model) Tail() Tail {
	heavy, ok := m.Process.(registry.HeavyTailed)
	if !ok || m.Last() == 0 {
		return LightTail
	}
	defer Blame(m.Setup.Culprit())
	for slot := range m.Market.Assets {
		if !heavy.HasHeavyTail(slot, m.Grid.Times[m.Last()]) || !m.growsWith(slot) {
			continue
		}
		if _, slope := m.linearPart(); slope != 0 {
			return RemovableTail
		}
		return HeavyTail
	}
	return LightTail
}

// growsWith reports whether some amount keeps growing when an asset's price leaps, on the first, the middle or the
// last of its readings, and stays there.
func (m *Model) growsWith(slot int) bool {
	// The leaps are far beyond any cap, and the growth is more than that of a root of the price, which has a variance.
	const leap, further, growth = 1e6, 1e4, 300
	var dates []int
	for _, o := range m.Contract.Observations {
		if m.readsAsset(o, slot) {
			dates = append(dates, o.Date)
		}
	}
	if dates == nil {
		return false
	}
	slices.Sort(dates)
	return slices.ContainsFunc([]int{dates[0], dates[len(dates)/2], dates[len(dates)-1]}, func(from int) bool {
		return m.amountsAfterLeap(slot, from, leap*further) > growth*m.amountsAfterLeap(slot, from, leap)
	})
}

// amountsAfterLeap adds up the sizes of what can be paid if an asset's readings are so many times what is expected,
// from some date on.
func (m *Model) amountsAfterLeap(slot, from int, factor float64) (total float64) {
	contract := m.Compiled.Function.Build(func(i int) graph.Ref {
		o := m.Contract.Observations[i]
		if m.readsAsset(o, slot) && o.Date >= from {
			return m.afterLeap(o, factor)
		}
		return m.Expected(o)
	})
	for d, date := range m.Contract.Dates {
		amounts := []graph.Ref{m.Compiled.Cash[d], date.Value}
		for _, offer := range date.Offers {
			amounts = append(amounts, offer.Value)
		}
		for _, amount := range amounts {
			x, _ := contract.Of(amount).Value()
			total += math.Abs(x)
		}
		if contract.Of(date.Stop).Is(1) {
			break
		}
	}
	return total
}

// afterLeap is an observation where its asset's price is so many times what is expected.
func (m *Model) afterLeap(o terms.Observation, factor float64) graph.Ref {
	switch {
	case o.Reading == terms.LogIntegral:
		return graph.Shift(m.Expected(o), m.lengthOf(o)*math.Log(factor))
	case o.Reading == terms.HitTime, o.Reading == terms.OfferedAtHit:
		return m.Expected(o)
	case o.Reading == terms.PriceAtHit && o.Asset == o.Passage.Barrier.Asset: // It stands at the level.
		return m.Expected(o)
	}
	return graph.Scale(m.Expected(o), factor)
}

// linearPart finds a sum of prices that is all that the contract depends on, and the slope of the discounted
// payment where that sum is large. The slope is 0 if there is no such thing, or the forwards are not known.
func (m *Model) linearPart() (sum []registry.Term, slope float64) {
	if _, known := m.Process.(registry.Forwards); !known || !m.PaysOnce() {
		return nil, 0
	}
	var payment closedform.Profile
	if m.ReadsOnePrice() {
		payment, _ = m.Final(0)
		sum = []registry.Term{{Point: m.Last(), Weight: 1}}
	} else if average, found := m.Average(); found && average.Whole {
		payment = closedform.Profile(average.Payment)
		sum = average.Terms
	} else {
		return nil, 0
	}
	pieces := payment.Pieces()
	if pieces == nil {
		return nil, 0
	}
	return sum, pieces[len(pieces)-1].Slope
}

// TailCorrection has a mean of 0, and cancels the part of the discounted total that grows with the prices.
func (p *Path) TailCorrection() (correction graph.Ref) {
	sum, slope := p.Model.linearPart()
	for _, term := range sum {
		price := graph.Ref(p.States[term.Point].Prices[term.Asset])
		forward := p.Model.Forward(term.Asset, term.Point)
		correction = graph.Add(correction, graph.Scale(graph.Shift(price, -forward), -slope*term.Weight))
	}
	return correction
}
