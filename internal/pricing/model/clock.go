package model

import (
	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/registry"
)

// clock is a rising function of time, in which the steps between two anchors are equal. Nil is time itself.
type clock func(t float64) float64

// clock is the process's, unless the spec sets its own number of steps.
func (m *Model) clock(horizon float64) clock {
	paced, ok := m.Process.(registry.Paced)
	if !ok || m.Setup.Terms.Simulation.Steps > 0 {
		return nil
	}
	return func(t float64) float64 { return paced.Clock(t, horizon) }
}

// elapsed is how far the clock moves between two times.
func (c clock) elapsed(from, to float64) float64 {
	if c == nil {
		return to - from
	}
	return c(to) - c(from)
}

// after is the time at which k of the equal steps between two times have been taken.
func (c clock) after(k, steps, from, to float64) float64 {
	if c == nil {
		return from + (to-from)*k/steps
	}
	const halvings = 50 // This reaches the last bits, so that steps which should be equal are.
	goal := c(from) + c.elapsed(from, to)*k/steps
	_, reached := numeric.Bisect(func(t float64) float64 { return c(t) - goal }, from, to, halvings)
	return reached
}
