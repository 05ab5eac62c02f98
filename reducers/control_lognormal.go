package reducers

import (
	"errors"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/registry"
)

func requireLognormal(path *registry.Path) error {
	if _, ok := path.Process.(registry.Lognormal); !ok {
		return errors.New("needs a process with lognormal prices")
	}
	if path.Dividends {
		return errors.New("needs lognormal prices, which cash dividends spoil")
	}
	return nil
}

// inspect reports whether a payment depends on the price at all, and whether its mean has a closed form.
func inspect(payment registry.Profile) (varies, closed bool) {
	_, closed = payment.Expect(registry.Const(1), registry.Const(1))
	return payment.Varies(), closed
}

// europeanControls is, for each asset, the European nearest to the product, or else an option at the money.
// Where the contract can end early it is valued at that time (Rasmussen, 2005).
func europeanControls(r request) (family, error) {
	if err := requireLognormal(r.Path); err != nil {
		return nil, err
	}
	assets := len(r.Path.Market.Assets)
	if !r.named && assets > mostAssetsInDetail {
		return nil, errors.New("is left out for many assets")
	}
	useFinal := make([]bool, assets)
	for a := range useFinal {
		payment, whole := r.Path.Final(a)
		varies, closed := inspect(payment)
		if useFinal[a] = varies && closed; varies && !closed && whole && !r.Path.EndsEarly {
			_, useFinal[a] = payment.Mean(lawOfLastPrice(r.Path, a, 0))
		}
	}
	return func(path *registry.Path) (controls []registry.Control) {
		for a, own := range useFinal {
			controls = append(controls, europeanControl(path, a, own, r.Path))
		}
		return controls
	}, nil
}

// lawOfLastPrice is an asset's growth from a point to the last, times the spot at point 0, and the variance of its log.
func lawOfLastPrice(path *registry.Path, asset, point int) (growth, variance float64) {
	law, from, to := path.Process.(registry.Lognormal), path.Times[point], path.Times[len(path.Times)-1]
	if growth = law.Growth(asset, from, to); point == 0 {
		growth *= path.Market.Assets[asset].Spot
	}
	return growth, law.Covariance(asset, asset, from, to)
}

func europeanControl(path *registry.Path, asset int, own bool, unmoved *registry.Path) registry.Control {
	forward, variance := lawOfLastPrice(path, asset, 0)
	strike, _ := lawOfLastPrice(unmoved, asset, 0)
	payment := registry.NewProfile(func(price registry.Vec) registry.Vec { return price.Shift(-strike).Max(registry.Const(0)) })
	if own {
		payment, _ = path.Final(asset)
	}
	c := registry.Control{Name: "european"}
	if c.Mean, _ = payment.Mean(forward, variance); !path.EndsEarly {
		c.Value = payment.At(path.States[len(path.Times)-1].Prices[asset])
		return c
	}
	// Carrying the forward and the variance to the end costs far less than a formula on every date.
	c.Value, _ = payment.Expect(path.AtEnd(func(point int) registry.Vec {
		if growth, _ := lawOfLastPrice(path, asset, point); point > 0 {
			return path.States[point].Prices[asset].Scale(growth)
		}
		return registry.Const(forward)
	}), path.AtEnd(func(point int) registry.Vec {
		_, left := lawOfLastPrice(path, asset, point)
		return registry.Const(left)
	}))
	return c
}

// geometricControls replaces the arithmetic mean in the payoff by a geometric one with the same mean (Kemna
// and Vorst, 1990). A second control is the first-order effect of the gap between the two, whose mean is known
// as in Curran, "Valuing Asian and portfolio options by conditioning on the geometric mean price" (1994).
func geometricControls(r request) (family, error) {
	if err := requireLognormal(r.Path); err != nil {
		return nil, err
	}
	average, found := r.Path.Average()
	if !found {
		return nil, errors.New("needs a payoff of an arithmetic mean of prices, over dates or assets")
	}
	_, closed := average.Payment.Expect(registry.Const(1), registry.Const(1))
	g := newGeometric(r.Path, average)
	if _, ok := average.Payment.Mean(g.forward, g.variance); !ok {
		return nil, errors.New("cannot integrate this payoff")
	}
	step := min(max(g.variance/8, 1e-3), 0.1)
	return func(path *registry.Path) []registry.Control {
		average, _ := path.Average()
		g := newGeometric(path, average)
		mean, _ := average.Payment.Mean(g.forward, g.variance)
		controls := []registry.Control{{Name: "geometric", Value: average.Payment.At(g.value), Mean: mean}}
		if closed && r.linear {
			controls = append(controls, g.gapControl(path, step))
		}
		return controls
	}, nil
}

// geometric stands in for a sum of prices.
type geometric struct {
	registry.Average
	value             registry.Vec
	forward, variance float64
	parts             []float64 // of the forward, by term
	covariances       []float64
}

func newGeometric(path *registry.Path, average registry.Average) geometric {
	g, law := geometric{Average: average}, path.Process.(registry.Lognormal)
	for _, term := range average.Terms {
		part := term.Weight * path.Market.Assets[term.Asset].Spot * law.Growth(term.Asset, path.Times[0], path.Times[term.Point])
		g.parts, g.forward = append(g.parts, part), g.forward+part
	}
	powers := registry.Average{Terms: slices.Clone(average.Terms)}
	var logarithm registry.Vec
	for k, term := range average.Terms {
		powers.Terms[k].Weight = g.parts[k] / g.forward
		logarithm = logarithm.Add(path.States[term.Point].Prices[term.Asset].Log().Scale(powers.Terms[k].Weight))
	}
	var mean float64
	mean, g.variance, g.covariances = powers.Geometric(law, path.Market, path.Times)
	g.value = logarithm.Exp().Scale(g.forward / mean)
	return g
}

// gapControl is the payment's change over a small relative step, times the sum's relative gap. Weighting by
// one price over the geometric mean only moves the latter's forward.
func (g geometric) gapControl(path *registry.Path, step float64) registry.Control {
	change := func(forward float64) float64 {
		up, _ := g.Payment.Mean(forward*(1+step), g.variance)
		down, _ := g.Payment.Mean(forward*(1-step), g.variance)
		return up - down
	}
	c := registry.Control{Name: "geometric gap", Mean: -change(g.forward)}
	var sum registry.Vec
	for k, term := range g.Terms {
		sum = sum.Add(path.States[term.Point].Prices[term.Asset].Scale(term.Weight))
		tilt := math.Exp(g.covariances[k] - g.variance)
		c.Mean += g.parts[k] / g.forward / tilt * change(g.forward*tilt)
	}
	c.Value = g.Payment.At(g.value.Scale(1 + step)).Sub(g.Payment.At(g.value.Scale(1 - step))).Mul(sum.Div(g.value).Shift(-1))
	return c
}
