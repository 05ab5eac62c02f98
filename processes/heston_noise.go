package processes

import (
	"math"

	"github.com/mcdsl/mcdsl/registry"
)

// hestonNoise makes the shocks of several Heston assets from independent normals.
//
// The prices' Brownian motions W have the given correlations. Each variance's is rho·W + √(1 − rho²)·E, where E is
// independent of all else. A scheme needs that, and the part of W that is independent of it, which is
// √(1 − rho²)·W − rho·E. Those two are independent standard normals, so each asset keeps its own law.
//
// The drivers are the W of all assets but the last, then their E, then with several assets one more of each asset's
// own, and then two for the last asset. Those two are rotated so that the second moves nothing but the last price,
// which lets it be integrated out.
type hestonNoise struct {
	// root is the lower triangular root of the prices' correlations.
	root  [][]float64
	mixer *registry.Mixer
	rhos  []float64
}

// hestonShock is what drives one asset.
type hestonShock struct {
	ofVariance, ofPrice registry.Vec
	// own is a normal that no other asset feels. A lone asset needs none.
	own *registry.Vec
	// leftOut is what the variance of ofPrice lacks of 1, where the last driver was left out of it.
	leftOut float64
}

// under is the price's normal for a move of the variance, and what its variance lacks of 1.
//
// The variance also wanders within a step, and the part of the price's noise that is due to that is uncorrelated
// with the step's Brownian increment. Were it not drawn apart, prices would be more correlated than was asked for.
func (s hestonShock) under(move varianceMove) (normal, leftOut registry.Vec) {
	if s.own == nil || move.wandering == 0 {
		return s.ofPrice, registry.Const(s.leftOut)
	}
	apart := registry.Const(move.wandering).Div(move.spread.Max(registry.Const(move.wandering)))
	shared := registry.Const(1).Sub(apart)
	return shared.Sqrt().Mul(s.ofPrice).Add(apart.Sqrt().Mul(*s.own)), shared.Scale(s.leftOut)
}

func (n hestonNoise) drivers() int {
	if len(n.rhos) == 1 {
		return 2
	}
	return 3 * len(n.rhos)
}

func newHestonNoise(root [][]float64, variances []squareRoot) hestonNoise {
	noise := hestonNoise{root: root, mixer: registry.NewMixer(root)}
	for _, v := range variances {
		noise.rhos = append(noise.rhos, v.rho)
	}
	return noise
}

// lastRotation describes the last asset's own two normals. Its W has the weight own on one that no other asset
// shares, and the first of the two drivers is the part of its variance's shock that is new, of the size reach.
func (n hestonNoise) lastRotation() (rho, rest, own, reach float64) {
	last := len(n.rhos) - 1
	rho, own = n.rhos[last], math.Abs(n.root[last][last])
	rest = math.Sqrt(1 - rho*rho)
	if last == 0 {
		return rho, rest, 1, 1
	}
	return rho, rest, own, math.Hypot(rho*own, rest)
}

// shocks has one for each asset. Unless whole is set, the last driver is left out.
func (n hestonNoise) shocks(normals []registry.Vec, whole bool) []hestonShock {
	last := len(n.rhos) - 1
	mixture := n.mixer.Mix(normals[:last])
	shocks := make([]hestonShock, last+1)
	for a, rho := range n.rhos[:last] {
		w, e, rest := mixture.Row(a), normals[last+a], math.Sqrt(1-rho*rho)
		shocks[a] = hestonShock{ofVariance: w.Scale(rho).Add(e.Scale(rest)), ofPrice: w.Scale(rest).Add(e.Scale(-rho))}
	}
	rho, rest, own, reach := n.lastRotation()
	shared, first, second := mixture.Row(last), normals[n.drivers()-2], normals[n.drivers()-1]
	onFirst, onSecond := 0.0, 1.0
	if reach > 0 {
		onFirst, onSecond = rho*rest*(own*own-1)/reach, own/reach
	}
	shock := hestonShock{
		ofVariance: shared.Scale(rho).Add(first.Scale(reach)),
		ofPrice:    shared.Scale(rest).Add(first.Scale(onFirst)),
	}
	if whole {
		shock.ofPrice = shock.ofPrice.Add(second.Scale(onSecond))
	} else {
		shock.leftOut = onSecond * onSecond
	}
	shocks[last] = shock
	for a := 0; a <= last && last > 0; a++ {
		shocks[a].own = &normals[2*last+a]
	}
	return shocks
}

// loadings has each W's weights on the drivers. One asset has nothing to be correlated with, and gets none.
func (n hestonNoise) loadings() [][]float64 {
	last := len(n.rhos) - 1
	if last == 0 {
		return nil
	}
	loadings := make([][]float64, last+1)
	for a, row := range n.root {
		loadings[a] = make([]float64, n.drivers())
		copy(loadings[a][:last], row)
	}
	if rho, rest, own, reach := n.lastRotation(); reach > 0 {
		loadings[last][n.drivers()-2] = own * rho * own / reach
		loadings[last][n.drivers()-1] = own * rest / reach
	}
	return loadings
}
