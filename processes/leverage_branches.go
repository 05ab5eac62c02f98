package processes

import (
	"math"

	"github.com/mcdsl/mcdsl/registry"
)

// A derivative moves Heston's parameters by about a millionth, and runs the cloud again. If that takes even one particle
// into QE's other branch, the fit jumps, and the jump over so small a move swamps the derivative. So each particle also
// carries the variance that it has under the unmoved parameters, and is kept in the branch that it takes there.

// near is the fit as an adjustment of that to some inputs, which begin with Heston's parameters.
func (f leverageFit) near(inputs []float64) leverageFit {
	unmoved := parameterValues(inputs).squareRoot()
	if unmoved != f.variance {
		f.unmoved = &unmoved
	}
	return f
}

// keptInBranch is the variance from which a particle takes a step, and its unmoved variance after that step.
func (f leverageFit) keptInBranch(values []registry.Vec, z registry.Vec, dt float64) (variance, unmovedAfter registry.Vec) {
	const (
		// A particle that has crossed is put back by a hair, which is far above rounding and far below any move.
		hair = 1e-12
		// One that has crossed by more than this share was moved by a finite difference, and is left where it is.
		mostCrossed = 0.01
	)
	variance, unmoved := values[particleVariance], values[particleUnmovedVariance]
	if f.unmoved == nil {
		return variance, unmoved
	}
	edge, unmovedEdge := f.variance.branchEdge(dt), f.unmoved.branchEdge(dt)
	if !(edge > 0 && unmovedEdge > 0) {
		return variance, unmoved
	}
	wasBelow := unmoved.Less(registry.Const(unmovedEdge))
	kept := wasBelow.Select(variance.Min(registry.Const(edge*(1-hair))), variance.Max(registry.Const(edge*(1+hair))))
	isClose := kept.Sub(variance).Abs().Less(registry.Const(mostCrossed * edge))
	return isClose.Select(kept, variance), f.unmoved.quadraticExponential(unmoved, z, registry.Const(1), dt).variance
}

// branchEdge is the variance below which a step of QE takes its exponential branch. It is not above 0 if no step does.
//
// With m for the next variance's mean and m₀ for that from 0, its variance is s·(m − m₀/2), where s = xi²·decayed. The edge is
// where that equals criticalPsi·m².
func (p squareRoot) branchEdge(dt float64) float64 {
	s, fromZero := p.xi*p.xi*p.decayed(dt), p.kappa*p.theta*p.decayed(dt)
	mean := (s + math.Sqrt(s*s-2*criticalPsi*s*fromZero)) / (2 * criticalPsi)
	return (mean - fromZero) / math.Exp(-p.kappa*dt)
}
