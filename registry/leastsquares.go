package registry

import "github.com/mcdsl/mcdsl/internal/compute/leastsq"

// LeastSquares is a small problem that a process can fit its parameters by: residuals whose sum of squares is to be
// least. The unknowns should be scaled so that a change of 1 is large.
type LeastSquares struct {
	// Size is the number of residuals.
	Size int
	// Residuals fills dst. A point at which any is not finite is never accepted.
	Residuals func(x, dst []float64)
	// Lower and Upper bound the unknowns. They are both nil, or both given.
	Lower, Upper []float64
}

func (p LeastSquares) problem() leastsq.Problem {
	return leastsq.Problem{Size: p.Size, Residuals: p.Residuals, Lower: p.Lower, Upper: p.Upper}
}

// Minimise takes a few steps of Levenberg and Marquardt's method from each start, and follows the best to its end.
func (p LeastSquares) Minimise(starts ...[]float64) []float64 {
	// A few steps show which valley a start lies in. The end is far within the rounding of any quote.
	scouting := leastsq.Settings{MaxStep: 1, Relative: 1e-2, MaxIterations: 6}
	finishing := leastsq.Settings{MaxStep: 1, Relative: 1e-8, Absolute: 1e-18, MaxIterations: 100}
	var best leastsq.Solution
	for i, start := range starts {
		if found := leastsq.Minimise(p.problem(), start, scouting); i == 0 || found.SumOfSquares < best.SumOfSquares {
			best = found
		}
	}
	return leastsq.Minimise(p.problem(), best.X, finishing).X
}

// Curvature describes the sum of squares around its least point, as numbers to keep for Follow.
func (p LeastSquares) Curvature(x []float64) []float64 { return leastsq.Curvature(p.problem(), x) }

// Follow gives the least point of this problem, from the least point and the Curvature of one that differs from it a
// little. It is quick, and smooth in that difference, as [Fit.Adjust] must be.
func (p LeastSquares) Follow(x, curvature []float64) []float64 {
	return leastsq.Follow(p.problem(), x, curvature)
}
