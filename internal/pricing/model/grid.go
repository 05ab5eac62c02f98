package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// Grid is the times that are simulated, and where the contract's dates and the market's dividends fall among them.
// Its points are numbered from 0, which is now.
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

	// shift is how far each date was moved to fall on a period of the process.
	shift []float64
	// cumDividend is set for each date that comes before a dividend on its own point.
	cumDividend []bool
	// dividends has the amounts by slot, for each point at which any are paid.
	dividends map[int][]float64
	// paid lists the same dividends one by one.
	paid []placedDividend
	// start is the point at which the product starts, and continuous monitoring with it.
	start int
	// firstFixed is the first point that stays where it is when now moves.
	firstFixed int
	bridges    bridges
}

// Last is the last point.
func (g *Grid) Last() int { return len(g.Times) - 1 }

// HasDividends reports whether any simulated asset pays cash on the grid.
func (g *Grid) HasDividends() bool { return len(g.dividends) > 0 }

// Dividend is what an asset pays at a point.
func (g *Grid) Dividend(point, slot int) float64 {
	if g.dividends[point] == nil {
		return 0
	}
	return g.dividends[point][slot]
}

// PaidThrough is the last point whose dividends have come off the prices that a date sees.
func (g *Grid) PaidThrough(date int) int {
	if g.cumDividend[date] {
		return g.Point[date] - 1
	}
	return g.Point[date]
}

// Slack is the time to the first date that cannot move when now does.
func (g *Grid) Slack() float64 { return g.Times[g.firstFixed] }

// OnGrid returns the model with a grid. A reducer may ask for steps a year where the process needs none.
func (m *Model) OnGrid(askedSteps float64) (*Model, error) {
	defer Blame(m.Setup.Culprit())
	grid, warnings, err := m.newGrid(askedSteps)
	if err != nil {
		return nil, err
	}
	given, err := m.givenPaths(grid)
	if err != nil {
		return nil, err
	}
	return m.withGrid(grid, given, warnings...), nil
}

// withGrid is a copy of the model on a grid, with any warnings that the grid adds.
func (m *Model) withGrid(grid *Grid, given *GivenPaths, warnings ...string) *Model {
	placed := *m
	placed.Grid = grid
	placed.Given = given
	placed.Warnings = slices.Concat(m.Warnings, warnings)
	return &placed
}

// newGrid chooses the times to simulate.
func (m *Model) newGrid(askedSteps float64) (grid *Grid, warnings []string, err error) {
	bridges, err := m.planBridges()
	if err != nil {
		return nil, nil, err
	}
	axis, err := m.newTimeAxis(bridges, askedSteps)
	if err != nil {
		return nil, nil, err
	}
	grid, warnings, err = m.gridOn(axis, bridges)
	if _, isPeriodic := m.Process.(registry.Periodic); isPeriodic && bridges.approximate {
		warnings = append(warnings, "the bias of monitoring several things within one period of the process is not in the "+
			"interval, since a period cannot be split; it is small unless the price can move from one level to another in a few periods")
	}
	return grid, warnings, err
}

// gridOn finds each date and dividend among some times.
func (m *Model) gridOn(axis timeAxis, bridges bridges) (grid *Grid, warnings []string, err error) {
	drivers := m.Process.Drivers() + bridges.drivers
	if axis.last()*drivers > terms.MaxDraws {
		return nil, nil, graph.TooLarge{Of: "random draws", Limit: terms.MaxDraws}
	}
	points, shifts := placeDates(axis, m.Contract.Dates)
	dividends := m.placeDividends(axis)
	first := axis.stepTo(m.firstAnchor())
	firstFixed := first
	if len(dividends) == 0 && m.onlyAmericanDates() {
		firstFixed = axis.last()
	}
	return &Grid{
		Times:       axis.times,
		Point:       points,
		Drivers:     drivers,
		Refined:     axis.refined,
		First:       first,
		shift:       shifts,
		cumDividend: cumDividendDates(m.Contract.Dates, points, dividends),
		dividends:   amountsByPoint(dividends, len(m.Setup.Assets)),
		paid:        dividends,
		start:       axis.pointAt(axis.snap(m.Setup.Terms.Product.Start)),
		firstFixed:  firstFixed,
		bridges:     bridges,
	}, warnOfShifts(axis, shifts, dividends), nil
}

