package sampling

import (
	"context"
	"math"
	"runtime/debug"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/adjoint"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/registry"
)

// simulator is one thread's memory for one measure. Nothing is allocated for a block.
type simulator struct {
	source  Source
	outputs layout
	machine *vm.Machine
	// record is the method visit, bound once so that a block does not allocate it.
	record vm.Visitor

	// These describe the block in hand. Only its first counted samples enter the statistics.
	block    registry.Block
	group    int
	groupKey random.Key
	counted  int
	allEnded bool

	// A tracked value is measured from its first sample, so that a large mean costs its variance no digits.
	origins    []float64
	deviations []float64
	moments    stats.Moments
	// sums run over a whole chunk.
	sums     []kernel.Partial
	gradient *adjoint.Sums

	padded    [vm.Block]float64
	partial   *kernel.Partial
	generator *kernel.Generator
	scramble  kernel.Scramble
}

// largeMachine is the memory from which a machine is worth clearing the heap for. Its program's graph and what compiling
// left behind are then as large again, and a block takes longer than a collection does.
const largeMachine = 64 << 20

func (m *Measure) newSimulator() *simulator {
	if m.program.Memory() >= largeMachine {
		debug.FreeOSMemory()
	}
	tracked := m.outputs.tracked
	s := &simulator{
		source:     m.source,
		outputs:    m.outputs,
		machine:    m.program.NewMachine(),
		origins:    make([]float64, tracked),
		deviations: make([]float64, tracked*vm.Block),
		moments:    stats.New(tracked, m.outputs.cross),
		sums:       make([]kernel.Partial, m.outputs.summed),
		partial:    new(kernel.Partial),
		generator:  new(kernel.Generator),
	}
	s.record = s.visit
	if m.outputs.gradient != nil {
		s.gradient = m.outputs.gradient.NewSums(m.source.Kernels, s.machine)
	}
	if m.source.Sampler != nil {
		s.connectSampler()
	} else {
		s.machine.Columns = func(point int, dst []float64) { s.source.Given.Fill(s.group*vm.Block, point, dst) }
	}
	return s
}

// A sampler's streams lie under its group's key, at indices that no block of the group has.
const (
	uniformStreams = -2
	normalStreams  = -3
	sobolScrambles = -4
)

// connectSampler has the sampler fill the columns, from random numbers of the block's group.
func (s *simulator) connectSampler() {
	kernels := s.source.Kernels
	seeded := func(kind, stream, index int) *kernel.Generator {
		s.groupKey.Child(kind).Child(stream).Child(index).Seed(s.generator)
		return s.generator
	}
	s.block.Uniforms = func(stream, index int, dst []float64) {
		kernels.Uniforms(dst, seeded(uniformStreams, stream, index))
	}
	s.block.Normals = func(stream, index int, dst []float64) {
		kernels.Normals(dst, seeded(normalStreams, stream, index))
	}
	s.block.Sobol = func(dimension int, dst []float64) {
		s.groupKey.Child(sobolScrambles).Sobol(kernels, dimension, s.block.Index, dst, &s.scramble)
	}
	fill := model.Ask(s.source.SamplerName, s.source.Sampler.NewFiller)
	s.machine.Columns = func(column int, dst []float64) {
		defer model.Blame(s.source.SamplerName)
		fill(&s.block, column, dst)
	}
}

// runBlock simulates one block of a group.
func (s *simulator) runBlock(b Batch, group, index int, visit vm.Visitor) {
	s.group = group
	s.groupKey = random.Root(s.source.Seed, b.Purpose).Child(group)
	s.block.Index, s.block.Count = index, b.Blocks
	s.counted = vm.Block
	if group == b.End()-1 && index == b.Blocks-1 {
		s.counted = b.LastSamples
	}
	s.machine.Seed(s.groupKey.Child(index))
	s.machine.Run(visit)
}

