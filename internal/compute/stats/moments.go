// Package stats merges the statistics of blocks of paths.
package stats

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Moments is the count, means and centred co-moments of several values. The zero Moments is empty.
type Moments struct {
	N    float64
	Mean []float64
	// Spread holds sums of products of deviations: the squares, or if it is longer than Mean the whole
	// matrix by rows.
	Spread []float64
}

// New returns empty moments of k values, with or without their products with each other.
func New(k int, cross bool) Moments {
	if cross {
		return Moments{Mean: make([]float64, k), Spread: make([]float64, k*k)}
	}
	return Moments{Mean: make([]float64, k), Spread: make([]float64, k)}
}

// Cross reports whether products of different values are kept.
func (m *Moments) Cross() bool { return len(m.Spread) > len(m.Mean) }

// Reset empties m.
func (m *Moments) Reset() {
	m.N = 0
	clear(m.Mean)
	clear(m.Spread)
}

// Merge adds other's observations, by Chan, Golub and LeVeque (1979). Its Spread may be nil, for none.
func (m *Moments) Merge(other Moments) {
	if other.N == 0 {
		return
	}
	if m.Mean == nil {
		*m = New(len(other.Mean), other.Cross())
	}
	k := len(m.Mean)
	share := other.N / (m.N + other.N)
	for at := range m.Spread {
		i, j := at, at
		if m.Cross() {
			i, j = at/k, at%k
		}
		m.Spread[at] += (other.Mean[i] - m.Mean[i]) * (other.Mean[j] - m.Mean[j]) * m.N * share
		if other.Spread != nil {
			m.Spread[at] += other.Spread[at]
		}
	}
	for i := range m.Mean {
		m.Mean[i] += (other.Mean[i] - m.Mean[i]) * share
	}
	m.N += other.N
}

// Add adds one observation.
func (m *Moments) Add(values ...float64) { m.Merge(Moments{N: 1, Mean: values}) }

// Squares is the sum of the i-th value's squared deviations.
func (m *Moments) Squares(i int) float64 {
	if m.Cross() {
		return m.Spread[i*len(m.Mean)+i]
	}
	return m.Spread[i]
}

// StdErr is the standard error of the i-th mean.
func (m *Moments) StdErr(i int) float64 { return m.errorOf(m.Squares(i)) }

// SquaresOf is the sum of the squared deviations of a weighted sum of the values.
func (m *Moments) SquaresOf(weights []float64) (sum float64) {
	for at, product := range m.Spread {
		sum += weights[at/len(weights)] * weights[at%len(weights)] * product
	}
	return sum
}

// StdErrOf is the standard error of a weighted sum of the means.
func (m *Moments) StdErrOf(weights []float64) float64 { return m.errorOf(m.SquaresOf(weights)) }

func (m *Moments) errorOf(squares float64) float64 {
	if m.N < 2 {
		return 0
	}
	return math.Sqrt(max(squares, 0) / (m.N - 1) / m.N)
}

// HalfWidth is how many standard errors a 95% interval reaches, given so many independent units.
func HalfWidth(units float64) float64 {
	const z = 1.959963984540054 // This is the normal quantile of 0.975.
	// From manyUnits on, the first term of Abramowitz and Stegun 26.7.5 gives Student's quantile to six digits.
	const manyUnits = 2000
	if units > manyUnits {
		return z + (z*z*z+z)/(4*(units-1))
	}
	return distuv.StudentsT{Sigma: 1, Nu: max(units-1, 1)}.Quantile(0.975)
}
