package brownian

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// PassageNormals is how many standard normals a passage takes.
const PassageNormals = 3

// PassageShare draws the share of a step that has passed when a Brownian bridge first reaches a level, given its
// extreme. The level lies b from the start. The rest of the way, on to the extreme and back to the end, is c long.
//
// Reflected at its extreme, the bridge is a Brownian motion that first reaches b + c just as the step ends. So the
// share t has a density in proportion to f(b, t)·f(c, 1 − t), where f is Lévy's density of a first passage. As for the
// inverse Gaussian law (Michael, Schucany and Haas, 1976), z = ((b + c)·t − b) / √(v·t·(1 − t)) has a chi-squared
// square, and here its density is
//
//	φ(z)·(1 + κ·z/√(z² + 4bc/v)),  with κ = (b − c)/(b + c).
//
// A random choice of z's sign would make the time jump as an input moves, and spoil its derivatives. But the factor
// is the mean of 2Φ(αz) for α² = max(log(|κ|/U), 0)·v/(2bc), with a uniform U and the sign of κ. So z is skew-normal
// with that random shape, and is (α·|Z₀| + Z₁)/√(1 + α²) (Henze, 1986), which is continuous in everything.
func PassageShare(b, c, v graph.Ref, normals [PassageNormals]graph.Ref) graph.Ref {
	// These floors keep roots and ratios, and their derivatives, finite where the price begins at the level or has no vol.
	const leastDistance, least = 1e-12, 1e-60
	atLeast := func(x graph.Ref, floor float64) graph.Ref { return graph.Max(x, graph.Const(floor)) }
	b = atLeast(b, leastDistance)
	c = atLeast(c, leastDistance)
	v = atLeast(v, least)

	lean := graph.Sub(b, c)
	size := atLeast(graph.Exact(kernel.Abs, lean), least)
	excess := graph.Log(graph.Div(size, graph.Mul(graph.Add(b, c), atLeast(graph.NormCDF(normals[2]), least))))
	// α² is skewed over even.
	skewed := atLeast(graph.Mul(graph.Scale(excess, 2), v), least)
	even := graph.Scale(graph.Mul(b, c), 4)
	folded := graph.Mul(graph.Exact(kernel.Abs, normals[0]), graph.Div(lean, size))
	mixed := graph.Add(graph.Mul(graph.Sqrt(skewed), folded), graph.Mul(graph.Sqrt(even), normals[1]))
	shock := graph.Mul(mixed, graph.Sqrt(graph.Div(v, graph.Add(skewed, even)))) // This is z·√v.

	// The definition of z is a quadratic in √(t/(1 − t)), whose positive root is q/(2c).
	q := graph.Add(shock, graph.Sqrt(graph.Add(graph.Mul(shock, shock), even)))
	square := graph.Mul(q, q)
	return graph.Div(square, graph.Add(square, graph.Scale(graph.Mul(c, c), 4)))
}
