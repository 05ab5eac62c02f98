package brownian

import "github.com/mcdsl/mcdsl/internal/compute/graph"

// Until a Brownian motion first reaches a level, at a known time, its distance from that level is a Bessel bridge of three
// dimensions. Let that begin at a, in deviations of the time that it lasts. By the method of images it stays below m with
// the chance
//
//	F(m) = Σ (1 + 2km/a)·exp(−2km(km + a)),  over all whole k.

const (
	// images is how many terms are taken on each side. They give F to 1e-9 from leastReach up, where it is under 1e-5.
	images, leastReach = 6, 0.5
	// leastStart keeps the terms from cancelling to nothing.
	leastStart = 1e-4
	// leastChance keeps logarithms finite.
	leastChance = 1e-9
	// These passes of the guess and of Newton's method were set by trial.
	guessPasses, newtonPasses = 2, 4
)

// Retreat draws how far a Brownian motion goes the other way before it first reaches a level at a distance, given the
// variance that has passed by then. It inverts F by Newton's method, on the log odds as a function of log(m − a).
func Retreat(distance, variance, normal graph.Ref) graph.Ref {
	const least = 1e-40 // This keeps derivatives finite where there is no variance.
	deviation := graph.Sqrt(graph.Max(variance, graph.Const(least)))
	a := graph.Clamp(graph.Div(distance, deviation), graph.Const(leastStart), graph.Const(1/leastStart))
	shortest := graph.Max(graph.Sub(graph.Const(leastReach), a), graph.Const(leastChance))
	chance := likely(graph.NormCDF(normal))
	retreat := graph.Max(guessRetreat(a, chance), shortest)
	for range newtonPasses {
		below, density := besselLaw(a, retreat)
		slope := graph.Div(graph.Mul(density, retreat), graph.Mul(below, complement(below)))
		step := graph.Div(graph.Sub(logOdds(chance), logOdds(below)), graph.Max(slope, graph.Const(leastChance)))
		retreat = graph.Max(graph.Mul(retreat, graph.Exp(graph.Clamp(step, graph.Const(-1), graph.Const(1)))), shortest)
	}
	return graph.Mul(retreat, deviation)
}

func complement(chance graph.Ref) graph.Ref { return graph.Sub(graph.Const(1), chance) }

func logOdds(chance graph.Ref) graph.Ref { return graph.Log(graph.Div(chance, complement(chance))) }

// likely keeps a chance away from 0 and 1.
func likely(chance graph.Ref) graph.Ref {
	return graph.Clamp(chance, graph.Const(leastChance), graph.Const(1-leastChance))
}

// guessRetreat keeps only the terms k = ±1, which are a plain bridge's law times a factor. Each pass takes that factor from
// the one before.
func guessRetreat(a, chance graph.Ref) graph.Ref {
	m := graph.Shift(a, 1)
	for range guessPasses {
		ratio := graph.Div(graph.Scale(m, 2), a)
		image := graph.Exp(graph.Scale(graph.Mul(m, a), -4))
		factor := graph.Max(graph.Sub(graph.Shift(ratio, -1), graph.Mul(graph.Shift(ratio, 1), image)), graph.Const(1))
		spread := graph.Scale(graph.Log(graph.Div(factor, complement(chance))), 2)
		m = graph.Scale(graph.Add(a, graph.Sqrt(graph.Add(graph.Mul(a, a), spread))), 0.5)
	}
	return graph.Sub(m, a)
}

// besselLaw is F and its derivative, at m = a + retreat.
func besselLaw(a, retreat graph.Ref) (below, density graph.Ref) {
	m := graph.Add(a, retreat)
	below = graph.Const(1)
	for k := -float64(images); k <= images; k++ {
		if k == 0 {
			continue
		}
		km := graph.Scale(m, k)
		beyond := graph.Add(graph.Scale(a, k+1), graph.Scale(retreat, k)) // This is km + a, with nothing to cancel.
		image := graph.Exp(graph.Scale(graph.Mul(km, beyond), -2))
		weight := graph.Shift(graph.Div(graph.Scale(km, 2), a), 1)
		slope := graph.Sub(graph.Div(graph.Const(1), a), graph.Mul(weight, graph.Add(km, beyond)))
		below = graph.Add(below, graph.Mul(weight, image))
		density = graph.Add(density, graph.Scale(graph.Mul(slope, image), 2*k))
	}
	return likely(below), density
}
