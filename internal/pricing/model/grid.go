package model

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// Grid is the times that are simulated. Its points are numbered from 0, which is now.
type Grid struct {
	Times []float64
	// Point is, for each of the contract's dates, the last point that it knows of.
	Point []int
	// Drivers counts the process's normals in a step, and those of the bridges.
	Drivers int
	// Refined is set if there are steps between the dates, so that simulation.steps has a say.
	Refined bool
	// First is the first point at which anything is observed or paid out of a price.
	First int

	dividends map[int][]float64 // by point, then simulated asset
	shift     []float64         // how far each date was moved to fall on a period
	cum       []bool            // the date comes before a dividend on its point
	start     int               // the point of the product's start
	// stretch is the point up to which steps change when now moves.
	stretch int
	bridges bridges
}

// Last is the last point.
func (g *Grid) Last() int { return len(g.Times) - 1 }

// HasDividends reports whether any simulated asset pays cash on the grid.
func (g *Grid) HasDividends() bool { return len(g.dividends) > 0 }

// Horizon is the last time at which the contract needs to know the market.
func (c *Compiled) Horizon() float64 { return slices.Max(append(c.anchors(), 0)) }

func (c *Compiled) anchors() (times []float64) {
	for _, o := range c.Contract.Observations {
		if t := c.Contract.Dates[o.Date].Time; len(times) == 0 || t != times[len(times)-1] {
			times = append(times, t)
		}
	}
	for _, date := range c.Contract.Dates {
		if date.Exercisable && len(c.Contract.Observations) > 0 {
			times = append(times, date.Time)
		}
	}
	return times
}

// OnGrid returns the model with a grid. A reducer may ask for steps a year where the process needs none.
func (m *Model) OnGrid(askedSteps float64) (*Model, error) {
	defer Blame(m.Setup.Culprit())
	placed := *m
	g := &Grid{dividends: map[int][]float64{}, shift: make([]float64, len(m.Contract.Dates))}
	placed.Grid, placed.Warnings = g, slices.Clone(m.Warnings)
	if err := placed.planBridges(); err != nil {
		return nil, err
	}
	horizon, anchors := m.Compiled.Horizon(), m.Compiled.anchors()
	for _, index := range m.Setup.Assets {
		for _, dividend := range m.market.Assets[index].Dividends {
			anchors = append(anchors, dividend.Time)
		}
	}
	first := slices.Min(append(slices.DeleteFunc(slices.Clone(anchors), func(t float64) bool { return t <= calendar.Tolerance }), horizon))
	snap := func(t float64) float64 { return t }
	var err error
	if periodic, ok := m.Process.(registry.Periodic); ok {
		period := periodic.Period()
		snap = func(t float64) float64 { return period * math.Round(t/period) }
		err = placed.divide([]float64{snap(horizon)}, snap(horizon), 1/period)
	} else {
		err = placed.divide(append(anchors, placed.breaks()...), horizon, placed.stepsPerYear(askedSteps, horizon))
	}
	if err != nil {
		return nil, err
	}
	if g.Last()*g.Drivers > terms.MaxDraws {
		return nil, graph.TooLarge{Of: "random draws", Limit: terms.MaxDraws}
	}
	g.First = min(max(g.pointAt(snap(first)), 1), g.Last())
	g.start, g.stretch = g.pointAt(snap(m.Setup.Terms.Product.Start)), g.First
	placed.place(snap, horizon)
	if placed.onlyAmericanDates() {
		g.stretch = g.Last()
	}
	placed.Given, err = m.givenPaths(g)
	if err != nil {
		return nil, err
	}
	return &placed, nil
}

func (m *Model) breaks() (times []float64) {
	if piecewise, ok := m.Process.(registry.Piecewise); ok {
		times = slices.Clone(piecewise.Breaks())
	}
	for _, slot := range m.Grid.bridges.watched { // a bridge is exact only where the drift is constant
		for _, curve := range []market.Curve{m.market.Rate, m.market.Assets[m.Setup.Assets[slot]].Yield} {
			if len(curve.Times) > 1 {
				times = append(times, curve.Times...)
			}
		}
		times = append(times, m.Setup.Terms.Product.Start)
	}
	return times
}

func (m *Model) stepsPerYear(asked, horizon float64) float64 {
	if horizon <= calendar.Tolerance {
		return 0
	}
	if discretised, ok := m.Process.(registry.Discretised); ok {
		asked = max(asked, discretised.StepsPerYear(horizon))
	}
	if m.Grid.bridges.approximate {
		asked = max(asked, bridgeSteps, bridgeSteps/horizon)
	}
	if m.Grid.Refined = asked > 0; m.Grid.Refined && m.Setup.Terms.Simulation.Steps > 0 {
		return float64(m.Setup.Terms.Simulation.Steps)
	}
	return asked
}

