package risk

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// Derivatives hold the exercise policy fixed. That costs nothing where the policy is the best one, by the envelope theorem
// (Piterbarg, "Computing deltas of callable Libor exotics in forward Libor models", 2004), but a fitted policy is not.

// Losses is what the price's exercise falls short by.
type Losses struct {
	// Policy is what its decisions are thought to lose, and Grid what an American right loses by having dates.
	Policy, Grid float64
	// Regressed is set if the policy was fitted on paths, and so differs from seed to seed.
	Regressed bool
}

// The factors here were set by trial: against lattices, and on the scatter of policies fitted on different seeds.
const (
	// A loss changes by its own size over about so many of an input's steps.
	stepsPerLoss = 10
	// staleShare is what a policy loses by not following an input's step, as a share of what that step does to the price.
	staleShare = 1.0 / 400
	// scatterShare is the least that a regressed policy's chance adds to a derivative, however little it seems to lose.
	scatterShare = 0.0015
)

// errorOf sizes what the losses do to a derivative.
//
// A policy's loss is the square of its boundary's error. An input that moves the best boundary adds to that error, so
// the loss changes in the first order, by the root of the product of the two losses. A spot does not move the boundary.
func (l Losses) errorOf(in input, name Greek, value float64) float64 {
	reach := in.reachOrUsual()
	if name.Kind == Gamma {
		return (l.Policy + l.Grid) / (reach * reach)
	}
	size := (l.Policy + l.Grid) / reach
	if name.Kind == Delta {
		return size
	}
	if l.Regressed {
		size += scatterShare * math.Abs(value)
	}
	return size + math.Sqrt(l.Policy*staleShare*math.Abs(value)/max(in.step, reach/stepsPerLoss))
}

// rateReach is the reach of a rate or a yield. What dates lose is in proportion to the largest of those.
func (s *steps) rateReach() float64 {
	const least = 0.005
	horizon, largest := max(s.model.Compiled.Horizon(), 1.0/365), least
	largest = max(largest, math.Abs(s.model.Market.Rate(0, horizon))/horizon)
	for _, asset := range s.model.Market.Assets {
		largest = max(largest, math.Abs(asset.Yield(0, horizon))/horizon)
	}
	return min(largest/2, stepsPerLoss*s.rate())
}

// exerciseJumps reports whether what a right pays can jump. A policy's boundary then lies on the contract's own rather than
// where nothing is at stake. It must flip with that, and follow it when a param moves it, which a sweep cannot be sure of.
func exerciseJumps(m *model.Model) bool {
	var values []graph.Ref
	for _, date := range m.Contract.Dates[:len(m.Contract.Dates)-1] {
		if date.Touch != nil {
			return true
		}
		values = append(values, date.Value)
		for _, offer := range date.Offers {
			values = append(values, offer.Value)
		}
	}
	return len(comparisonsIn(graph.ConeOf(values))) > 0
}
