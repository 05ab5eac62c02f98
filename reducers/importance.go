package reducers

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mcdsl/mcdsl/registry"
)

func importancePlugin() registry.ReducerPlugin {
	return registry.ReducerPlugin{
		Name: "importance", Doc: "drifts the paths towards where the payoff lies, and weights them back", Automatic: true,
		New: newImportance,
	}
}

// Both of these were set by trial.
const (
	// leastUsefulDrift is the drift, in standard deviations, below which auto takes the weights not to earn their cost.
	leastUsefulDrift = 0.3
	// evenShare is the part of the paths that is dealt evenly among the modes rather than by their mass. It bounds the
	// weights of a mode whose mass was underestimated, and takes paths from the mode that matters most.
	evenShare = 0.2
)

func newImportance(config registry.Config, problem *registry.Problem) (registry.Reducer, error) {
	modes, err := findModes(problem)
	switch {
	case err != nil:
		return nil, err
	case len(modes) > mostModes:
		return nil, errors.New("the payoff lies in more separate regions than drifts can cover")
	case problem.Automatic && len(modes) == 1 && math.Abs(modes[0].length) < leastUsefulDrift:
		return nil, errors.New("the best drift is too small to help")
	case modes[0].mass == 0:
		config.Warn("importance found no path that pays, however far it looked")
	}
	return importance(modes), nil
}

// importance shifts the draws' mean. Where a rare payoff has several separate regions, a single drift would
// miss all but one with no sign of it in the error, so each path picks a drift at random, and is weighted
// by the whole mixture (Owen and Zhou, "Safe and effective importance sampling", 2000).
type importance []mode

func (importance) Describe() string { return "importance" }

// shares is the chance of each mode.
func (modes importance) shares() []float64 {
	if len(modes) == 1 {
		return []float64{1}
	}
	total := 0.0
	for _, m := range modes {
		total += m.mass
	}
	shares := make([]float64, len(modes))
	for j, m := range modes {
		shares[j] = evenShare/float64(len(modes)) + (1-evenShare)*m.mass/total
	}
	return shares
}

func (modes importance) Reweight(src registry.Source, d registry.Draws) registry.Draws {
	b := newBasis(src)
	shifted := src.Build(func(step, driver int) registry.Vec { return d.Normals[step][driver] })
	modes.addDrift(b, shifted.Normals, src.Normal(0))
	shifted.Weight = d.Weight.Div(modes.density(b, shifted.Normals))
	return shifted
}

// addDrift adds one mode's drift to the normals of each path. The picker is a normal whose quantile chooses the mode.
func (modes importance) addDrift(b basis, normals [][]registry.Vec, picker registry.Vec) {
	shares := modes.shares()
	cumulative := 0.0
	var pickedEarlier registry.Vec
	for j, m := range modes {
		cumulative += shares[j]
		pickedSoFar := registry.Const(1)
		if j < len(modes)-1 {
			pickedSoFar = picker.Less(registry.Const(distuv.UnitNormal.Quantile(cumulative)))
		}
		picked := pickedSoFar.Sub(pickedEarlier)
		draws, weights := b.expand(m.direction)
		for k, at := range draws {
			z := &normals[at.step][at.driver]
			*z = z.Add(picked.Scale(m.length * weights[k]))
		}
		pickedEarlier = pickedSoFar
	}
}

// density is that of the mixture over that of plain normals: the sum of share·exp(drift·z − drift²/2).
func (modes importance) density(b basis, normals [][]registry.Vec) (density registry.Vec) {
	shares := modes.shares()
	for j, m := range modes {
		draws, drift := b.expand(m.direction)
		floats.Scale(m.length, drift)
		exponent := registry.Const(math.Log(shares[j]) - floats.Dot(drift, drift)/2)
		for k, at := range draws {
			exponent = exponent.Add(normals[at.step][at.driver].Scale(drift[k]))
		}
		density = density.Add(exponent.Exp())
	}
	return density
}
