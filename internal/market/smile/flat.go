package smile

import "math"

// FlatVols has one vol for the time up to each expiry from the one before. A price that moves at those vols, whatever
// its level, and pays the cash dividends, gives the options at the forward the values that the smile does.
//
// Each is found by Newton's method on Dupire's equation. That is solved on the fit's own grids, so most of their
// error cancels, and the vols follow a refit smoothly.
func (s *Smile) FlatVols() (vols []float64) {
	// Where earlier expiries leave no variance to add, the steps take the vol down to next to nothing.
	const mostIterations, longestStep, tolerance = 16, 0.5, 1e-13
	var prices []float64
	for i, slice := range s.slices {
		solver := newSolver(s.mesh, slice.size, []float64{-1, 1})
		start, over := s.mesh.widened(prices, slice.size), span{s.begins(i), slice.time, slice.steps, s.jumps}
		forward := slice.size / 2 // the node at the money
		logVol, step := math.Log(s.LocalVol(slice.time, 0)), 0.0
		for range mostIterations {
			logVol += step
			solver.solve(start, []float64{logVol, logVol}, over, true)
			slope := solver.slopes.row(forward)[0] + solver.slopes.row(forward)[1]
			step = min(max((s.ends[i]()[forward]-solver.prices[forward])/slope, -longestStep), longestStep)
			if !(slope > 0 && math.Abs(step) > tolerance) {
				break
			}
		}
		prices = solver.prices
		vols = append(vols, math.Exp(logVol))
	}
	return vols
}
