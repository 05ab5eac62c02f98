package reducers

import (
	"errors"

	"github.com/mcdsl/mcdsl/registry"
)

// This file has what several families of controls ask of a path.

// ownProcess is the spec's process, without any random rates or quanto drifts.
func ownProcess(path *registry.Path) registry.Process {
	if path.Numeraire != nil {
		return path.Numeraire.Own
	}
	return path.Process
}

// hasMartingale reports whether an asset's Path.Martingale is one.
func hasMartingale(path *registry.Path, asset int) bool {
	_, known := path.Process.(registry.Forwards)
	return known || path.Numeraire != nil && path.Market.Assets[asset].Currency == ""
}

func lastTime(path *registry.Path) float64 { return path.Times[len(path.Times)-1] }

func callAt(strike float64) registry.Profile {
	return registry.NewProfile(func(price registry.Vec) registry.Vec { return price.Shift(-strike).Max(registry.Const(0)) })
}

func requireLognormal(path *registry.Path) error {
	if _, ok := path.Process.(registry.Lognormal); !ok {
		return errors.New("needs a process with lognormal prices")
	}
	if path.Dividends {
		return errors.New("needs lognormal prices, which cash dividends spoil")
	}
	return nil
}

// hasClosedForm reports whether Expect serves a payment.
func hasClosedForm(payment registry.Profile) bool {
	_, closed := payment.Expect(registry.Const(1), registry.Const(1))
	return closed
}

// hasHeavyTail reports whether a run is likely to miss part of some price's mean.
func hasHeavyTail(path *registry.Path) bool {
	heavy, ok := path.Process.(registry.HeavyTailed)
	for asset := range path.Market.Assets {
		if ok && heavy.HasHeavyTail(asset, lastTime(path)) {
			return true
		}
	}
	return false
}