// placeDates finds each date's point, and how far the date moves to fall on a period. Today and the past do not move.
func placeDates(axis timeAxis, dates []terms.Date) (points []int, shifts []float64) {
	points = make([]int, len(dates))
	shifts = make([]float64, len(dates))
	for d, date := range dates {
		if date.Time > calendar.Tolerance {
			shifts[d] = axis.snap(date.Time) - date.Time
		}
		points[d] = axis.pointAt(date.Time + shifts[d])
	}
	return points, shifts
}

// placedDividend is a dividend with the point at which it comes off its asset's price.
type placedDividend struct {
	slot, point  int
	time, amount float64
}

// placeDividends lists the simulated assets' dividends up to the horizon.
func (m *Model) placeDividends(axis timeAxis) (placed []placedDividend) {
	horizon := m.Compiled.Horizon()
	for slot := range m.Setup.Assets {
		for _, dividend := range m.Setup.asset(slot).Dividends {
			if calendar.CompareTimes(dividend.Time, horizon) > 0 {
				continue
			}
			placed = append(placed,
				placedDividend{slot: slot, point: axis.stepTo(dividend.Time), time: dividend.Time, amount: dividend.Amount})
		}
	}
	return placed
}

// amountsByPoint adds up the dividends that each asset pays at each point.
func amountsByPoint(dividends []placedDividend, assets int) map[int][]float64 {
	amounts := map[int][]float64{}
	for _, dividend := range dividends {
		if amounts[dividend.point] == nil {
			amounts[dividend.point] = make([]float64, assets)
		}
		amounts[dividend.point][dividend.slot] += dividend.amount
	}
	return amounts
}

// cumDividendDates marks the dates that see prices before their point's dividends: those that the contract puts just
// before a dividend, and those that came earlier than one until both were moved to the same period.
func cumDividendDates(dates []terms.Date, points []int, dividends []placedDividend) []bool {
	cum := make([]bool, len(dates))
	for d, date := range dates {
		cum[d] = date.BeforeDividend
	}
	for _, dividend := range dividends {
		first, _ := slices.BinarySearch(points, dividend.point)
		for d := first; d < len(points) && points[d] == dividend.point; d++ {
			if calendar.CompareTimes(dates[d].Time, dividend.time) < 0 {
				cum[d] = true
			}
		}
	}
	return cum
}

// warnOfShifts tells how far dates and dividends were moved, if that is more than the rounding of times.
func warnOfShifts(axis timeAxis, shifts []float64, dividends []placedDividend) []string {
	furthest := 0.0
	for _, shift := range shifts {
		furthest = max(furthest, math.Abs(shift))
	}
	for _, dividend := range dividends {
		furthest = max(furthest, math.Abs(axis.times[dividend.point]-dividend.time))
	}
	if furthest > 2*calendar.Tolerance {
		const warning = "dates were moved to the nearest period of the process, by up to %.2g days"
		return []string{fmt.Sprintf(warning, calendar.DaysPerYear*furthest)}
	}
	return nil
}

// onlyAmericanDates reports whether all dates before maturity merely stand for continuous exercise, and so are
// not fixed in time.
func (m *Model) onlyAmericanDates() bool {
	spec := m.Setup.Terms
	isTimed := func(o terms.Observation) bool { return o.Reading.IsIntegral() || terms.IsBondName(o.Name) }
	if slices.ContainsFunc(m.Contract.Observations, isTimed) {
		return false // An average divides by the time to its date, and a bond runs from it.
	}
	if slices.ContainsFunc(spec.Product.Rights, func(right *terms.Exercise) bool { return right.Dates != nil }) {
		return false
	}
	for _, name := range spec.Names {
		if name.Role == terms.IsSchedule {
			return false
		}
	}
	dates := 0
	for _, date := range m.Contract.Dates {
		if date.Touch == nil {
			dates++
		}
	}
	return m.Contract.AmericanDates == dates && spec.Product.Start <= 0 && len(spec.Product.Events) == 0
}
