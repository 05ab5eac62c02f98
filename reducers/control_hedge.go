package reducers

import (
	"errors"
	"math"

	"github.com/mcdsl/mcdsl/registry"
)

// hedgeControl is the gain from a Black-Scholes hedge of the last payment, in delta or in gamma: Clewlow and
// Strickland, Implementing Derivatives Models (1998), chapter 4. Whatever the hedge ratios, its mean is 0.
func hedgeControl(r request, gamma bool) (family, error) {
	_, forwards := r.Path.Process.(registry.Forwards)
	_, local := r.Path.Process.(registry.LocalVariance)
	_, lognormal := r.Path.Process.(registry.Lognormal)
	switch {
	case !forwards || !local:
		return nil, errors.New("needs a process with known forwards and a local variance")
	case gamma && !lognormal:
		return nil, errors.New("needs a lognormal process, for the exact variance of a step")
	}
	var hedged []int
	for a := range r.Path.Market.Assets {
		payment, whole := r.Path.Final(a)
		if varies, closed := inspect(payment); varies && closed && (r.named || whole && lognormal && !r.Automatic && !r.Path.EndsEarly) {
			hedged = append(hedged, a)
		}
	}
	if hedged == nil {
		return nil, errors.New("needs a payoff that is piecewise linear in a last price")
	}
	return func(path *registry.Path) []registry.Control {
		c := registry.Control{Name: map[bool]string{false: "delta", true: "gamma"}[gamma]}
		for _, a := range hedged {
			c.Value = c.Value.Add(hedgeGain(path, a, gamma))
		}
		return []registry.Control{c}
	}, nil
}

func hedgeGain(path *registry.Path, asset int, gamma bool) (gain registry.Vec) {
	const h = 1e-3 // the relative move for the hedge ratios
	law, local := path.Process.(registry.Forwards), path.Process.(registry.LocalVariance)
	payment, _ := path.Final(asset)
	alive, end := registry.Const(1), path.Times[len(path.Times)-1]
	for point, state := range path.States[:len(path.Times)-1] {
		from, to := path.Times[point], path.Times[point+1]
		price := state.Prices[asset]
		if path.Dividends { // which can take it to 0
			price = price.Max(registry.Const(1e-100))
		}
		variance, logarithmic := local.LocalVariance(asset, state, state, from, end)
		if !logarithmic {
			variance = variance.Div(price.Mul(price))
		}
		value := func(move float64) registry.Vec {
			v, _ := payment.Expect(price.Scale(move*law.Growth(asset, from, end)), variance)
			return v
		}
		surprise := path.Before[point+1][asset].Div(price).Scale(1 / law.Growth(asset, from, to)).Shift(-1)
		ratio := value(1 + h).Sub(value(1 - h)).Scale(0.5 / h)
		if gamma {
			ratio = value(1 + h).Add(value(1 - h)).Sub(value(1).Scale(2)).Scale(0.5 / (h * h))
			surprise = surprise.Mul(surprise).Shift(-math.Expm1(path.Process.(registry.Lognormal).Covariance(asset, asset, from, to)))
		}
		alive = alive.Sub(path.Ends[point])
		gain = gain.Add(alive.Mul(ratio).Mul(surprise))
	}
	return gain
}
