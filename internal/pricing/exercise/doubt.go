package exercise

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
)

// Doubt is what training knows of the error in a regime's gain. It sizes what the policy loses.
type Doubt struct {
	// Second is a second opinion, or nil. It was fitted where the size of the gain is within a Band, and holds only there.
	Second *GainFunction
	Band   float64
	// StdErr is about the gain's own error near the boundary, and NoiseShare how much of that is charged. The more second
	// opinions there are, the less it needs to be.
	StdErr, NoiseShare float64
}

// Doubting is the regime with a doubt, which a [Follower] can charge it for.
func (r Regime) Doubting(doubt Doubt) Regime {
	r.doubt = doubt
	return r
}

// RegretFactor turns what a second opinion of some shape says is lost into a size. That fit shares much of the first one's
// error, the more so as more variables lower the degree. The figures were set by trial against published prices.
func RegretFactor(second regression.Shape) float64 {
	const fewVariables, withFew, withMany = 2, 1.5, 3
	if second.Variables > fewVariables {
		return withMany
	}
	return withFew
}

// charge is the size of the second opinion's gain, where that holds and has the other sign. The two fits can agree by
// chance, so a gain within two errors of 0 is charged in any case. Across a boundary that comes to four times what the
// noise is expected to lose, which it seldom exceeds.
func (d Doubt) charge(features []graph.Ref, gain graph.Ref) graph.Ref {
	size := graph.Exact(kernel.Abs, gain)
	ofNoise := graph.Scale(graph.Max(graph.Shift(graph.Scale(size, -0.5), d.StdErr), graph.Const(0)), d.NoiseShare)
	if d.Second == nil {
		return ofNoise
	}
	second := d.Second.at(features)
	holds := graph.Less(size, graph.Const(d.Band))
	differs := graph.Less(graph.Mul(second, gain), graph.Const(0))
	charged := graph.And(holds, differs)
	loss := graph.Scale(graph.Exact(kernel.Abs, second), RegretFactor(d.Second.Function.Shape))
	return graph.Max(ofNoise, graph.Where(charged, loss))
}
