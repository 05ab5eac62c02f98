package model

import (
	"maps"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/closedform"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// European is a closed form for one payment, at any earlier point of the grid. There is one where the payment is
// piecewise linear in a single lognormal price, and no dividend falls in between.
type European struct {
	Slot    int
	Profile closedform.Profile

	model *Model
	point int // at which the price is read
}

// European finds that of the closing payment, or returns nil.
func (m *Model) European() *European {
	if !m.isLognormal() || m.Grid.HasDividends() {
		return nil
	}
	o, sole := m.Compiled.soleObservation(m.Compiled.ClosingCash)
	if !sole {
		return nil
	}
	profile, whole := m.Final(m.slotOf(o))
	if !whole || profile.Pieces() == nil {
		return nil
	}
	return &European{Slot: m.slotOf(o), Profile: profile, model: m, point: m.Last()}
}

// EuropeansBetweenDividends gives each date the closed form of exercising on the last chance before the next
// dividend, where there is one. No single closed form reaches across a dividend.
func (m *Model) EuropeansBetweenDividends() []*European {
	dates := m.Contract.Dates
	europeans := make([]*European, len(dates))
	if !m.isLognormal() || !m.Grid.HasDividends() || len(m.Setup.Assets) != 1 {
		return europeans
	}
	paid := m.Grid.dividendsPaid()
	lastChance := -1
	for d, date := range slices.Backward(dates) {
		beforeLastChance := lastChance >= 0 && paid[d] == paid[lastChance]
		switch {
		case beforeLastChance && d+1 == lastChance:
			europeans[d] = m.europeanOn(lastChance)
		case beforeLastChance:
			europeans[d] = europeans[d+1]
		case date.Exercisable:
			lastChance = d
		}
	}
	return europeans
}

// dividendsPaid counts, for each date, the points whose dividends have been paid by then.
func (g *Grid) dividendsPaid() []int {
	paying := slices.Sorted(maps.Keys(g.dividends))
	counts := make([]int, len(g.Point))
	for d, point := range g.Point {
		count, paysOnPoint := slices.BinarySearch(paying, point)
		if paysOnPoint && !g.cumDividend[d] {
			count++
		}
		counts[d] = count
	}
	return counts
}

// europeanOn is the closed form of a date's exercise value, or nil unless that reads only the date's own price.
func (m *Model) europeanOn(date int) *European {
	value := m.Contract.Dates[date].Value
	o, sole := m.Compiled.soleObservation(value)
	if !sole || o.Reading != terms.Price || o.Date != date {
		return nil
	}
	profile := closedform.ProfileOf(value, o.Ref, m.Discount(date))
	if profile.Pieces() == nil {
		return nil
	}
	return &European{Slot: m.slotOf(o), Profile: profile, model: m, point: m.pointOf(o)}
}

// Value is the payment's mean, discounted to now, given the prices at a point.
func (e *European) Value(point int, prices []registry.Vec) graph.Ref {
	price := graph.Ref(prices[e.Slot])
	if point == e.point {
		return e.Profile.At(price)
	}
	m := e.model
	defer Blame(m.Setup.Culprit())
	law := m.Process.(registry.Lognormal) // Only such a model has a European.
	from, to := m.Grid.Times[point], m.Grid.Times[e.point]
	forward := graph.Scale(price, law.Growth(e.Slot, from, to))
	variance := graph.Const(law.Covariance(e.Slot, e.Slot, from, to))
	value, _ := e.Profile.Expect(forward, variance)
	return value
}
