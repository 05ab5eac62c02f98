package model

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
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
