package estimator

import (
	"cmp"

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

// Second is the estimator for a second opinion: on steps of twice the length, and with any fit by simulation made on
// other random numbers. Its paths follow the same Brownian motions as e's own, so the two differ by little but the errors
// of steps and fit. It is nil if neither can be changed.
func (e *Estimator) Second() (*Estimator, error) {
	if !e.Model.IsEstimated() {
		return e.coarsened()
	}
	fitting := e.Model.Market.Fitting
	fitting.Stream++
	m, err := e.Model.Refitted(fitting)
	if err != nil {
		return nil, err
	}
	refitted, err := e.For(m, e.decide)
	if err != nil {
		return nil, err
	}
	coarse, err := refitted.coarsened()
	return cmp.Or(coarse, refitted), err
}

// coarsened is nil if the steps are exact, or the dates leave no room for longer ones.
func (e *Estimator) coarsened() (*Estimator, error) {
	if !e.Model.StepsAreApproximate() {
		return nil, nil
	}
	m, err := e.Model.Coarsened()
	if m == nil {
		return nil, err
	}
	coarse, err := e.On(m)
	coarse.roles = e.roles
	coarse.finer = e
	return coarse, err
}

func (e *Estimator) joinedDraws(g *graph.Graph) []registry.Draws {
	draws := e.finer.Draws(g)
	for k := range draws {
		draws[k].Normals = e.Model.JoinDraws(e.finer.Model.Grid, draws[k].Normals)
	}
	return draws
}

// ValueOn is one observation of the price, on draws that were made for the estimator's grid elsewhere.
func (e *Estimator) ValueOn(g *graph.Graph, draws []registry.Draws) graph.Ref {
	return e.Value(e.sample(g, e.Model, draws, len(e.coefficients) > 0))
}
