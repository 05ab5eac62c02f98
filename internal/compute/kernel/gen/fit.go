package main

import (
	"math"
	"math/big"
)

// The kernels' polynomials are fitted here in extended precision, so that no coefficient is typed by
// hand and every machine generates the same ones.

// precision is in bits. The normal tail at 40 is the difference of two numbers near exp(800), which loses 1,160 of them.
const precision = 2048

type extended = *big.Float

func extend(x float64) extended    { return new(big.Float).SetPrec(precision).SetFloat64(x) }
func plus(a, b extended) extended  { return extend(0).Add(a, b) }
func minus(a, b extended) extended { return extend(0).Sub(a, b) }
func times(a, b extended) extended { return extend(0).Mul(a, b) }
func over(a, b extended) extended  { return extend(0).Quo(a, b) }
func root(a extended) extended     { return extend(0).Sqrt(a) }

// series sums first·(1 + x·ratio(1)·(1 + x·ratio(2)·(…))), where ratio(n) is a fraction.
func series(first, x extended, ratio func(n float64) (above, below float64)) extended {
	sum, term := first, first
	for n := 1.0; term.Sign() != 0 && term.MantExp(nil) > sum.MantExp(nil)-precision; n++ {
		above, below := ratio(n)
		term = over(times(times(term, x), extend(above)), extend(below))
		sum = plus(sum, term)
	}
	return sum
}

func extendedExp(x extended) extended {
	return series(extend(1), x, func(n float64) (float64, float64) { return 1, n })
}

// extendedPi is 6·arcsin(1/2).
var extendedPi = series(extend(3), extend(0.25), func(n float64) (float64, float64) {
	return (2*n - 1) * (2*n - 1), 2 * n * (2*n + 1)
})

var rootTwoPi = root(times(extend(2), extendedPi))

// scaledTail is exp(x²/2)·Φ(−x), from Abramowitz and Stegun 26.2.11.
func scaledTail(x extended) extended {
	square := times(x, x)
	odd := series(x, square, func(n float64) (float64, float64) { return 1, 2*n + 1 })
	return minus(over(extendedExp(over(square, extend(2))), extend(2)), over(odd, rootTwoPi))
}

// interpolate returns the polynomial, from its constant term up, that meets f at the Chebyshev
// points of [lo, hi], by Newton's divided differences. That is close to the best polynomial of its degree.
func interpolate(f func(extended) extended, lo, hi float64, degree int) []float64 {
	nodes, differences := make([]extended, degree+1), make([]extended, degree+1)
	for i := range nodes {
		// Rounding hides the last bits of math.Cos, which depend on the machine.
		cosine := math.Round(math.Cos(math.Pi*(float64(i)+0.5)/float64(degree+1))*1e6) / 1e6
		nodes[i] = plus(extend((lo+hi)/2), times(extend((hi-lo)/2), extend(cosine)))
		differences[i] = f(nodes[i])
	}
	for order := 1; order <= degree; order++ {
		for i := degree; i >= order; i-- {
			differences[i] = over(minus(differences[i], differences[i-1]), minus(nodes[i], nodes[i-order]))
		}
	}
	for i := degree - 1; i >= 0; i-- { // This goes from Newton's form to powers of x.
		for k := i; k < degree; k++ {
			differences[k] = minus(differences[k], times(nodes[i], differences[k+1]))
		}
	}
	coefficients := make([]float64, degree+1)
	for i, c := range differences {
		coefficients[i], _ = c.Float64()
	}
	return coefficients
}

// expTail is (exp(r) − 1 − r)/r² for |r| ≤ ln(2)/2, and fineExpTail for about half of that.
var expTail, fineExpTail = fitExpTail(0.3466, 9), fitExpTail(0.17, 7)

func fitExpTail(size float64, degree int) []float64 {
	return interpolate(func(r extended) extended {
		return series(extend(0.5), r, func(n float64) (float64, float64) { return 1, n + 2 })
	}, -size, size, degree)
}

// logTail is (2·artanh(s) − 2s)/s³ in terms of s², for |s| ≤ (√2 − 1)/(√2 + 1).
var logTail = interpolate(func(square extended) extended {
	return series(over(extend(2), extend(3)), square, func(n float64) (float64, float64) { return 2*n + 1, 2*n + 3 })
}, 0, 0.02944, 6)

// unitFit is a polynomial in t·scale + offset, which runs from −1 to 1 and keeps a high degree
// well conditioned.
type unitFit struct {
	scale, offset float64
	coefficients  []float64
}

func fitOnUnit(f func(t extended) extended, scale, offset float64, degree int) unitFit {
	return unitFit{scale, offset, interpolate(func(u extended) extended {
		return f(over(minus(u, extend(offset)), extend(scale)))
	}, -1, 1, degree)}
}

// tailShift makes the function below smooth enough in t for one polynomial. The fit's scale and offset take the range of t to
// within −1 and 1.
const tailShift = 4

// tailFit is exp(x²/2)·Φ(−x)/t in terms of t = 1/(x + tailShift), for x from 0 to 40.
var tailFit = fitOnUnit(func(t extended) extended {
	return over(scaledTail(minus(over(extend(1), t), extend(tailShift))), t)
}, 8.8, -1.2, 21)
