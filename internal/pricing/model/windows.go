package model

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// Where bridges are approximate, their error depends on the share of a window's variance that one step holds. Steps that
// are equal in time can leave nearly all of it in one: where the window is short, or where the vol of one day is high,
// as on a company's results. This file cuts such steps.

const (
	// windowSteps is the number of steps' worth into which a window's variance is divided, at the least. It is what a
	// window of three months gets from bridgeSteps.
	windowSteps = bridgeSteps / 4
	// partsMultiple lets the parts of a step be joined twice over, to measure their bias.
	partsMultiple = 4
	// unevenness is how many times its share a step may hold, so that ordinary curves of vols cut none.
	unevenness = 1.5
)

// windows lists those that the product may monitor.
func (m *Model) windows() []terms.Window {
	spec := m.Setup.Terms
	found := map[terms.Window]bool{spec.Product.Life(): true}
	for _, name := range spec.Names {
		if name.Role == terms.IsSchedule && name.Schedule.Window != nil {
			found[*name.Schedule.Window] = true
		}
	}
	for _, event := range spec.Product.Events {
		if event.IsContinuous() {
			found[*event.Dates.Window] = true
		}
	}
	return slices.Collect(maps.Keys(found))
}

// resolveWindows cuts each step that holds too much of a monitored asset's variance in some window. A spec that asks for
// few steps gets fewer parts.
func (m *Model) resolveWindows(times []float64, b bridges) []float64 {
	steps := len(times) - 1
	wanted := float64(min(windowSteps, steps/2))
	parts := slices.Repeat([]int{1}, steps)
	for _, slot := range slices.Concat(b.watched, b.heights.averaged) {
		for _, window := range m.windows() {
			for step, share := range m.varianceShares(times, slot, window) {
				if share*wanted > unevenness {
					parts[step] = max(parts[step], partsMultiple*int(math.Ceil(share*wanted/partsMultiple)))
				}
			}
		}
	}
	return cutSteps(times, func(step int) int { return parts[step] })
}

// varianceShares has each step's share of an asset's variance within a window. Unless the process is lognormal, time
// stands for variance.
func (m *Model) varianceShares(times []float64, slot int, window terms.Window) []float64 {
	law, isLognormal := m.own.(registry.Lognormal)
	shares, total := make([]float64, len(times)-1), 0.0
	for step := range shares {
		from, to := times[step], times[step+1]
		if calendar.CompareTimes(from, window.From) < 0 || calendar.CompareTimes(to, window.To) > 0 {
			continue
		}
		shares[step] = to - from
		if isLognormal {
			shares[step] = law.Covariance(slot, slot, from, to)
		}
		total += shares[step]
	}
	if total > 0 {
		floats.Scale(1/total, shares)
	}
	return shares
}

// cutSteps cuts each step into so many equal parts.
func cutSteps(times []float64, partsOf func(step int) int) []float64 {
	cut := []float64{0}
	for step, to := range times[1:] {
		from, parts := times[step], partsOf(step)
		for k := 1; k < parts; k++ {
			cut = append(cut, from+(to-from)*float64(k)/float64(parts))
		}
		cut = append(cut, to)
	}
	return cut
}
