package stats

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// Solve returns least-squares coefficients from the normal equations, and the rank. The matrix is given
// by rows, and only its lower half is read. Columns are scaled to one size, and those that the others
// already explain get a coefficient of 0, so collinear or constant regressors do no harm. The method is
// Cholesky's with pivoting: Higham, Accuracy and Stability of Numerical Algorithms (2002), section 10.3.
func Solve(gram, moment []float64) (coefficients []float64, rank int) {
	// A column is dropped if the others leave less than this share of its square, which is then mostly rounding.
	const leastUnexplained = 1e-12
	k := len(moment)
	scaled, scale := unitDiagonal(gram, k)
	order := make([]int, k)
	factor, rank, _ := lapack64.Pstrf(scaled, order, leastUnexplained, make([]float64, 2*k))
	solution := make([]float64, rank)
	for at, i := range order[:rank] {
		solution[at] = moment[i] * scale[i]
	}
	factor.N = rank
	lapack64.Potrs(factor, blas64.General{Rows: rank, Cols: 1, Stride: 1, Data: solution})
	coefficients = make([]float64, k)
	for at, i := range order[:rank] {
		coefficients[i] = solution[at] * scale[i]
	}
	return coefficients, rank
}

// unitDiagonal scales the rows and columns of a matrix of order k so that its diagonal is 1. One whose diagonal is not
// positive and finite is scaled by 0.
func unitDiagonal(gram []float64, k int) (scaled blas64.Symmetric, scale []float64) {
	scaled = blas64.Symmetric{Uplo: blas.Upper, N: k, Stride: k, Data: make([]float64, k*k)}
	scale = make([]float64, k)
	for i := range k {
		size := gram[i*k+i]
		if !(size > 0) || math.IsInf(size, 0) {
			continue
		}
		scale[i] = 1 / math.Sqrt(size)
		scaled.Data[i*k+i] = 1
		for j := range i {
			if scale[j] > 0 {
				scaled.Data[j*k+i] = gram[i*k+j] * scale[i] * scale[j]
			}
		}
	}
	return scaled, scale
}
