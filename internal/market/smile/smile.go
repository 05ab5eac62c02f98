package smile

import (
	"math"
	"slices"
	"sync"

	"github.com/mcdsl/mcdsl/internal/compute/closedform"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// Smile is a fitted local vol with its inputs. It never changes, and is safe for concurrent use.
type Smile struct {
	inputs   Inputs
	expiries []expiry
	jumps    []jump
	fit      *Fit
	mesh     *mesh
	// slices are the fit's, or what a refit has made of them.
	slices []slice
	// ends is the normalised prices at each slice's expiry. Each is solved for when it is first needed.
	ends []func() []float64
	// tangents is what a refit needs of each slice.
	tangents  func() []tangent
	returns   memo[[2]piece, *Returns] // by the first and last piece
	samplings memo[sliceOnGrid, sampling]
	// base is the smile that this one was moved from, if any. The two share what follows from the slices that are alike.
	base *Smile
}

// Of joins a fit to the inputs that it was made from.
func (f *Fit) Of(in Inputs) *Smile {
	s := &Smile{inputs: in, expiries: in.expiries(), jumps: in.jumpsFrom(0), fit: f, slices: f.slices}
	s.mesh = newMesh(f.scale, f.spacing)
	s.planEnds(nil)
	s.tangents = sync.OnceValue(s.linearise)
	return s
}

// begins is when a slice begins.
func (s *Smile) begins(slice int) float64 {
	if slice == 0 {
		return 0
	}
	return s.slices[slice-1].time
}

// planEnds takes the ends of the first slices, where those are known, and prepares the rest.
func (s *Smile) planEnds(known []func() []float64) {
	s.ends = slices.Clone(known)
	for i := len(known); i < len(s.slices); i++ {
		s.ends = append(s.ends, sync.OnceValue(func() []float64 {
			slice := &s.slices[i]
			solver := newSolver(s.mesh, slice.size, slice.knots)
			solver.solve(s.mesh.widened(s.start(i), slice.size), slice.logVols, span{s.begins(i), slice.time, slice.steps, s.jumps}, false)
			return solver.prices
		}))
	}
}

// start is the normalised prices when a slice begins, or nil for the first.
func (s *Smile) start(slice int) []float64 {
	if slice == 0 {
		return nil
	}
	return s.ends[slice-1]()
}

// Expiries is the times at which the local vol changes, and the last one fitted.
func (s *Smile) Expiries() (times []float64) {
	for _, slice := range s.slices {
		times = append(times, slice.time)
	}
	return times
}

// sliceAt is the slice that holds up to a time.
func (s *Smile) sliceAt(t float64) int {
	i, _ := slices.BinarySearchFunc(s.slices, t, func(s slice, t float64) int { return calendar.CompareTimes(s.time, t) })
	return min(i, len(s.slices)-1)
}

// piece is a time that lies in one slice.
type piece struct {
	slice       int
	from, years float64
}

// pieces cuts a time at the expiries. There is always at least one piece.
func (s *Smile) pieces(from, to float64) (pieces []piece) {
	last := s.sliceAt(to)
	for i := s.sliceAt(from); i < last; i++ {
		if end := s.slices[i].time; calendar.CompareTimes(end, from) > 0 {
			pieces = append(pieces, piece{i, from, end - from})
			from = end
		}
	}
	return append(pieces, piece{last, from, to - from})
}

// LocalVol is the vol just before a time, at a logarithm of the price over its forward.
func (s *Smile) LocalVol(t, x float64) float64 {
	slice := &s.slices[s.sliceAt(t)]
	return math.Exp(placeAmong(slice.knots, x, 0).of(slice.logVols))
}

// Roughness is how fast the local vol σ changes for a path, just before a time: the mean of σ′² in log moneyness, plus
// the size of the mean of σ·σ″. Its reciprocal is about the time in which σ changes by its own size.
func (s *Smile) Roughness(t float64) float64 {
	// The means are over bells of these widths in standardised moneyness. A slope costs most in the wings, and a
	// bend near the money.
	const wide, narrow = 1.5, 0.6
	slice := &s.fit.slices[s.sliceAt(t)]
	share := func(from, to, width float64) float64 {
		return closedform.NormCDF(slice.standardised(to)/width) - closedform.NormCDF(slice.standardised(from)/width)
	}
	var skew, curvature, slopeBelow float64
	for j, above := range slice.knots[1:] {
		x, vol := slice.knots[j], math.Exp(slice.logVols[j])
		slope := (math.Exp(slice.logVols[j+1]) - vol) / (above - x)
		skew += slope * slope * share(x, above, wide)
		if j > 0 {
			below := slice.knots[j-1]
			curvature += vol * (slope - slopeBelow) * share(below, above, narrow) / (above - below)
		}
		slopeBelow = slope
	}
	return skew + math.Abs(curvature)
}
