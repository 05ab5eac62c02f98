package reducers

import (
	"errors"

	"github.com/mcdsl/mcdsl/registry"
)

// europeanControls is, for each asset, the European nearest to the product, or else an option at the money.
// Where the contract can end early it is valued at that time (Rasmussen, 2005).
func europeanControls(r request) (family, error) {
	if err := requireLognormal(r.path); err != nil {
		return nil, err
	}
	assets := len(r.path.Market.Assets)
	if !r.named && assets > mostAssetsInDetail {
		return nil, errors.New("is left out for many assets")
	}
	useFinal := make([]bool, assets)
	for a := range useFinal {
		useFinal[a] = finalCanControl(r.path, a)
	}
	return func(path *registry.Path) (controls []registry.Control) {
		for a := range assets {
			// The strike is the forward of the request's path, so that it stays put when a Greek moves the market.
			strike, _ := lawOfLastPrice(r.path, a)
			payment := callAt(strike)
			if useFinal[a] {
				payment, _ = path.Final(a)
			}
			controls = append(controls, europeanControl(path, a, payment))
		}
		return controls
	}, nil
}

// finalCanControl reports whether the last payment, as a function of one asset, has a mean that can be known.
// Quadrature gives the mean only from now, so it cannot serve a contract that ends early.
func finalCanControl(path *registry.Path, asset int) bool {
	payment, whole := path.Final(asset)
	closed := hasClosedForm(payment)
	if !payment.Varies() {
		return false
	}
	if closed || !whole || path.EndsEarly {
		return closed
	}
	_, integrable := payment.Mean(lawOfLastPrice(path, asset))
	return integrable
}

// lawOfLastPrice is an asset's forward to the last point, and the variance of its log price there.
func lawOfLastPrice(path *registry.Path, asset int) (forward, variance float64) {
	growth, variance := lawFrom(path, asset, 0)
	return growth * path.Market.Assets[asset].Spot, variance
}

// lawFrom is an asset's expected growth from a point to the last, and the variance of its log return.
func lawFrom(path *registry.Path, asset, point int) (growth, variance float64) {
	law := path.Process.(registry.Lognormal)
	from, to := path.Times[point], lastTime(path)
	return law.Growth(asset, from, to), law.Covariance(asset, asset, from, to)
}

// europeanControl is the value, where the contract ends, of a payment on an asset's last price.
func europeanControl(path *registry.Path, asset int, payment registry.Profile) registry.Control {
	c := registry.Control{Name: "european"}
	forward, variance := lawOfLastPrice(path, asset)
	c.Mean, _ = payment.Mean(forward, variance)
	if !path.EndsEarly {
		c.Value = payment.At(path.States[len(path.Times)-1].Prices[asset])
		return c
	}
	// Carrying the forward and the variance to the end costs far less than a formula on every date.
	forwardAtEnd := path.AtEnd(func(point int) registry.Vec {
		if point == 0 {
			return registry.Const(forward)
		}
		growth, _ := lawFrom(path, asset, point)
		return path.States[point].Prices[asset].Scale(growth)
	})
	varianceAtEnd := path.AtEnd(func(point int) registry.Vec {
		_, left := lawFrom(path, asset, point)
		return registry.Const(left)
	})
	c.Value, _ = payment.Expect(forwardAtEnd, varianceAtEnd)
	return c
}
