package model

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// This file has what a path knows of interest rates. Each value is the curve's own, times a random factor that is 1
// while rates are fixed. Under random rates every date of the contract is a point of the grid.

// excess is the integral up to a point of the short rate less the curve's.
func (p *Path) excess(point int) graph.Ref {
	if !p.Model.HasRandomRates() {
		return graph.Const(0)
	}
	return graph.Ref(p.Model.hybrid.Excess(p.States[point]))
}

// logBond is the logarithm of a bond's random factor at a point. It is 0 for one that has matured.
func (p *Path) logBond(point int, maturity float64) graph.Ref {
	return p.Model.logBondIn(p.States[point], point, maturity)
}

// logBondIn is [Path.logBond] for any state at that point.
func (m *Model) logBondIn(state registry.State, point int, maturity float64) graph.Ref {
	if !m.HasRandomRates() || calendar.CompareTimes(maturity, m.Grid.Times[point]) <= 0 {
		return graph.Const(0)
	}
	defer Blame(m.Setup.Rates.culprit())
	return graph.Ref(m.Market.Rates.LogBond(m.hybrid.RateFactors(state), m.Grid.Times[point], maturity))
}

// deflatedBond is the random factor in the value now of 1 paid at a maturity, given the path up to a point.
func (p *Path) deflatedBond(point int, maturity float64) graph.Ref {
	return graph.Exp(graph.Sub(p.logBond(point, maturity), p.excess(point)))
}

// deflator is the random factor of the discount to a point.
func (p *Path) deflator(point int) graph.Ref { return graph.Exp(graph.Scale(p.excess(point), -1)) }

// discountOnDate is the value now of a unit that a date pays at its CashTime. A lag is bridged by a bond, so the path
// need not go on.
func (p *Path) discountOnDate(date int) graph.Ref {
	m := p.Model
	if !m.HasRandomRates() || m.Grid.Point[date] == 0 {
		return graph.Const(m.Discount(date))
	}
	paid := m.Contract.Dates[date].CashTime + m.Grid.shift[date]
	return graph.Scale(p.deflatedBond(m.Grid.Point[date], paid), m.Discount(date))
}

// bondOnCurve is the curve's price, on an observation's date, of 1 paid at a maturity. A rate that is fixed today
// stays so as time passes, but one that today's exercise reads moves with now.
func (m *Model) bondOnCurve(o terms.Observation, maturity float64) float64 {
	from := m.Contract.Dates[o.Date].Time
	if o.IsLiveBond() {
		from = m.Grid.Times[0]
	}
	return m.discounting.Discount(from, maturity)
}

// bond is the value of an observation that discount makes.
func (p *Path) bond(o terms.Observation, maturity float64) graph.Ref {
	return graph.Scale(graph.Exp(p.logBond(p.Model.pointOf(o), maturity)), p.Model.bondOnCurve(o, maturity))
}

// Factors are the process's own at a point, and those of the rate that are random.
func (p *Path) Factors(point int) (own, ofRate []registry.Vec) {
	m, state := p.Model, p.States[point]
	if !m.HasRandomRates() {
		return state.Factors, nil
	}
	isKnown := func(factor registry.Vec) bool { return graph.Ref(factor).IsConst() }
	return m.hybrid.OwnState(state).Factors, slices.DeleteFunc(slices.Clone(m.hybrid.RateFactors(state)), isKnown)
}

// HasMartingale reports whether an asset's [Path.Martingale] is one.
func (m *Model) HasMartingale(slot int) bool {
	_, known := m.Process.(registry.Forwards)
	return known || m.hybrid != nil && m.Market.Assets[slot].Currency == ""
}

// LastBond is, at each point, a martingale that follows the rate up to the contract's end. It is nil under fixed rates.
func (p *Path) LastBond() (values []graph.Ref) {
	if !p.Model.HasRandomRates() {
		return nil
	}
	maturity := p.Model.farthestMaturity()
	for point := range p.States {
		values = append(values, p.deflatedBond(point, maturity))
	}
	return values
}

// farthestMaturity is the last time at which the contract pays, or whose bond it reads.
func (m *Model) farthestMaturity() float64 {
	farthest := m.Grid.Times[m.Last()]
	for _, date := range m.Contract.Dates {
		farthest = max(farthest, date.CashTime)
	}
	for _, o := range m.Contract.Observations {
		if maturity, isBond := o.Bond(); isBond {
			farthest = max(farthest, maturity)
		}
	}
	return farthest
}

// numeraire is nil unless rates or currencies have taken the process's known forwards away.
func (p *Path) numeraire() *registry.Numeraire {
	m := p.Model
	if _, known := m.Process.(registry.Forwards); known || m.hybrid == nil {
		return nil
	}
	weight := func(asset, point int) registry.Vec {
		rate, isForeign := m.hybrid.ExchangeRate(asset)
		if !isForeign {
			return registry.Vec(p.deflator(point))
		}
		return p.States[point].Prices[rate].Mul(registry.Vec(p.deflator(point))).Scale(1 / m.Forward(rate, point))
	}
	return &registry.Numeraire{Own: m.own, Weight: weight, Bonds: p.controlBonds()}
}

// mostDatedBonds is how many of the contract's dates get a bond as a control. Bonds of nearby maturities are all but
// collinear, so more would only lengthen the pilot.
const mostDatedBonds = 4

// controlBonds mature on some of the contract's dates, and at its farthest maturity. One that has matured stays in the bank.
func (p *Path) controlBonds() (bonds []func(point int) registry.Vec) {
	m := p.Model
	if !m.HasRandomRates() || m.Last() == 0 {
		return nil
	}
	add := func(lastPoint int, maturity float64) {
		bonds = append(bonds, func(point int) registry.Vec {
			return registry.Vec(p.deflatedBond(min(point, lastPoint), maturity))
		})
	}
	points := slices.DeleteFunc(slices.Compact(slices.Clone(m.Grid.Point)), func(point int) bool { return point == 0 })
	count := min(len(points), mostDatedBonds)
	for k := 1; k <= count; k++ {
		point := points[k*len(points)/count-1]
		add(point, m.Grid.Times[point])
	}
	if farthest := m.farthestMaturity(); calendar.CompareTimes(farthest, m.Grid.Times[m.Last()]) > 0 {
		add(m.Last(), farthest)
	}
	return bonds
}
