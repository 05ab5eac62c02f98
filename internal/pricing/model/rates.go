package model

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/pricing/model/hybrid"
	"github.com/mcdsl/mcdsl/internal/pricing/options"
	"github.com/mcdsl/mcdsl/registry"
)

// This file builds a model whose rates are random, or whose assets are foreign.

// RatesSetup is a spec's rates section.
type RatesSetup struct {
	Plugin   registry.RatesPlugin
	Settings *options.Settings
}

func (r *RatesSetup) culprit() string { return "rates model " + r.Plugin.Name }

// IsFixed reports whether a node of the spec is an option of the process or of the rates that has no derivative.
func (s *Setup) IsFixed(n *document.Node) bool {
	return s.Settings.IsFixed(n) || s.Rates != nil && s.Rates.Settings.IsFixed(n)
}

// yieldOf is an asset's yield as a process sees it. That of a foreign asset includes what the pricing currency earns
// over its own, so that its growth is that in its own currency.
func (s *Setup) yieldOf(asset *market.Asset, discounting *market.Market) func(from, to float64) float64 {
	if asset.Currency == "" {
		return asset.Yield.Accrued
	}
	own := discounting.RateOf(asset)
	return func(from, to float64) float64 {
		return asset.Yield.Accrued(from, to) + discounting.Rate.Accrued(from, to) - own.Accrued(from, to)
	}
}

// newRates has the plugin make its model, and adds what it read and warned of to the process's binding. It returns nil
// if rates are fixed.
func (s *Setup) newRates(binding *options.Binding, view registry.Market) (registry.Rates, error) {
	if s.Rates == nil {
		return nil, nil
	}
	defer Blame(s.Rates.culprit())
	own := options.Binding{Assets: binding.Assets, Moves: binding.Moves, OfRates: true}
	own.Fit = func(fit registry.Fit) ([]float64, error) {
		fit.Name = "rates " + s.Rates.Plugin.Name + " " + fit.Name
		return binding.Fit(fit)
	}
	rates, err := s.Rates.Plugin.New(own.Config(s.Rates.Settings), view)
	if err != nil {
		return nil, s.Rates.Settings.Pos.WrapEach(err)
	}
	if own.Invalid {
		return nil, ErrOutOfRange
	}
	if rates.Drivers() < 1 {
		panic("it must take at least one driver")
	}
	binding.Parameters = append(binding.Parameters, own.Parameters...)
	binding.Warnings = append(binding.Warnings, own.Warnings...)
	return rates, nil
}

// join adds random rates and quanto drifts to a process. It returns nil if there are none to add.
func (s *Setup) join(own registry.Process, view registry.Market) (*hybrid.Process, error) {
	foreign := slices.IndexFunc(view.Assets, func(asset registry.Asset) bool { return asset.Currency != "" })
	if view.Rates == nil && foreign < 0 {
		return nil, nil
	}
	defer Blame(s.Culprit())
	if _, serves := own.(registry.Diffusion); !serves && len(s.Assets) > 0 {
		const mend = "use gbm, local_vol, heston or slv"
		if foreign >= 0 {
			const fault = "%s has a currency, but the process %s does not say what drives its prices, which a quanto drift needs"
			return nil, source.Mended(s.Settings.Pos.Errorf(fault, view.Assets[foreign].Name, s.Plugin.Name), mend)
		}
		const fault = "the process %s cannot serve random rates, since it does not say what drives its prices"
		return nil, source.Mended(s.Settings.Pos.Errorf(fault, s.Plugin.Name), mend+", or remove rates")
	}
	if s.OnlyFits {
		return nil, nil
	}
	joined, err := hybrid.New(own, view)
	if err != nil {
		return nil, source.Mended(s.Rates.Settings.Pos.Wrap(err), "correct the correlation in rates; one that is left out is 0")
	}
	return joined, nil
}

// HasRandomRates reports whether the spec has a rates section.
func (m *Model) HasRandomRates() bool { return m.hybrid != nil && m.Market.Rates != nil }
