package processes

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mcdsl/mcdsl/registry"
)

func correlationOptions() []registry.Option {
	return []registry.Option{
		{Name: "correlation", Kind: registry.Correlation, Doc: "one number, pairs by name, or a matrix; required for two or more"},
		{Name: "repair", Kind: registry.Flag, Doc: "replace an indefinite matrix by the nearest valid one"},
	}
}

// roundingEigenvalue is how far below 0 rounding can take an eigenvalue of a valid matrix.
const roundingEigenvalue = 1e-10

// readCorrelation returns the correlations of what is simulated, and their lower triangular root.
func readCorrelation(config registry.Config) (correlation *mat.SymDense, root [][]float64, err error) {
	given, rows, err := config.Correlation("correlation")
	if err != nil {
		return nil, nil, err
	}
	whole := mat.NewSymDense(len(given), slices.Concat(given...))
	if !new(mat.Cholesky).Factorize(whole) {
		if values, _ := spectrum(whole); values[0] < -roundingEigenvalue {
			if !config.Flag("repair") {
				return nil, nil, config.Refuse("correlation",
					fmt.Sprintf("no assets can have these correlations: the matrix's smallest eigenvalue is %.4g", values[0]),
					"correct them, or add repair: true to use the nearest valid matrix")
			}
			repaired := nearestCorrelation(whole)
			var change mat.Dense
			change.Sub(repaired, whole)
			config.Warn(fmt.Sprintf("the correlation matrix has an eigenvalue of %.4g; the nearest valid one is used, which moves an entry by as much as %.4g",
				values[0], max(mat.Max(&change), -mat.Min(&change))))
			whole = repaired
		}
	}
	correlation = new(mat.SymDense)
	correlation.SubsetSym(whole, rows)
	return correlation, triangularRoot(correlation), nil
}

// spectrum returns the eigenvalues in ascending order, and the eigenvectors.
func spectrum(a mat.Symmetric) ([]float64, *mat.Dense) {
	var eigen mat.EigenSym
	var vectors mat.Dense
	if !eigen.Factorize(a, true) {
		panic("the eigenvalues of the correlation matrix did not converge")
	}
	eigen.VectorsTo(&vectors)
	return eigen.Values(nil), &vectors
}

// spectralRoot is a matrix B for which B·Bᵀ is a with its negative eigenvalues raised to 0.
func spectralRoot(a mat.Symmetric) *mat.Dense {
	values, root := spectrum(a)
	root.Apply(func(_, j int, x float64) float64 {
		if values[j] < 1e-14 {
			return 0
		}
		return x * math.Sqrt(values[j])
	}, root)
	return root
}

// triangularRoot is the Cholesky factor. gonum's refuses a semidefinite matrix, and is unreliable close
// to one, so there the factor comes from the LQ decomposition of a spectral root.
func triangularRoot(a *mat.SymDense) [][]float64 {
	var lower mat.Matrix
	if cholesky := new(mat.Cholesky); cholesky.Factorize(a) && cholesky.Cond() < 1e10 {
		lower = cholesky.RawU().T()
	} else {
		var lq mat.LQ
		var l mat.Dense
		lq.Factorize(spectralRoot(a))
		lq.LTo(&l)
		lower = &l
	}
	rows := make([][]float64, a.SymmetricDim())
	for i := range rows {
		rows[i] = mat.Row(nil, i, lower)[:i+1]
	}
	return rows
}

// nearestCorrelation alternates projections with Dykstra's correction: Higham, "Computing the nearest
// correlation matrix" (2002), algorithm 3.3.
func nearestCorrelation(a *mat.SymDense) *mat.SymDense {
	const mostIterations, tolerance = 500, 1e-11
	n := a.SymmetricDim()
	corrected, semidefinite := mat.NewSymDense(n, nil), mat.NewSymDense(n, nil)
	corrected.CopySym(a)
	for range mostIterations {
		semidefinite.SymOuterK(1, spectralRoot(corrected))
		// Setting the diagonal to 1 and taking off the correction leaves only the diagonal changed.
		gap := 0.0
		for i := range n {
			miss := 1 - semidefinite.At(i, i)
			corrected.SetSym(i, i, corrected.At(i, i)+miss)
			gap = max(gap, math.Abs(miss))
		}
		if gap < tolerance {
			break
		}
	}
	for i := range n { // scaling makes the diagonal exact and keeps the matrix semidefinite
		for j := i; j < n; j++ {
			corrected.SetSym(i, j, semidefinite.At(i, j)/math.Sqrt(semidefinite.At(i, i)*semidefinite.At(j, j)))
		}
	}
	return corrected
}
