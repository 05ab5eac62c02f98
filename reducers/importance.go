package reducers

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mcdsl/mcdsl/registry"
)

func importancePlugin() registry.ReducerPlugin {
	return registry.ReducerPlugin{
		Name: "importance", Doc: "drifts the paths towards where the payoff lies, and weights them back", Automatic: true,
		New: func(config registry.Config, problem *registry.Problem) (registry.Reducer, error) {
			modes, err := findModes(problem)
			switch {
			case err != nil:
				return nil, err
			case len(modes) > mostModes:
				return nil, errors.New("the payoff lies in more separate regions than drifts can cover")
			case problem.Automatic && len(modes) == 1 && math.Abs(modes[0].length) < 0.3:
				return nil, errors.New("the best drift is too small to help")
			case modes[0].mass == 0:
				config.Warn("importance found no path that pays, however far it looked")
			}
			return importance(modes), nil
		},
	}
}

// importance shifts the draws' mean. Where a rare payoff has several separate regions, a single drift would
// miss all but one with no sign of it in the error, so each path picks a drift at random, and is weighted
// by the whole mixture (Owen and Zhou, "Safe and effective importance sampling", 2000).
type importance []mode

func (importance) Describe() string { return "importance" }

// shares is the chance of each mode: by its mass, but never so small that its weights grow large.
func (modes importance) shares() []float64 {
	shares, total := make([]float64, len(modes)), 0.0
	for _, m := range modes {
		total += m.mass
	}
	for j, m := range modes {
		shares[j] = 0.2/float64(len(modes)) + 0.8*m.mass/total
	}
	if len(modes) == 1 {
		shares[0] = 1
	}
	return shares
}

func (modes importance) Reweight(src registry.Source, d registry.Draws) registry.Draws {
	b, shares := newBasis(src), modes.shares()
	shifted := src.Build(func(step, driver int) registry.Vec { return d.Normals[step][driver] })
	picker, below, reached := src.Normal(0), registry.Const(0), 0.0
	for j, m := range modes {
		upTo := registry.Const(1)
		if reached += shares[j]; j < len(modes)-1 {
			upTo = picker.Less(registry.Const(distuv.UnitNormal.Quantile(reached)))
		}
		picked := upTo.Sub(below)
		draws, weights := b.expand(m.direction)
		for k, at := range draws {
			z := &shifted.Normals[at.step][at.driver]
			*z = z.Add(picked.Scale(m.length * weights[k]))
		}
		below = upTo
	}
	var density registry.Vec // of the mixture, over that of plain normals
	for j, m := range modes {
		draws, weights := b.expand(m.direction)
		drift := floats.ScaleTo(slices.Clone(weights), m.length, weights)
		exponent := registry.Const(math.Log(shares[j]) - floats.Dot(drift, drift)/2)
		for k, at := range draws {
			exponent = exponent.Add(shifted.Normals[at.step][at.driver].Scale(drift[k]))
		}
		density = density.Add(exponent.Exp())
	}
	shifted.Weight = d.Weight.Div(density)
	return shifted
}
