package stats

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// Solve returns least-squares coefficients from the normal equations, and the rank. The matrix is given
// by rows, and only its lower half is read. Columns are scaled to one size, and directions that the data do not determine are left at 0, so
// collinear or constant regressors do no harm.
func Solve(gram, moment []float64) (coefficients []float64, rank int) {
	const cutoff = 1e-13
	k := len(moment)
	coefficients = make([]float64, k)
	scale, scaled := make([]float64, k), mat.NewSymDense(k, nil)
	for i := range k {
		if size := gram[i*k+i]; size > 0 && !math.IsInf(size, 0) {
			scale[i] = 1 / math.Sqrt(size)
		}
		for j := 0; j <= i && scale[i] > 0; j++ {
			if scale[j] > 0 {
				scaled.SetSym(i, j, gram[i*k+j]*scale[i]*scale[j])
			}
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(scaled, true) {
		return coefficients, 0
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	for e, value := range values {
		if !(value > cutoff*values[k-1]) {
			continue
		}
		rank++
		along := 0.0
		for i, x := range moment {
			if scale[i] > 0 {
				along += vectors.At(i, e) * scale[i] * x
			}
		}
		for i := range coefficients {
			coefficients[i] += along / value * vectors.At(i, e) * scale[i]
		}
	}
	return coefficients, rank
}
