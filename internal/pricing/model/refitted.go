package model

import (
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

// RepricedSmiles has, by name, those of the assets to which the process gives the laws of their surfaces.
func (m *Model) RepricedSmiles() map[string]*registry.Smile {
	defer Blame(m.Setup.Culprit())
	smiles := map[string]*registry.Smile{}
	repricer, ok := m.own.(registry.Repricer)
	for slot, asset := range m.Market.Assets {
		if ok && repricer.Reprices(slot) {
			smiles[asset.Name] = asset.Smile
		}
	}
	return smiles
}
