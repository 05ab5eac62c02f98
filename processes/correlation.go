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
		{
			Name: "correlation", Kind: registry.Correlation,
			Doc: "one number, pairs by name, or a matrix; required for two or more",
		},
		{Name: "repair", Kind: registry.Flag, Doc: "replace an indefinite matrix by the nearest valid one"},
	}
}

// These limits lie some digits above the rounding error of a matrix whose entries are about 1.
const (
	// roundingEigenvalue is how far below 0 rounding can take an eigenvalue of a valid matrix.
	roundingEigenvalue = 1e-10
	// negligibleEigenvalue is taken for 0, since its root would blow up what is only rounding.
	negligibleEigenvalue = 1e-14
	// worstCondition is the condition number up to which a Cholesky factor is trusted.
	worstCondition = 1e10
)

// readCorrelation returns the correlations of what is simulated, and their lower triangular root.
func readCorrelation(config registry.Config) (correlation *mat.SymDense, root [][]float64, err error) {
	given, rows, err := config.Correlation("correlation")
	if err != nil {
		return nil, nil, err
	}
	whole, err := validCorrelation(config, mat.NewSymDense(len(given), slices.Concat(given...)))
	if err != nil {
		return nil, nil, err
	}
	correlation = new(mat.SymDense)
	correlation.SubsetSym(whole, rows)
	return correlation, triangularRoot(correlation), nil
}

// validCorrelation returns a semidefinite matrix as it is. It refuses any other, or repairs it if the spec says so.
func validCorrelation(config registry.Config, given *mat.SymDense) (*mat.SymDense, error) {
	if new(mat.Cholesky).Factorize(given) {
		return given, nil
	}
	values, _ := spectrum(given)
	smallest := values[0]
	if smallest >= -roundingEigenvalue {
		return given, nil
	}
	if !config.Flag("repair") {
		return nil, config.Refuse("correlation",
			fmt.Sprintf("no assets can have these correlations: the matrix's smallest eigenvalue is %.4g", smallest),
			"correct them, or add repair: true to use the nearest valid matrix")
	}
	repaired := nearestCorrelation(given)
	var change mat.Dense
	change.Sub(repaired, given)
	config.Warn(fmt.Sprintf("the correlation matrix has an eigenvalue of %.4g; the nearest valid one is used, "+
		"which moves an entry by as much as %.4g", smallest, max(mat.Max(&change), -mat.Min(&change))))
	return repaired, nil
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
		if values[j] < negligibleEigenvalue {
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
	var cholesky mat.Cholesky
	if cholesky.Factorize(a) && cholesky.Cond() < worstCondition {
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

// nearestCorrelation is the valid matrix that is nearest to a in the Frobenius norm. It projects in turn on the
// semidefinite matrices and on those with a unit diagonal, with Dykstra's correction: Higham, "Computing the nearest
// correlation matrix" (2002), algorithm 3.3.
func nearestCorrelation(a *mat.SymDense) *mat.SymDense {
	// Stopping early leaves a matrix that is valid all the same, if not quite the nearest.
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
	// Scaling makes the diagonal exact, and keeps the matrix semidefinite.
	for i := range n {
		for j := i; j < n; j++ {
			corrected.SetSym(i, j, semidefinite.At(i, j)/math.Sqrt(semidefinite.At(i, i)*semidefinite.At(j, j)))
		}
	}
	return corrected
}
