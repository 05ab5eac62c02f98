package hybrid

import (
	"slices"

	"github.com/mcdsl/mcdsl/registry"
)

// This file passes on the own process's capabilities that rates and currencies leave true. Where it lacks one, the
// answer is that which the engine would assume.

// leastStepsPerYear is for an approximate process. Its vols then lag the drifts that are added here by up to a step,
// which its own count does not allow for. It is a round figure, and what error is left is reported as bias.
const leastStepsPerYear = 8

// StepsPerYear implements [registry.Discretised]. It is 0 if steps of any length are exact.
func (p *Process) StepsPerYear(horizon float64) (steps float64) {
	if own, ok := p.own.(registry.Discretised); ok {
		steps = max(own.StepsPerYear(horizon), leastStepsPerYear)
	}
	if rates, ok := p.market.Rates.(registry.Discretised); ok {
		steps = max(steps, rates.StepsPerYear(horizon))
	}
	return steps
}

// Clock implements [registry.Paced].
func (p *Process) Clock(t, horizon float64) float64 {
	if own, ok := p.own.(registry.Paced); ok {
		return own.Clock(t, horizon)
	}
	return t
}

// Breaks implements [registry.Piecewise].
func (p *Process) Breaks() (times []float64) {
	if own, ok := p.own.(registry.Piecewise); ok {
		times = own.Breaks()
	}
	if rates, ok := p.market.Rates.(registry.Piecewise); ok {
		times = slices.Concat(times, rates.Breaks())
	}
	return times
}

// Loadings implements [registry.Correlated].
func (p *Process) Loadings() [][]float64 {
	if own, ok := p.own.(registry.Correlated); ok {
		return own.Loadings()
	}
	return p.motions
}

// LocalVariance implements [registry.LocalVariance].
func (p *Process) LocalVariance(asset int, before, after registry.State, from, to float64) (registry.Vec, bool) {
	return p.diffusion.LocalVariance(asset, p.OwnState(before), p.OwnState(after), from, to)
}

// VarianceSlope implements [registry.Skewed].
func (p *Process) VarianceSlope(asset int, before, after registry.State, from, to float64) registry.Vec {
	if own, ok := p.own.(registry.Skewed); ok {
		return own.VarianceSlope(asset, p.OwnState(before), p.OwnState(after), from, to)
	}
	return registry.Const(0)
}

// HasHeavyTail implements [registry.HeavyTailed].
func (p *Process) HasHeavyTail(asset int, horizon float64) bool {
	own, ok := p.own.(registry.HeavyTailed)
	return ok && own.HasHeavyTail(asset, horizon)
}
