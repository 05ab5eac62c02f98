package reducers

import (
	"errors"

	"github.com/mcdsl/mcdsl/registry"
)

// Each control lengthens the pilot that fits the coefficients, and adds work to every path.
const (
	// mostAssetsInDetail is how many assets get more than one control each.
	mostAssetsInDetail = 8
	// mostAssetsUnderAuto is how many assets auto gives a control at all.
	mostAssetsUnderAuto = 32
)

// spotControls is each asset's price where the contract ends, as a martingale. A product that runs to maturity and
// reads several dates also gets the sum of that martingale over them.
func spotControls(r request) (family, error) {
	if _, ok := ownProcess(r.path).(registry.Forwards); !ok {
		return nil, errors.New("needs a process with known forwards")
	}
	if r.automatic && len(r.path.Market.Assets) > mostAssetsUnderAuto {
		return nil, errors.New("would need too long a pilot")
	}
	return func(path *registry.Path) (controls []registry.Control) {
		assets := path.Market.Assets
		withSums := len(path.Observed) > 1 && len(assets) <= mostAssetsInDetail && r.linear && !path.EndsEarly
		for a, asset := range assets {
			if !hasMartingale(path, a) {
				continue
			}
			values := martingale(path, a)
			atEnd := path.AtEnd(func(point int) registry.Vec { return values[point] })
			controls = append(controls, registry.Control{Name: "spot", Value: atEnd, Mean: asset.Spot})
			if !withSums {
				continue
			}
			sum := registry.Control{Name: "mean spot", Mean: asset.Spot * float64(len(path.Observed))}
			for _, point := range path.Observed {
				sum.Value = sum.Value.Add(values[point])
			}
			controls = append(controls, sum)
		}
		return controls
	}, nil
}

// martingale is Path.Martingale, less any noise that a conditioner has taken out of the payoff.
func martingale(path *registry.Path, asset int) []registry.Vec {
	values := path.Martingale(asset)
	if path.Smoothed != nil && path.Numeraire == nil && asset == len(path.Market.Assets)-1 && !path.Dividends {
		last := len(path.Times) - 1
		growth := path.Process.(registry.Forwards).Growth(asset, path.Times[0], path.Times[last])
		values[last] = path.Smoothed.Scale(1 / growth)
	}
	return values
}
