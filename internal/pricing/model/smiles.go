package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/smile"
	"github.com/mcdsl/mcdsl/internal/pricing/options"
	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/result"
)

// smileInputs is what an asset's smile depends on, under a discount curve.
func smileInputs(asset *market.Asset, rate market.Curve) smile.Inputs {
	return smile.Inputs{
		Spot:      asset.Spot,
		Carry:     func(from, to float64) float64 { return rate.Accrued(from, to) - asset.Yield.Accrued(from, to) },
		Dividends: asset.Dividends,
		Quotes:    asset.Surface.Quotes,
	}
}

// smileInputs is what an asset's smile depends on after the move. A move of its vol moves every quote.
func (move moves) smileInputs(asset *market.Asset, movedRate market.Curve) smile.Inputs {
	in := smileInputs(asset, movedRate)
	in.Spot = move.spot(asset)
	shift, stretch := move.of(market.Vol, asset.Name), 1.0
	if asset.Surface.Floating {
		stretch = in.Spot / asset.Spot
	}
	if shift == 0 && stretch == 1 {
		return in
	}
	in.Quotes = slices.Clone(in.Quotes)
	for i := range in.Quotes {
		in.Quotes[i].Vol += shift
		in.Quotes[i].Strike *= stretch
	}
	return in
}

// smileOf is the smile of the asset in a slot after a move, or nil if it has no surface. The spec's own is fitted
// once, and that of a move is a refit of it.
func (s *Setup) smileOf(slot int, move moves, movedRate market.Curve) *registry.Smile {
	asset := s.asset(slot)
	if asset.Surface == nil {
		return nil
	}
	in := move.smileInputs(asset, movedRate)
	return (*registry.Smile)(smile.NewLazy(in, asset.Surface.Dropped, func() *smile.Smile {
		if s.Near != nil && slices.Equal(s.Near.Setup.Assets, s.Assets) {
			return (*smile.Lazy)(s.Near.Market.Assets[slot].Smile).Fitted().Refit(in)
		}
		rate := s.Terms.Market.RateOf(asset)
		fitted := s.Fits.Smile(asset, rate, smileInputs(asset, rate))
		if move.moveNothing() {
			return fitted
		}
		return fitted.Refit(in)
	}))
}

// noteSurfaces makes a parameter of each surface that the process has read, so that it gets a vega.
func (s *Setup) noteSurfaces(binding *options.Binding, view registry.Market) {
	for slot, asset := range view.Assets {
		if asset.Smile == nil || !(*smile.Lazy)(asset.Smile).WasRead() {
			continue
		}
		lowest := math.Inf(1)
		for _, q := range s.asset(slot).Surface.Quotes {
			lowest = min(lowest, q.Vol)
		}
		input := market.Input{Kind: market.Vol, Name: asset.Name}
		binding.Note(options.Parameter{Input: input, Value: lowest, Min: lowest / 2, Max: math.Inf(1)})
	}
}

// Calibration says how the process fits each surface that it uses, by the asset's name. It also gives the warnings
// that name the quotes which were moved or dropped, and the surfaces that the process does not use.
func (m *Model) Calibration() (byAsset map[string]result.Calibration, warnings []string) {
	defer Blame(m.Setup.Culprit())
	for slot, asset := range m.Market.Assets {
		// This comes first, since a process may read a surface only to show how far it is from it.
		if asset.Smile != nil && !(*smile.Lazy)(asset.Smile).WasRead() {
			warnings = append(warnings, fmt.Sprintf("%s, as it is given, does not use the surface of %s; "+
				"local_vol does, and so does gbm where it has no vol", m.Setup.Culprit(), asset.Name))
		}
		calibration, fitted := m.calibrationOf(slot)
		if !fitted {
			continue
		}
		if byAsset == nil {
			byAsset = map[string]result.Calibration{}
		}
		byAsset[asset.Name] = calibration
		if warning := smile.Warning(asset.Name, calibration); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	return byAsset, warnings
}

func (m *Model) calibrationOf(slot int) (result.Calibration, bool) {
	if calibrated, ok := m.own.(registry.Calibrated); ok {
		return calibrated.Calibration(slot)
	}
	if own := m.Market.Assets[slot].Smile; own != nil && (*smile.Lazy)(own).WasFitted() {
		return own.Calibration(), true
	}
	return result.Calibration{}, false
}
