// Package brownian has the laws of a Brownian bridge that continuous monitoring draws from: of its extreme, and of the time
// at which it first reaches a level. It knows no contract and no grid.
package brownian

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// Law is a step's variance midway between its ends, and how that changes with the level.
type Law struct{ Variance, Slope graph.Ref }

// Extreme is the high (on side 1) or the low (on side −1) of a Brownian bridge from 0 to end:
//
//	(end ± √(end² − 2·variance·log U)) / 2
//
// for a uniform U. See Glasserman, Monte Carlo Methods in Financial Engineering (2004), section 6.4. U is made from the
// normal in such a way that a larger normal raises both the high and the low.
//
// Where the variance has a slope, the one that counts is halfway from the middle of the step to the extreme, as in
// the first-order expansion of Baldi and Caramellino, "Asymptotics of hitting probabilities for general
// one-dimensional pinned diffusions" (2002). The root then solves a quadratic.
func Extreme(end graph.Ref, law Law, normal graph.Ref, side float64) graph.Ref {
	return graph.Scale(graph.Add(end, graph.Scale(spanOf(end, law, normal, side), side)), 0.5)
}

// spanOf is the root in that formula: the distance from the start to the extreme, and back from there to the end.
func spanOf(end graph.Ref, law Law, normal graph.Ref, side float64) graph.Ref {
	logUniform := graph.Log(graph.NormCDF(graph.Scale(normal, -side)))
	square := graph.Add(graph.Mul(end, end), graph.Mul(logUniform, graph.Scale(law.Variance, -2)))
	root := graph.Sqrt(square)
	if !law.Slope.Is(0) {
		lift := graph.Mul(logUniform, graph.Scale(law.Slope, -side/4))
		root = graph.Add(graph.Sqrt(graph.Add(graph.Mul(lift, lift), square)), lift)
		// However little variance is left on the way, the extreme is no nearer than an end.
		root = graph.Max(root, graph.Exact(kernel.Abs, end))
	}
	return root
}

// Span is a bridge's span, which is drawn independently of the rest of the path.
type Span struct {
	Value graph.Ref

	end  graph.Ref
	law  Law
	side float64
}

// NewSpan is that of the bridge whose [Extreme] has the same arguments.
func NewSpan(end graph.Ref, law Law, normal graph.Ref, side float64) Span {
	return Span{Value: spanOf(end, law, normal, side), end: end, law: law, side: side}
}

// LogChanceBeyond is the logarithm of the chance that the span exceeds a level, wherever that is negative. Elsewhere the
// outcome is sure. It is spanOf solved for log U.
func (s Span) LogChanceBeyond(level graph.Ref) graph.Ref {
	level = graph.Max(level, graph.Const(0))
	room := graph.Exact(kernel.Sub, graph.Mul(level, level), graph.Mul(s.end, s.end))
	spread := graph.Scale(s.law.Variance, -2)
	if !s.law.Slope.Is(0) {
		spread = graph.Add(spread, graph.Mul(level, graph.Scale(s.law.Slope, -s.side/2)))
	}
	return graph.Div(room, spread)
}

// ChanceOfNoTouch is the chance that a bridge does not reach a level, which lies on a side of both its ends, at the
// distances a and b from them. That is 1 − exp(−2ab/variance). As in [Extreme], the variance that counts is halfway from
// the middle of the step to the level.
func ChanceOfNoTouch(a, b graph.Ref, law Law, side float64) graph.Ref {
	const leastVariance = 1e-200 // This keeps 0/0 from a path that stands on the level and cannot move.
	variance := law.Variance
	if !law.Slope.Is(0) {
		variance = graph.Add(variance, graph.Mul(graph.Add(a, b), graph.Scale(law.Slope, side/4)))
	}
	exponent := graph.Div(graph.Scale(graph.Mul(a, b), -2), graph.Max(variance, graph.Const(leastVariance)))
	return graph.Sub(graph.Const(1), graph.Exp(exponent))
}