// visit takes an output. They are numbered through the tracked values, the summed ones and the exits or
// the gradient.
func (s *simulator) visit(output int, values []float64) (goOn bool) {
	summed := output - s.outputs.tracked
	exit := summed - s.outputs.summed
	switch {
	case summed < 0:
		s.track(output, values)
	case exit < 0:
		s.addTo(&s.sums[summed], values)
	case s.gradient != nil:
		s.gradient.Add(exit, values)
	case exit%2 == 0:
		s.addTo(s.partial, values)
		s.allEnded = s.partial.Total() == 0
	case s.allEnded:
		s.track(0, values)
		return false
	}
	return true
}

// addTo adds the samples that count to a sum.
func (s *simulator) addTo(sum *kernel.Partial, values []float64) {
	if s.counted < vm.Block {
		copy(s.padded[:], values[:s.counted])
		clear(s.padded[s.counted:])
		values = s.padded[:]
	}
	s.source.Kernels.Sum(sum, values)
}

func (s *simulator) deviationsOf(i int) []float64 { return s.deviations[i*vm.Block : (i+1)*vm.Block] }

func (s *simulator) track(i int, values []float64) {
	s.origins[i] = values[0]
	s.source.Kernels.With(kernel.Sub, s.deviationsOf(i), values, &s.origins[i])
	clear(s.deviationsOf(i)[s.counted:])
}

// takeMoments leaves the statistics of the block just run in s.moments.
func (s *simulator) takeMoments() {
	m, k := &s.moments, s.outputs.tracked
	m.N = float64(s.counted)
	for i := range k {
		s.source.Kernels.Sum(s.partial, s.deviationsOf(i))
		m.Mean[i] = s.partial.Total() / m.N
	}
	comoment := func(i, j int) float64 {
		s.source.Kernels.Dot(s.partial, s.deviationsOf(i), s.deviationsOf(j))
		return s.partial.Total() - m.N*m.Mean[i]*m.Mean[j]
	}
	for i := range k {
		if !m.Cross() {
			m.Spread[i] = comoment(i, i)
			continue
		}
		for j := 0; j <= i; j++ {
			m.Spread[i*k+j] = comoment(i, j)
			m.Spread[j*k+i] = m.Spread[i*k+j]
		}
	}
	floats.Add(m.Mean, s.origins)
}

// runChunk simulates one chunk of a batch.
func (s *simulator) runChunk(ctx context.Context, b Batch, index int) (Chunk, error) {
	k := s.outputs.tracked
	c := Chunk{Bucket: index % Buckets, Peak: make([]float64, k), Sums: make([]float64, len(s.sums))}
	if s.source.Sampler != nil {
		c.Groups = stats.New(k, s.outputs.cross)
	}
	clear(s.sums)
	if s.gradient != nil {
		s.gradient.Clear()
	}
	blockMeans := stats.New(k, false)
	for group := range b.groupsOf(index) {
		blockMeans.Reset()
		for block := range b.Blocks {
			if err := ctx.Err(); err != nil {
				return c, err
			}
			s.runBlock(b, group, block, s.record)
			s.takeMoments()
			for i := range k {
				c.Peak[i] = max(c.Peak[i], s.moments.Squares(i))
				if math.IsNaN(c.Peak[i]) || math.IsInf(c.Peak[i], 0) {
					return Chunk{NotFinite: true, BadGroup: group}, nil
				}
			}
			c.Samples.Merge(s.moments)
			blockMeans.Add(s.moments.Mean...)
		}
		if s.source.Sampler != nil {
			c.Groups.Add(blockMeans.Mean...)
		}
	}
	for i := range c.Sums {
		c.Sums[i] = s.sums[i].Total()
	}
	if s.gradient != nil {
		c.Gradient = s.gradient.Take()
		if total := floats.Norm(c.Gradient, 1); math.IsNaN(total) || math.IsInf(total, 0) {
			return Chunk{NotFinite: true, BadGroup: b.First}, nil
		}
	}
	return c, nil
}