// divide puts equal steps between the anchors, at least so many a year.
func (m *Model) divide(anchors []float64, horizon, perYear float64) error {
	slices.Sort(anchors)
	m.Grid.Times = []float64{0}
	for _, to := range anchors {
		from := m.Grid.Times[m.Grid.Last()]
		if calendar.CompareTimes(to, from) <= 0 || calendar.CompareTimes(to, horizon) > 0 {
			continue
		}
		steps := max(math.Ceil((to-from)*perYear-1e-6), 1)
		if !(float64(m.Grid.Last())+steps <= terms.MaxSteps) {
			at := m.Setup.Settings.Pos
			if n := m.Setup.Terms.Root.Field("simulation").Field("steps"); n != nil && m.Grid.Refined {
				at = n.Pos
			}
			return source.Mended(at.Errorf("the simulation needs more steps than the limit of %d", terms.MaxSteps), "use fewer steps a year")
		}
		for k := 1.0; k < steps; k++ {
			m.Grid.Times = append(m.Grid.Times, from+(to-from)*k/steps)
		}
		m.Grid.Times = append(m.Grid.Times, to)
	}
	return nil
}

// pointAt is the last point that is not after a time, or 0.
func (g *Grid) pointAt(t float64) int {
	point, exact := slices.BinarySearchFunc(g.Times, t, calendar.CompareTimes)
	if !exact {
		point--
	}
	return max(point, 0)
}

// place finds each date and dividend on the grid.
func (m *Model) place(snap func(float64) float64, horizon float64) {
	moved := 0.0
	for d, date := range m.Contract.Dates {
		if date.Time > calendar.Tolerance {
			m.Grid.shift[d] = snap(date.Time) - date.Time
		}
		m.Grid.cum = append(m.Grid.cum, date.BeforeDividend)
		m.Grid.Point, moved = append(m.Grid.Point, m.Grid.pointAt(date.Time+m.Grid.shift[d])), max(moved, math.Abs(m.Grid.shift[d]))
	}
	for slot, index := range m.Setup.Assets {
		for _, dividend := range m.market.Assets[index].Dividends {
			if point := min(max(m.Grid.pointAt(snap(dividend.Time)), 1), m.Grid.Last()); calendar.CompareTimes(dividend.Time, horizon) <= 0 {
				if m.Grid.dividends[point] == nil {
					m.Grid.dividends[point] = make([]float64, len(m.Setup.Assets))
				}
				m.Grid.dividends[point][slot] += dividend.Amount
				moved = max(moved, math.Abs(m.Grid.Times[point]-dividend.Time))
				for d, _ := slices.BinarySearch(m.Grid.Point, point); d < len(m.Grid.Point) && m.Grid.Point[d] == point; d++ {
					m.Grid.cum[d] = m.Grid.cum[d] || calendar.CompareTimes(m.Contract.Dates[d].Time, dividend.Time) < 0
				}
			}
		}
	}
	if moved > 2*calendar.Tolerance {
		m.Warnings = append(m.Warnings, fmt.Sprintf("dates were moved to the nearest period of the process, by up to %.2g days", 365*moved))
	}
}

// onlyAmericanDates reports whether all dates before maturity merely stand for continuous exercise, and so are
// not fixed in time.
func (m *Model) onlyAmericanDates() bool {
	return m.Contract.AmericanDates == len(m.Contract.Dates) && !m.Grid.HasDividends() && m.Setup.Terms.Product.Start <= 0 && len(m.Setup.Terms.Product.Events) == 0 &&
		!slices.ContainsFunc(slices.Collect(maps.Values(m.Setup.Terms.Names)), func(n terms.Name) bool { return n.Role == terms.IsSchedule })
}

// Slack is the time to the first date that cannot move when now does.
func (g *Grid) Slack() float64 { return g.Times[g.stretch] }

// startingAt moves now, and stretches the steps up to that date to fit.
func (m *Model) startingAt(now float64) *Grid {
	moved := *m.Grid
	moved.Times, moved.shift = slices.Clone(m.Grid.Times), slices.Clone(m.Grid.shift)
	moved.Times[0] = now
	for k := 1; k < m.Grid.stretch; k++ {
		moved.Times[k] += now * (1 - m.Grid.Times[k]/m.Grid.Slack())
	}
	for d, point := range m.Grid.Point {
		if m.Contract.Dates[d].Exercisable && point > 0 {
			moved.shift[d] += moved.Times[point] - m.Grid.Times[point]
		}
	}
	return &moved
}
