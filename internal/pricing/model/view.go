package model

import (
	"slices"
	"sync"

	"github.com/mcdsl/mcdsl/internal/compute/closedform"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/registry"
)

// View is the path as a reducer that offers controls sees it.
func (p *Path) View(ledger Ledger) *registry.Path {
	m := p.Model
	return &registry.Path{
		Process:   m.Process,
		Numeraire: p.numeraire(),
		Market:    m.Market,
		Times:     m.Grid.Times,
		States:    p.States,
		Before:    p.Before,
		Normals:   p.normals,
		Dividends: m.Grid.HasDividends(),
		Observed:  m.observedPoints(),
		Ends:      m.endsByPoint(ledger),
		EndsEarly: m.CanEndEarly(),
		AtEnd:     p.atEnd(ledger),
		Average:   p.average,
		Pay:       p.controlPayment,
		Final:     m.finals(),
		Martingale: func(slot int) (values []registry.Vec) {
			for _, value := range p.Martingale(slot) {
				values = append(values, registry.Vec(value))
			}
			return values
		},
	}
}

// finals is [Model.Final] with a memory, since a reducer may ask on each step and each answer rebuilds the payment.
func (m *Model) finals() func(slot int) (registry.Profile, bool) {
	answers := make([]func() (closedform.Profile, bool), len(m.Setup.Assets))
	for slot := range answers {
		answers[slot] = sync.OnceValues(func() (closedform.Profile, bool) { return m.Final(slot) })
	}
	return func(slot int) (registry.Profile, bool) {
		profile, whole := answers[slot]()
		return registry.Profile(profile), whole
	}
}

// controlPayment is the discounted amount of a payoff that a reducer's options name.
func (p *Path) controlPayment(ref registry.PayoffRef) registry.Vec {
	contract := p.Model.Contract
	if int(ref) >= len(contract.Controls) { // The contract is sure to end before maturity.
		return registry.Vec{}
	}
	amount := p.Of(contract.Controls[ref].Amount)
	return registry.Vec(graph.Mul(amount, p.discountOnDate(len(contract.Dates)-1)))
}

// endsByPoint is, for each point of the grid, 1 on the paths whose contract ends there.
func (m *Model) endsByPoint(ledger Ledger) []registry.Vec {
	ends := make([]registry.Vec, len(m.Grid.Times))
	for d, entry := range ledger.Entries {
		point := m.Grid.Point[d]
		ends[point] = ends[point].Add(registry.Vec(entry.Ends))
	}
	return ends
}

// CanEndEarly reports whether a stop or a right can end the contract before the last point.
func (m *Model) CanEndEarly() bool {
	for d, date := range m.Contract.Dates {
		if m.Grid.Point[d] < m.Last() && (date.Exercisable || !date.Stop.Is(0)) {
			return true
		}
	}
	return false
}

// observedPoints lists in order the points after now at which the contract observes anything.
func (m *Model) observedPoints() []int {
	var points []int
	for _, o := range m.Contract.Observations {
		if point := m.Grid.Point[o.Date]; point > 0 && !m.Contract.IsKnown(o) {
			points = append(points, point)
		}
	}
	slices.Sort(points)
	return slices.Compact(points)
}
