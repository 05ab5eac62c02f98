package engine

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/registry"
)

// wanted is what to measure on each lane.
type wanted struct {
	tracked []graph.Ref // means and spreads
	cross   bool        // and their products with each other
	summed  []graph.Ref // only sums
	// exits are pairs of what is still alive and the first tracked value so far. Where nothing is alive,
	// that is its final value, and the block stops.
	exits []vm.Output
}

// measure is a compiled estimator.
type measure struct {
	wanted
	estimator *estimator
	program   *vm.Program
	copies    int // paths in a lane
	given     func(first, point int, dst []float64)
	workers   []*worker
}

func (e *estimator) compile(w wanted, copies, threads int) (ms *measure, err error) {
	ms = &measure{wanted: w, estimator: e, copies: copies, workers: make([]*worker, threads)}
	if ms.given, err = e.model.GivenColumns(); err == nil {
		ms.program, err = vm.Compile(e.model.Setup.Kernels, append(vm.Outputs(slices.Concat(w.tracked, w.summed)...), w.exits...))
	}
	return ms, err
}

// worker is one thread's memory for one measure.
type worker struct {
	*measure
	kernels *kernel.Set
	machine *vm.Machine
	visitor vm.Visitor
	block   registry.Block

	group      int
	groupKey   random.Key
	lanes      int
	firsts     []float64 // each tracked value in lane 0, which the others are measured from
	deviations []float64
	sums       []kernel.Partial // over a chunk
	ended      bool
	moments    stats.Moments
	ragged     [vm.Block]float64
	partial    *kernel.Partial
	generator  *kernel.Generator
	scramble   kernel.Scramble
}

func (ms *measure) worker(thread int) *worker {
	if ms.workers[thread] != nil {
		return ms.workers[thread]
	}
	k := len(ms.tracked)
	w := &worker{
		measure: ms, kernels: ms.estimator.model.Setup.Kernels, machine: ms.program.NewMachine(),
		firsts: make([]float64, k), deviations: make([]float64, k*vm.Block), moments: stats.New(k, ms.cross),
		partial: new(kernel.Partial), generator: new(kernel.Generator), sums: make([]kernel.Partial, len(ms.summed)),
	}
	w.visitor, ms.workers[thread] = w.visit, w
	if s := ms.estimator.sampler; s != nil {
		w.offerStreams()
		filler := model.Ask(s.culprit(), s.role.NewFiller)
		culprit := s.culprit()
		w.machine.Columns = func(column int, dst []float64) {
			defer model.Blame(culprit)
			filler(&w.block, column, dst)
		}
	} else {
		w.machine.Columns = func(point int, dst []float64) { ms.given(w.group*vm.Block, point, dst) }
	}
	return w
}

// offerStreams gives a sampler random numbers under the group's key, where no block's own are.
func (w *worker) offerStreams() {
	seeded := func(kind, stream, index int) *kernel.Generator {
		w.groupKey.Child(kind).Child(stream).Child(index).Seed(w.generator)
		return w.generator
	}
	w.block.Uniforms = func(stream, index int, dst []float64) { w.kernels.Uniforms(dst, seeded(-2, stream, index)) }
	w.block.Normals = func(stream, index int, dst []float64) { w.kernels.Normals(dst, seeded(-3, stream, index)) }
	w.block.Sobol = func(dimension int, dst []float64) {
		w.groupKey.Child(-4).Sobol(w.kernels, dimension, w.block.Index, dst, &w.scramble)
	}
}

// add adds the lanes that count to a sum.
func (w *worker) add(sum *kernel.Partial, values []float64) {
	if w.lanes < vm.Block {
		clear(w.ragged[copy(w.ragged[:], values[:w.lanes]):])
		values = w.ragged[:]
	}
	w.kernels.Sum(sum, values)
}

func (w *worker) row(i int) []float64 { return w.deviations[i*vm.Block : (i+1)*vm.Block] }

func (w *worker) track(i int, values []float64) {
	w.firsts[i] = values[0]
	w.kernels.With(kernel.Sub, w.row(i), values, &w.firsts[i])
	clear(w.row(i)[w.lanes:])
}

func (w *worker) visit(output int, values []float64) bool {
	switch exit := output - len(w.tracked) - len(w.summed); {
	case output < len(w.tracked):
		w.track(output, values)
	case exit < 0:
		w.add(&w.sums[output-len(w.tracked)], values)
	case exit%2 == 0:
		w.add(w.partial, values)
		w.ended = w.partial.Total() == 0
	case w.ended:
		w.track(0, values)
		return false
	}
	return true
}

// runBlock simulates one block of a group.
func (w *worker) runBlock(b Batch, group, index int, visit vm.Visitor) {
	w.group, w.groupKey = group, random.Root(w.estimator.model.Setup.Terms.Simulation.Seed, b.Purpose).Child(group)
	w.block.Index, w.block.Count, w.lanes = index, b.Blocks, vm.Block
	if group == b.First+b.Groups-1 && index == b.Blocks-1 {
		w.lanes = b.LastLanes
	}
	w.machine.Seed(w.groupKey.Child(index))
	w.machine.Run(visit)
}

// summarise leaves the statistics of the block just run in w.moments.
func (w *worker) summarise() {
	m, k := &w.moments, len(w.tracked)
	m.N = float64(w.lanes)
	for i := range k {
		w.kernels.Sum(w.partial, w.row(i))
		m.Mean[i] = w.partial.Total() / m.N
	}
	spread := func(i, j int) float64 {
		w.kernels.Dot(w.partial, w.row(i), w.row(j))
		return w.partial.Total() - m.N*m.Mean[i]*m.Mean[j]
	}
	for i := range k {
		for j := 0; j <= i && m.Cross(); j++ {
			m.Spread[i*k+j] = spread(i, j)
			m.Spread[j*k+i] = m.Spread[i*k+j]
		}
		if !m.Cross() {
			m.Spread[i] = spread(i, i)
		}
	}
	floats.Add(m.Mean, w.firsts)
}

// runChunk simulates one chunk of a batch.
func (ms *measure) runChunk(ctx context.Context, thread int, b Batch, index int) (c Chunk, err error) {
	defer model.Recover(&err)
	w, k := ms.worker(thread), len(ms.tracked)
	c = Chunk{Bucket: index % buckets, Peak: make([]float64, k), Sums: make([]float64, len(ms.summed))}
	clear(w.sums)
	group := stats.New(k, false)
	for g := range b.groupsOf(index) {
		group.Reset()
		for block := range b.Blocks {
			if err := ctx.Err(); err != nil {
				return c, err
			}
			w.runBlock(b, g, block, w.visitor)
			w.summarise()
			for i := range k {
				if c.Peak[i] = max(c.Peak[i], w.moments.Squares(i)); math.IsNaN(c.Peak[i]) || math.IsInf(c.Peak[i], 0) {
					return Chunk{Broken: true, BrokenGroup: g}, nil
				}
			}
			c.Lanes.Merge(w.moments)
			group.Add(w.moments.Mean...)
		}
		if ms.estimator.sampler != nil {
			if c.Groups.Mean == nil {
				c.Groups = stats.New(k, ms.cross)
			}
			c.Groups.Add(group.Mean...)
		}
	}
	for i := range c.Sums {
		c.Sums[i] = w.sums[i].Total()
	}
	return c, nil
}
