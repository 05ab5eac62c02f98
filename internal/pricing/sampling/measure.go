package sampling

import (
	"context"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/adjoint"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/registry"
)

// Outputs is what to measure on each sample.
type Outputs struct {
	// Tracked values get a mean and a variance, and with Cross their covariances too.
	Tracked []graph.Ref
	Cross   bool
	// Summed values get only a total, which is cheaper.
	Summed []graph.Ref
	// Exits are pairs of the paths still alive, and the first tracked value so far. Where none is alive that
	// is its final value, and the block stops.
	Exits []vm.Output
	// Gradient, if any, is added up over whole blocks. It cannot go with exits.
	Gradient *adjoint.Gradient
}

// Source is where a program's random numbers and columns come from.
type Source struct {
	Kernels *kernel.Set
	// Programs may be nil.
	Programs *vm.Cache
	Seed     uint64
	// Sampler fills the columns if it is not nil, and SamplerName is how an error names it.
	Sampler     registry.Sampler
	SamplerName string
	// Given fills them otherwise.
	Given *model.GivenPaths
}

// Measure is outputs compiled to a program. It never changes.
type Measure struct {
	source  Source
	outputs layout
	program *vm.Program
}

// layout is what running needs to know of some Outputs. It leaves their graph free to be collected.
type layout struct {
	tracked, summed int
	cross           bool
	gradient        *adjoint.Gradient
}

// Compile makes the measure of some outputs.
func Compile(source Source, outputs Outputs) (*Measure, error) {
	values := vm.Outputs(slices.Concat(outputs.Tracked, outputs.Summed)...)
	values = append(values, outputs.Exits...)
	if outputs.Gradient != nil {
		values = append(values, outputs.Gradient.Outputs()...)
	}
	program, err := source.Programs.Compile(source.Kernels, values)
	if err != nil {
		return nil, err
	}
	l := layout{tracked: len(outputs.Tracked), summed: len(outputs.Summed), cross: outputs.Cross}
	if outputs.Gradient != nil {
		l.gradient = outputs.Gradient.Detached()
	}
	return &Measure{source, l, program}, nil
}

// Program is the compiled code.
func (m *Measure) Program() *vm.Program { return m.program }

const (
	// chunkCost is the counted work of a chunk, for each sample of a block. It makes a chunk last some
	// milliseconds: long enough to hide the merging, and short enough to share out and to interrupt.
	chunkCost = 1 << 18
	// blockOverhead is the counted work of seeding a block and taking its statistics.
	blockOverhead = 32
)

// Batch covers at least so many samples, and exactly so many unless a sampler needs whole groups.
func (m *Measure) Batch(purpose random.Purpose, samples int) Batch {
	blocks := numeric.CeilDiv(samples, vm.Block)
	b := Batch{Purpose: purpose, Groups: blocks, Blocks: 1, LastSamples: samples - (blocks-1)*vm.Block}
	if sampler := m.source.Sampler; sampler != nil {
		defer model.Blame(m.source.SamplerName)
		size, fewest := sampler.Groups(blocks)
		b.Blocks = size
		b.Groups = max(numeric.CeilDiv(blocks, size), fewest, 2)
		b.LastSamples = vm.Block
	}
	return m.Chunked(b)
}

// Chunked is a batch with its chunks sized for this measure.
func (m *Measure) Chunked(b Batch) Batch {
	cost := chunkCost
	if m.outputs.gradient != nil {
		const takesPerChunk = 32 // Closing a chunk then takes a few percent of its time.
		cost = max(cost, takesPerChunk*m.outputs.gradient.TakeCost())
	}
	groupCost := b.Blocks * (m.program.Cost() + blockOverhead)
	b.PerChunk = max(min(cost/groupCost, numeric.CeilDiv(b.Groups, Buckets)), 1)
	return b
}

// SmallBatch has so many of the smallest groups that the sampler makes, each in a chunk of its own.
func (m *Measure) SmallBatch(purpose random.Purpose, groups int) Batch {
	b := m.Batch(purpose, vm.Block)
	b.Groups = groups
	b.PerChunk = 1
	return b
}

// Visit shows each block of a batch to a function, on this thread, with the block's place in its group. It
// takes no statistics. The function returns false to stop.
func (m *Measure) Visit(ctx context.Context, b Batch, visit func(block, output int, values []float64) bool) error {
	s, wanted := m.newSimulator(), true
	for group := b.First; group < b.End(); group++ {
		for block := range b.Blocks {
			if err := ctx.Err(); err != nil || !wanted {
				return err
			}
			s.runBlock(b, group, block, func(output int, values []float64) bool {
				wanted = visit(block, output, values) && wanted
				return true
			})
		}
	}
	return ctx.Err()
}
