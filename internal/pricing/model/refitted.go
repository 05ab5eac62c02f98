package model

import (
	"slices"

	"github.com/mcdsl/mcdsl/registry"
)

// IsEstimated reports whether anything that is simulated was itself fitted by simulation.
func (m *Model) IsEstimated() bool {
	_, estimated := m.own.(registry.Estimated)
	return estimated && m.Last() > 0
}

// Refitted is the model on the same grid, with whatever was fitted by simulation fitted in another way.
func (m *Model) Refitted(fitting registry.Fitting) (*Model, error) {
	setup := *m.Setup
	setup.fitting = fitting
	built, err := setup.Build()
	if err != nil {
		return nil, err
	}
	return built.withGrid(m.Grid, m.Given), nil
}

// fittingInUse is the setup's own, unless its fits are adjusted from another model's.
func (s *Setup) fittingInUse() registry.Fitting {
	if s.Near != nil {
		return s.Near.Market.Fitting
	}
	return s.fitting
}

// Reprices reports whether the process gives an asset the law of its surface.
func (m *Model) Reprices(asset string) bool {
	defer Blame(m.Setup.Culprit())
	repricer, ok := m.own.(registry.Repricer)
	slot := slices.IndexFunc(m.Market.Assets, func(a registry.Asset) bool { return a.Name == asset })
	return ok && slot >= 0 && repricer.Reprices(slot)
}
