// Package regression does weighted least squares on the vector kernels, over polynomials in standardised features.
// It knows no contract: a caller picks the members of a [Sample], lays out a [Design] on them, fits it with a [Fitter],
// and keeps the result as a [Function], which can be built into any graph. No result depends on the number of threads.
package regression

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
)

// MaxTerms bounds a basis.
const MaxTerms = 500

// Shape is all products of polynomials in some variables, up to a total degree.
type Shape struct {
	// Family names the polynomials, such as "hermite". Any name that is not known means plain powers.
	Family            string
	Variables, Degree int
}

// Size is the number of terms, or MaxTerms+1 if that is more.
func (s Shape) Size() int {
	n := 1
	for k := 1; k <= s.Degree && n <= MaxTerms; k++ {
		n = n * (s.Variables + k) / k
	}
	return min(n, MaxTerms+1)
}

// recurrence gives P(n+1) = (a·x + b)·P(n) − c·P(n−1): Abramowitz and Stegun, section 22.7. Gegenbauer's
// parameter is 3/2, and Jacobi's are both 1/2. All families span the same polynomials.
func recurrence(family string, n float64) (a, b, c float64) {
	switch family {
	case "laguerre":
		return -1 / (n + 1), (2*n + 1) / (n + 1), n / (n + 1)
	case "hermite":
		return 1, 0, n
	case "legendre":
		return (2*n + 1) / (n + 1), 0, n / (n + 1)
	case "chebyshev":
		return min(n+1, 2), 0, 1
	case "gegenbauer":
		return (2*n + 3) / (n + 1), 0, (n + 2) / (n + 1)
	case "jacobi":
		return (2*n + 3) / (n + 2), 0, (2*n + 1) * (2*n + 3) / (4 * (n + 1) * (n + 2))
	}
	return 1, 0, 0
}

// terms builds the basis on standardised variables, from the constant on.
func (s Shape) terms(x []graph.Ref) []graph.Ref {
	type term struct {
		value  graph.Ref
		degree int
	}
	all := []term{{graph.Const(1), 0}}
	for _, variable := range x {
		earlier := all
		before, current := graph.Const(0), graph.Const(1)
		for n := range s.Degree {
			a, b, c := recurrence(s.Family, float64(n))
			next := graph.Mul(graph.Shift(graph.Scale(variable, a), b), current)
			if c != 0 {
				next = graph.Add(next, graph.Scale(before, -c))
			}
			before, current = current, next
			for _, t := range earlier {
				if t.degree+n < s.Degree {
					all = append(all, term{graph.Mul(t.value, current), t.degree + n + 1})
				}
			}
		}
	}
	values := make([]graph.Ref, len(all))
	for i, t := range all {
		values[i] = t.value
	}
	return values
}

// Axis is how one regressor is standardised.
type Axis struct {
	// Feature is the regressor's place among the caller's features.
	Feature       int
	Centre, Scale float64
	// Low and High are the range of the sample, beyond which a polynomial means nothing.
	Low, High float64
}

// fitAxis maps data to where its family is well conditioned.
func fitAxis(family string, mean, deviation, low, high float64) Axis {
	axis := Axis{Centre: mean, Scale: 1 / deviation, Low: low, High: high}
	switch family {
	case "laguerre":
		axis.Centre = low
	case "legendre", "chebyshev", "gegenbauer", "jacobi":
		axis.Centre = (low + high) / 2
		axis.Scale = 2 / (high - low)
	}
	return axis
}

func (a Axis) standardise(x graph.Ref) graph.Ref {
	return graph.Scale(graph.Shift(x, -a.Centre), a.Scale)
}

// Function is a fitted function of some features. It is linear in the terms of a polynomial in the first axes, and in
// the other axes themselves. It is plain data.
type Function struct {
	Shape        Shape
	Axes         []Axis
	Coefficients []float64
}

// At builds the function's value. The polynomial's variables are held to the range of the sample.
func (f *Function) At(features []graph.Ref) (sum graph.Ref) {
	variables := f.Shape.Variables
	x := make([]graph.Ref, len(f.Axes))
	for k, axis := range f.Axes {
		value := features[axis.Feature]
		if k < variables {
			value = graph.Clamp(value, graph.Const(axis.Low), graph.Const(axis.High))
		}
		x[k] = axis.standardise(value)
	}
	for k, term := range append(f.Shape.terms(x[:variables]), x[variables:]...) {
		sum = graph.Add(sum, graph.Scale(term, f.Coefficients[k]))
	}
	return sum
}
