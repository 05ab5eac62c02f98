package model

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// discountAtHit is the value now of a unit that is paid at a time of the path's own, within the bounds of a hit's date.
// The short rate is constant between the curve's pillars, so its integral is a line with a bend at each.
func (p *Path) discountAtHit(date terms.Date) graph.Ref {
	// A lag in business days, or a date that moved to a period of the process, can take a payment a little past its bound.
	const margin = 0.1
	rate := p.Model.discounting.Rate
	knots := []float64{date.Hit.From}
	for _, pillar := range rate.Times {
		if len(rate.Times) > 1 && date.Hit.From+calendar.Tolerance < pillar && pillar < date.CashTime+margin {
			knots = append(knots, pillar)
		}
	}
	knots = append(knots, date.CashTime+margin)

	paid := p.Of(date.Hit.PaidAt)
	accrued := graph.Const(rate.Accrued(p.Model.Grid.Times[0], knots[0]))
	before := 0.0
	for k, knot := range knots[:len(knots)-1] {
		forward := rate.Accrued(knot, knots[k+1]) / (knots[k+1] - knot)
		beyond := graph.Shift(paid, -knot)
		if k > 0 {
			beyond = graph.Max(beyond, graph.Const(0))
		}
		accrued = graph.Add(accrued, graph.Scale(beyond, forward-before))
		before = forward
	}
	return graph.Exp(graph.Scale(accrued, -1))
}
