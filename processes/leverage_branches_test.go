package processes

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl/internal/testkit/property"
	"github.com/mcdsl/mcdsl/registry"
)

// On a draw far below 0, the exponential branch gives a variance of 0, and the quadratic one does not.
func TestATinyMoveTakesNoParticleIntoTheOtherBranch(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		between := func(name string, least, most float64) float64 { return rapid.Float64Range(least, most).Draw(t, name) }
		unmoved := squareRoot{v0: 0.04, kappa: between("kappa", 0.1, 3), theta: between("theta", 0.01, 0.05), xi: between("xi", 0.7, 2)}
		dt, z := between("dt", 0.001, 0.1), registry.Const(-5)
		fit := leverageFit{variance: unmoved, unmoved: &unmoved}
		fit.variance.xi *= 1 + between("move", -1e-6, 1e-6)
		next := func(p squareRoot, from registry.Vec) float64 {
			variance, _ := p.quadraticExponential(from, z, registry.Const(1), dt).variance.Constant()
			return variance
		}
		for _, side := range []float64{-1, 1} {
			start := registry.Const(unmoved.branchEdge(dt) * (1 + side*1e-9))
			kept, _ := fit.keptInBranch([]registry.Vec{particleVariance: start, particleUnmovedVariance: start}, z, dt)
			before, after := next(unmoved, start), next(fit.variance, kept)
			if (before == 0) != (side < 0) || math.Abs(after-before) > 1e-4*before {
				t.Fatalf("on side %g of the edge, the next variance went from %g to %g", side, before, after)
			}
		}
	})
}
