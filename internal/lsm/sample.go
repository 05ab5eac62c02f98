package lsm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/kernel"
	"github.com/mcdsl/mcdsl/internal/vm"
)

// sample holds vectors over some of the training paths: the members, then zeros up to a whole block.
type sample struct {
	kernels *kernel.Set
	longest int // that a vector can be

	members []int32
	length  int
	vectors [][]float64
	inUse   int
	kept    []keptColumn
	partial *kernel.Partial
	scratch []float64
}

type keptColumn struct {
	source *float64
	vector []float64
}

func newSample(kernels *kernel.Set, longest int) sample {
	return sample{kernels: kernels, longest: longest, partial: new(kernel.Partial), scratch: make([]float64, vm.Block)}
}

// choose starts on other members, and takes back all vectors.
func (s *sample) choose(members []int32) {
	s.members, s.length = members, wholeBlocks(len(members))
	s.inUse, s.kept = 0, s.kept[:0]
}

// blank returns a vector whose members' part is to be filled.
func (s *sample) blank() []float64 {
	if s.inUse == len(s.vectors) {
		s.vectors = append(s.vectors, make([]float64, s.longest))
	}
	s.inUse++
	return s.padded(s.vectors[s.inUse-1][:s.length])
}

// padded restores the zeros at the end of a vector.
func (s *sample) padded(v []float64) []float64 {
	clear(v[len(s.members):])
	return v
}

func (s *sample) constant(x float64) []float64 {
	v := s.blank()
	s.kernels.Fill(v, &x)
	return s.padded(v)
}

// gather returns a column's values on the members.
func (s *sample) gather(c column) []float64 {
	if c.mask == 0 {
		return s.constant(c.values[0])
	}
	v := s.blank()
	if kept := s.find(c); kept != nil {
		copy(v, kept)
		return v
	}
	for k, i := range s.members {
		v[k] = c.values[i]
	}
	return v
}

// keep is gather for a column that is wanted again. Its vector is shared, and may not be changed.
func (s *sample) keep(c column) []float64 {
	v := s.find(c)
	if v == nil {
		v = s.gather(c)
		s.kept = append(s.kept, keptColumn{&c.values[0], v})
	}
	return v
}

func (s *sample) find(c column) []float64 {
	for _, kept := range s.kept {
		if kept.source == &c.values[0] {
			return kept.vector
		}
	}
	return nil
}

// difference returns a − b on the members.
func (s *sample) difference(a, b []float64) []float64 {
	v, b := s.blank(), b[:len(a)]
	for k, i := range s.members {
		v[k] = a[i] - b[i]
	}
	return v
}

func (s *sample) sum(x []float64) float64 {
	s.kernels.Sum(s.partial, x)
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
	n, first := float64(len(s.members)), x[0]
	s.kernels.With(kernel.Sub, x, x, &first)
	mean := s.sum(s.padded(x)) / n
	s.kernels.Dot(s.partial, x, x)
	deviation := math.Sqrt(s.partial.Total()/n - mean*mean)
	if !(deviation > 1e-11*math.Abs(first+mean)) || math.IsInf(deviation, 0) {
		return Axis{}, false
	}
	var low, high float64
	if family != "" { // the zeros at the end equal the first value
		low = floats.Min(s.fold(kernel.Min, x))
		high = floats.Max(s.fold(kernel.Max, x))
	}
	axis := fitAxis(family, first+mean, deviation, first+low, first+high)
	s.kernels.Affine(x, x, &axis.Scale, new((first-axis.Centre)*axis.Scale))
	s.padded(x)
	return axis, true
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
