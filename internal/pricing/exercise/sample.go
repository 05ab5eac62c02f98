package exercise

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
)

// sample holds vectors over some of the training paths: the members, then zeros up to a whole block.
type sample struct {
	kernels *kernel.Set
	arena   *arena

	isMember        []float64 // a flag for each training path
	members, length int
	vectors         [][]float64
	inUse           int
	partial         *kernel.Partial
	scratch         []float64
}

func newSample(kernels *kernel.Set, arena *arena) sample {
	return sample{kernels: kernels, arena: arena, partial: new(kernel.Partial), scratch: make([]float64, vm.Block)}
}

// choose starts on other members.
func (s *sample) choose(isMember []float64) {
	s.isMember, s.members = isMember, int(s.sum(isMember))
	s.length = wholeBlocks(s.members)
}

// blank returns a vector whose members' part is to be filled.
func (s *sample) blank() []float64 {
	if s.inUse == len(s.vectors) {
		s.vectors = append(s.vectors, s.arena.take(len(s.isMember)))
	}
	s.inUse++
	return s.padded(s.vectors[s.inUse-1][:s.length])
}

// padded restores the zeros at the end of a vector.
func (s *sample) padded(v []float64) []float64 {
	clear(v[s.members:])
	return v
}

func (s *sample) constant(x float64) []float64 {
	v := s.blank()
	s.kernels.Fill(v, &x)
	return s.padded(v)
}

// gather returns a column's values on the members.
func (s *sample) gather(c column) []float64 {
	if c.isConst() {
		return s.constant(c[0])
	}
	v := s.blank()
	s.kernels.Pack(v, c, s.isMember)
	return s.padded(v)
}

func (s *sample) sum(x []float64) float64 {
	s.kernels.Sum(s.partial, x)
	return s.partial.Total()
}

func (s *sample) dot(x, y []float64) float64 {
	s.kernels.Dot(s.partial, x, y)
	return s.partial.Total()
}

// sumOfSizes adds up the absolute values.
func (s *sample) sumOfSizes(x []float64) float64 {
	for block := range slices.Chunk(x, len(s.scratch)) {
		s.kernels.Apply(kernel.Abs, s.scratch, block)
		s.kernels.Sum(s.partial, s.scratch)
	}
	return s.partial.Total()
}

// standardise rescales x in place, and reports whether it varies by more than rounding.
func (s *sample) standardise(x []float64, family string) (Axis, bool) {
	n, first := float64(s.members), x[0]
	compute(s.kernels, kernel.Sub, x, x, column{first})
	mean := s.sum(s.padded(x)) / n
	deviation := math.Sqrt(s.dot(x, x)/n - mean*mean)
	if !(deviation > 1e-11*math.Abs(first+mean)) || math.IsInf(deviation, 0) {
		return Axis{}, false
	}
	var low, high float64
	if family != "" { // the zeros at the end equal the first value
		low = floats.Min(s.fold(kernel.Min, x))
		high = floats.Max(s.fold(kernel.Max, x))
	}
	axis := fitAxis(family, first+mean, deviation, first+low, first+high)
	compute(s.kernels, kernel.MulAdd, x, x, column{axis.Scale}, column{(first - axis.Centre) * axis.Scale})
	s.padded(x)
	return axis, true
}

// spread sums the products of x and y about their means. Both are 0 past their first n values.
func (s *sample) spread(x, y []float64, n int) float64 {
	return s.dot(x, y) - s.sum(x)*s.sum(y)/float64(n)
}

// unexplained is the spread that a straight line in y leaves of x.
func (s *sample) unexplained(x, y []float64, n int) float64 {
	if yy, xy := s.spread(y, y, n), s.spread(x, y, n); yy > 0 {
		return s.spread(x, x, n) - xy/yy*xy
	}
	return s.spread(x, x, n)
}

// inLine reports whether x is a linear function of y, but for rounding. Both are standardised.
func (s *sample) inLine(x, y []float64) bool {
	for _, length := range []int{vm.Block, s.length} { // one block is enough to tell most apart
		if n := min(length, s.members); s.unexplained(x[:length], y[:length], n) > 1e-12*s.dot(x[:length], x) {
			return false
		}
	}
	return true
}

// fold combines x's blocks into one.
func (s *sample) fold(op kernel.Op, x []float64) []float64 {
	best := s.scratch
	copy(best, x)
	for block := range slices.Chunk(x, len(best)) {
		s.kernels.Apply(op, best, best, block)
	}
	return best
}
