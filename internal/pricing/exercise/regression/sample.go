package regression

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
)

// Both tolerances lie a few digits above what rounding leaves of a sum over many paths.
const (
	leastDeviation   = 1e-11 // A feature whose deviation is a smaller share of its mean is constant.
	leastUnexplained = 1e-12 // A feature is a line in another if that leaves a smaller share of its square.
)

// Sample lends vectors over some of the paths, its members. A vector holds the members' values, then zeros up to a
// whole block, so that sums need no mask. A sample reuses its memory from fit to fit.
type Sample struct {
	kernels *kernel.Set

	isMember []float64 // A flag for each path.
	members  int
	vectors  [][]float64
	lent     int
	partial  *kernel.Partial
	scratch  []float64
}

// NewSample returns a sample with no members.
func NewSample(kernels *kernel.Set) *Sample {
	return &Sample{kernels: kernels, partial: new(kernel.Partial), scratch: make([]float64, vm.Block)}
}

// Choose makes members of the paths whose flag is set. The flags must have the same length each time, and stay as
// they are until the next.
func (s *Sample) Choose(isMember []float64) {
	s.isMember = isMember
	s.members = int(s.Sum(isMember))
}

// Members is their number.
func (s *Sample) Members() int { return s.members }

// Reclaim takes back all the vectors that were lent.
func (s *Sample) Reclaim() { s.lent = 0 }

// Blank lends a vector whose members' part is to be filled.
func (s *Sample) Blank() []float64 {
	if s.lent == len(s.vectors) {
		s.vectors = append(s.vectors, make([]float64, len(s.isMember)))
	}
	v := s.vectors[s.lent][:Padded(s.members)]
	s.lent++
	s.ClearPadding(v)
	return v
}

// ClearPadding restores the zeros at the end of a vector.
func (s *Sample) ClearPadding(v []float64) { clear(v[s.members:]) }

// Gather lends a vector of a column's values on the members.
func (s *Sample) Gather(c Column) []float64 {
	v := s.Blank()
	switch {
	case s.members == 0:
	case c.IsConst():
		s.kernels.Fill(v, &c[0])
	default:
		s.kernels.Pack(v, c, s.isMember)
	}
	s.ClearPadding(v)
	return v
}

// Scatter is the reverse of Gather: it spreads a lent vector over all paths, with 0 on those that are not members.
func (s *Sample) Scatter(dst, v []float64) { s.kernels.Unpack(dst, v, s.isMember) }

// Sum adds up a vector or a column.
func (s *Sample) Sum(x []float64) float64 {
	s.kernels.Sum(s.partial, x)
	return s.partial.Total()
}

// Dot adds up the products of x and y.
func (s *Sample) Dot(x, y []float64) float64 {
	s.kernels.Dot(s.partial, x, y)
	return s.partial.Total()
}

// SumAbs adds up the absolute values.
func (s *Sample) SumAbs(x []float64) float64 {
	for block := range slices.Chunk(x, len(s.scratch)) {
		s.kernels.Apply(kernel.Abs, s.scratch, block)
		s.kernels.Sum(s.partial, s.scratch)
	}
	return s.partial.Total()
}

// Standardise rescales a vector in place for a family of polynomials, or to mean 0 and deviation 1 if the family is
// empty. It reports whether the vector varies by more than rounding.
func (s *Sample) Standardise(x []float64, family string) (axis Axis, varies bool) {
	// Measuring from the first value keeps the variance's digits, and makes the padding equal to a member.
	n, first := float64(s.members), x[0]
	Apply(s.kernels, kernel.Sub, x, x, Column{first})
	s.ClearPadding(x)
	mean := s.Sum(x) / n
	deviation := math.Sqrt(s.Dot(x, x)/n - mean*mean)
	if !(deviation > leastDeviation*math.Abs(first+mean)) || math.IsInf(deviation, 0) {
		return Axis{}, false
	}
	var low, high float64
	if family != "" {
		low = floats.Min(s.fold(kernel.Min, x))
		high = floats.Max(s.fold(kernel.Max, x))
	}
	axis = fitAxis(family, first+mean, deviation, first+low, first+high)
	Apply(s.kernels, kernel.MulAdd, x, x, Column{axis.Scale}, Column{(first - axis.Centre) * axis.Scale})
	s.ClearPadding(x)
	return axis, true
}

// Spread sums the products of x and y about their means. Both are 0 past their first n values.
func (s *Sample) Spread(x, y []float64, n int) float64 {
	return s.Dot(x, y) - s.Sum(x)*s.Sum(y)/float64(n)
}

// Unexplained is the spread that a straight line in y leaves of x.
func (s *Sample) Unexplained(x, y []float64, n int) float64 {
	xx, xy, yy := s.Spread(x, x, n), s.Spread(x, y, n), s.Spread(y, y, n)
	if yy > 0 {
		return xx - xy/yy*xy
	}
	return xx
}

// Collinear reports whether x is a linear function of y, but for rounding. Both are standardised.
func (s *Sample) Collinear(x, y []float64) bool {
	for _, length := range []int{vm.Block, len(x)} { // One block is enough to tell most apart.
		unexplained := s.Unexplained(x[:length], y[:length], min(length, s.members))
		if unexplained > leastUnexplained*s.Dot(x[:length], x) {
			return false
		}
	}
	return true
}

// fold combines x's blocks into one.
func (s *Sample) fold(op kernel.Op, x []float64) []float64 {
	best := s.scratch
	copy(best, x)
	for block := range slices.Chunk(x, len(best)) {
		s.kernels.Apply(op, best, best, block)
	}
	return best
}
