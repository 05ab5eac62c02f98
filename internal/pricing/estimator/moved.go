package estimator

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/registry"
)

// For is the estimator for a model on the same grid whose spec has other numbers, under the same policy as it applies to
// that model's contract. It has the same draws, and the same weights on its controls.
func (e *Estimator) For(m *model.Model, decide model.Decider) (*Estimator, error) {
	other := *e
	other.Model = m
	other.decide = decide
	if !m.ObservesAsDoes(e.Model) { // The controls would then be others.
		other.coefficients = nil
	}
	if !e.Smooths() {
		return &other, nil
	}
	var err error
	other.smoothing, err = m.Smoothing()
	return &other, err
}

// Unexercised is the estimator that uses no right early.
func (e *Estimator) Unexercised() *Estimator {
	other := *e
	other.decide = nil
	return &other
}

// Unweighted is the estimator without its reweighter, or nil if it has none.
func (e *Estimator) Unweighted() *Estimator {
	if e.roles.reweighter == nil {
		return nil
	}
	other := *e
	other.roles.reweighter = nil
	if e.finer != nil {
		other.finer = e.finer.Unweighted()
	}
	return &other
}

// HasSampler reports whether the draws of a group's blocks depend on each other.
func (e *Estimator) HasSampler() bool { return e.roles.sampler != nil }

// HasControls reports whether any control enters a sample's value.
func (e *Estimator) HasControls() bool {
	return slices.ContainsFunc(e.coefficients, func(c float64) bool { return c != 0 })
}

// SampleUnder is ValueUnder together with its sample, and with or without the controls.
func (e *Estimator) SampleUnder(g *graph.Graph, m *model.Model, draws []registry.Draws, controlled bool) (Sample, graph.Ref) {
	if !controlled || !e.HasControls() {
		s := e.sample(g, m, draws, false)
		return s, s.Payoff()
	}
	s := e.sample(g, m, draws, true)
	return s, s.controlled(e.coefficients, false)
}

// OnePathUnder is a sample of a single path of a model, with nothing integrated out and no control.
func (e *Estimator) OnePathUnder(g *graph.Graph, m *model.Model, draws registry.Draws) Sample {
	path := m.Simulate(g, draws.Normals, nil).Following(e.decide)
	return Sample{{Path: path, Ledger: path.Settle(e.decide, nil), Weight: graph.Ref(draws.Weight)}}
}
