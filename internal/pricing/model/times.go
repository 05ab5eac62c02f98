package model

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// stepRounding is the part of a step that is put down to rounding error, so that a span of a whole number of steps
// does not get one more.
const stepRounding = 1e-6

// timeAxis is the times of a grid, before anything is placed on them.
type timeAxis struct {
	times   []float64
	refined bool
	// snap moves a time to the nearest period of a process in discrete time, and otherwise leaves it alone.
	snap func(t float64) float64
}

func (a timeAxis) last() int { return len(a.times) - 1 }

// pointAt is the last point that is not after a time, or 0.
func (a timeAxis) pointAt(t float64) int {
	point, exact := slices.BinarySearchFunc(a.times, t, calendar.CompareTimes)
	if exact {
		return point
	}
	return max(point-1, 0)
}

// stepTo is the point of something that happens in the future, which must not be snapped back to now.
func (a timeAxis) stepTo(t float64) int { return min(max(a.pointAt(a.snap(t)), 1), a.last()) }

// newTimeAxis chooses the times to simulate. A process in discrete time takes one step a period, whatever the dates.
// Any other steps to each anchor and each break, with equal steps in between if it or a bridge is approximate.
func (m *Model) newTimeAxis(bridges bridges, askedSteps float64) (timeAxis, error) {
	var axis timeAxis
	var fits bool
	horizon := m.Compiled.Horizon()
	if periodic, ok := m.Process.(registry.Periodic); ok {
		period := periodic.Period()
		axis.snap = func(t float64) float64 { return period * math.Round(t/period) }
		end := axis.snap(horizon)
		axis.times, fits = divide([]float64{end}, end, 1/period, nil)
	} else {
		anchors := slices.Concat(m.anchors(), m.breaks(bridges))
		perYear := m.stepsPerYear(bridges, askedSteps, horizon)
		axis.snap = func(t float64) float64 { return t }
		axis.refined = perYear > 0
		axis.times, fits = divide(anchors, horizon, perYear, m.clock(horizon))
		if fits && bridges.approximate {
			axis.times = m.resolveWindows(axis.times, bridges)
		}
		if _, discretised := m.Process.(registry.Discretised); fits && discretised && len(bridges.watched) > 0 {
			axis.times = graded(axis.times, axis.pointAt(m.Setup.Terms.Product.Start))
		}
	}
	if !fits {
		return timeAxis{}, m.tooManySteps(axis.refined)
	}
	return axis, nil
}

// anchors lists the times at which the contract reads the market, or a dividend changes a price.
func (m *Model) anchors() []float64 {
	times := m.Compiled.marketTimes()
	for slot := range m.Setup.Assets {
		for _, dividend := range m.Setup.asset(slot).Dividends {
			times = append(times, dividend.Time)
		}
	}
	return times
}

// firstAnchor is the earliest anchor after now, or the horizon if there is none before it.
func (m *Model) firstAnchor() float64 {
	first := m.Compiled.Horizon()
	for _, t := range m.anchors() {
		if t > calendar.Tolerance {
			first = min(first, t)
		}
	}
	return first
}

// breaks lists the times that no step may straddle. Those are where the process's parameters jump, and, since a bridge
// is exact only under a constant drift, the pillars of the curves of an asset that is monitored continuously.
func (m *Model) breaks(bridges bridges) (times []float64) {
	if piecewise, ok := m.Process.(registry.Piecewise); ok {
		times = slices.Clone(piecewise.Breaks())
	}
	for _, slot := range slices.Concat(bridges.watched, bridges.heights.averaged) {
		asset := m.Setup.asset(slot)
		for _, curve := range []market.Curve{m.discounting.RateOf(asset), asset.Yield} {
			if len(curve.Times) > 1 {
				times = append(times, curve.Times...)
			}
		}
		times = append(times, m.Setup.Terms.Product.Start)
	}
	return times
}

// monitoredSteps is how many times its usual steps an approximate process takes under continuous monitoring, where
// the error of the bridges adds to its own. On Heston barriers near the spot it brings the bias below the error of
// a default run.
const monitoredSteps = 2

// stepsPerYear is the most that a reducer, the process or the bridges need, or 0 if stepping from anchor to anchor is
// exact. The spec's own number replaces any need, but adds no steps where there is none.
func (m *Model) stepsPerYear(bridges bridges, asked, horizon float64) float64 {
	if horizon <= calendar.Tolerance {
		return 0
	}
	needed := asked
	if discretised, ok := m.Process.(registry.Discretised); ok {
		own := discretised.StepsPerYear(horizon)
		if len(bridges.watched) > 0 {
			own *= monitoredSteps
		}
		needed = max(needed, own)
	}
	needed = max(needed, bridges.stepsPerYear(horizon))
	if own := m.Setup.Terms.Simulation.Steps; needed > 0 && own > 0 {
		return float64(own)
	}
	return needed
}

// divide lists the times from 0 to the horizon, with equal steps between the anchors and at least so many a year. It
// fails if that is more steps than the limit.
func divide(anchors []float64, horizon, perYear float64, pace clock) (times []float64, fits bool) {
	times = []float64{0}
	for _, to := range slices.Sorted(slices.Values(anchors)) {
		taken := len(times) - 1
		from := times[taken]
		if calendar.CompareTimes(to, from) <= 0 || calendar.CompareTimes(to, horizon) > 0 {
			continue
		}
		steps := max(math.Ceil(pace.elapsed(from, to)*perYear-stepRounding), 1)
		if math.IsNaN(steps) || float64(taken)+steps > terms.MaxSteps {
			return nil, false
		}
		for k := 1.0; k < steps; k++ {
			times = append(times, pace.after(k, steps, from, to))
		}
		times = append(times, to)
	}
	return times, true
}

// gradedCuts are where the first steps of continuous monitoring are cut, as shares of each. They make the time grow
// about as the square of the count. They add a multiple of four steps, so that coarser grids are graded alike.
var gradedCuts = [][]float64{{1.0 / 16, 4.0 / 16, 9.0 / 16}, {1.0 / 3, 2.0 / 3}, {0.5}, {0.5}, {0.5}}

// graded shortens the steps that follow a point. A barrier near the spot is mostly hit in the first of them, whose
// error would otherwise outweigh that of all the rest.
func graded(times []float64, from int) []float64 {
	var cuts []float64
	for k, shares := range gradedCuts[:min(len(gradedCuts), len(times)-1-from)] {
		begin, end := times[from+k], times[from+k+1]
		for _, share := range shares {
			cuts = append(cuts, begin+share*(end-begin))
		}
	}
	return slices.Sorted(slices.Values(slices.Concat(times, cuts)))
}

// tooManySteps points at the spec's own number of steps if that had a say, and else at the process.
func (m *Model) tooManySteps(refined bool) error {
	at := m.Setup.Settings.Pos
	if own := m.Setup.Terms.Root.Field("simulation").Field("steps"); own != nil && refined {
		at = own.Pos
	}
	return source.Mended(at.Errorf("the simulation needs more steps than the limit of %d", terms.MaxSteps),
		"use fewer steps a year")
}
