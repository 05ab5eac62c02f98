package estimator

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/registry"
)

// On is the estimator for the same model on another grid, with the same policy and the same weights on its
// controls. It has no sampler and no reweighter, which were set up for the steps of one grid.
func (e *Estimator) On(m *model.Model) (*Estimator, error) {
	other := *e
	other.Model = m
	other.usedDraws = nil
	other.roles.sampler, other.roles.tuner, other.roles.reweighter = nil, nil, nil
	if !e.Smooths() {
		return &other, nil
	}
	var err error
	other.smoothing, err = m.Smoothing()
	return &other, err
}

// ValueOn is one observation of the price, on draws that were made for the estimator's grid elsewhere.
func (e *Estimator) ValueOn(g *graph.Graph, draws []registry.Draws) graph.Ref {
	return e.Value(e.sample(g, e.Model, draws, len(e.coefficients) > 0))
}
