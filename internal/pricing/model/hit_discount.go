package model

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// discountAtHit is the value now of a unit that is paid at a time of the path's own, within the bounds of a hit's date.
func (p *Path) discountAtHit(d int) graph.Ref {
	date := p.Model.Contract.Dates[d]
	accrued := p.Model.accruedTo(p.Of(date.Hit.PaidAt), date.Hit.From, date.CashTime)
	return graph.Exp(graph.Scale(graph.Add(accrued, p.excessToHit(d)), -1))
}

// accruedTo is the curve's integral from now to a time that lies between two bounds. The curve's short rate is constant
// between its pillars, so that is a line with a bend at each.
func (m *Model) accruedTo(time graph.Ref, earliest, latest float64) graph.Ref {
	// A lag in business days, or a date that moved to a period of the process, can take a payment a little past its bound.
	const margin = 0.1
	rate := m.discounting.Rate
	knots := []float64{earliest}
	for _, pillar := range rate.Times {
		if len(rate.Times) > 1 && earliest+calendar.Tolerance < pillar && pillar < latest+margin {
			knots = append(knots, pillar)
		}
	}
	knots = append(knots, latest+margin)

	accrued := graph.Const(rate.Accrued(m.Grid.Times[0], knots[0]))
	before := 0.0
	for k, knot := range knots[:len(knots)-1] {
		forward := rate.Accrued(knot, knots[k+1]) / (knots[k+1] - knot)
		beyond := graph.Shift(time, -knot)
		if k > 0 {
			beyond = graph.Max(beyond, graph.Const(0))
		}
		accrued = graph.Add(accrued, graph.Scale(beyond, forward-before))
		before = forward
	}
	return accrued
}

// excessToHit is the random rate's excess up to the payment of a hit. It is linear within each step, and where a lag
// takes the payment past its date, a share of the bond for the latest payment stands for the rest.
func (p *Path) excessToHit(d int) graph.Ref {
	m, date := p.Model, p.Model.Contract.Dates[d]
	if !m.HasRandomRates() {
		return graph.Const(0)
	}
	times, last, paid := m.Grid.Times, m.Grid.Point[d], p.Of(date.Hit.PaidAt)
	shareOf := func(from, to float64) graph.Ref {
		return graph.Clamp(graph.Scale(graph.Shift(paid, -from), 1/(to-from)), graph.Const(0), graph.Const(1))
	}
	first := timeAxis{times: times[:last+1]}.pointAt(date.Hit.From)
	excess := p.excess(first)
	for point := first + 1; point <= last; point++ {
		ofStep := graph.Sub(p.excess(point), p.excess(point-1))
		excess = graph.Add(excess, graph.Mul(ofStep, shareOf(times[point-1], times[point])))
	}
	if calendar.CompareTimes(date.CashTime, times[last]) > 0 {
		excess = graph.Sub(excess, graph.Mul(p.logBond(last, date.CashTime), shareOf(times[last], date.CashTime)))
	}
	return excess
}

// bondAtHit is a bond's price at the time of a hit.
func (s *search) bondAtHit(o terms.Observation, maturity float64) graph.Ref {
	m := s.path.Model
	times := m.Grid.Times
	var logFactor graph.Ref
	if m.HasRandomRates() {
		logFactor, _ = s.readAtHit(func(state registry.State, point int) graph.Ref { return m.logBondIn(state, point, maturity) })
	}
	accrued := m.accruedTo(s.time(), times[s.from.point], times[m.pointOf(o)])
	return graph.Scale(graph.Exp(graph.Add(accrued, logFactor)), m.discounting.Discount(times[0], maturity))
}
