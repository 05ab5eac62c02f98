package sampling

import (
	"context"
	"errors"
	"fmt"

	"github.com/mcdsl/mcdsl/internal/compute/parallel"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// Task names one of a run's measures, so that another machine can compile the same one.
type Task struct {
	Kind TaskKind
	// Part counts the measures of one kind from 0.
	Part int
	// Level is how many times a derivative's kernels and moves are halved.
	Level int
	// Second is set for the derivatives of a second opinion.
	Second bool
}

// TaskKind is what a measure is for.
type TaskKind int

// The kinds of task.
const (
	Price TaskKind = iota
	Greeks
	CoarserSteps
	FinerSteps
	ProductOutputs
	Risk
	RougherFit
)

// Work is a batch of a task.
type Work struct {
	Task  Task
	Batch Batch
	// Cost is a chunk's counted work, in additions on one path.
	Cost float64
}

// Remote runs work on other machines. It delivers each of the batch's chunks once and in order, and stops at
// deliver's first error.
type Remote func(ctx context.Context, work Work, deliver func(Chunk) error) error

// Machines is where batches run: on so many threads here, unless there is a Remote.
type Machines struct {
	Threads int
	Remote  Remote
}

// Runner runs batches of one measure, and keeps each thread's memory between them. It is not safe for
// concurrent use.
type Runner struct {
	measure    *Measure
	task       Task
	machines   Machines
	simulators []*simulator
}

// NewRunner prepares to run the measure. Only remote machines need to know its task.
func (m *Measure) NewRunner(machines Machines, task Task) *Runner {
	return &Runner{measure: m, task: task, machines: machines, simulators: make([]*simulator, machines.Threads)}
}

// NotFiniteError reports a tracked value that was NaN or infinite.
type NotFiniteError struct {
	// Batch is the one group in which that first happened.
	Batch Batch
}

func (e NotFiniteError) Error() string {
	return fmt.Sprintf("a value in group %d is not finite", e.Batch.First)
}

// Run adds a batch to a tally. If progress is not nil, it hears after each chunk what share is done.
func (r *Runner) Run(ctx context.Context, b Batch, tally *Tally, progress func(done float64)) error {
	delivered := 0
	deliver := func(c Chunk) error {
		if c.NotFinite {
			bad := b
			bad.First, bad.Groups = c.BadGroup, 1
			return NotFiniteError{bad}
		}
		tally.add(c)
		delivered++
		if progress != nil {
			progress(float64(delivered) / float64(b.Chunks()))
		}
		return nil
	}
	if r.machines.Remote != nil {
		return r.machines.Remote(ctx, Work{r.task, b, r.chunkCost(b)}, deliver)
	}
	return r.runChunks(ctx, b, 0, b.Chunks(), deliver)
}

// Serve runs a range of the chunks of another machine's work.
func (r *Runner) Serve(ctx context.Context, work Work, from, to int) (chunks []Chunk, err error) {
	b := work.Batch
	validSizes := b.Blocks >= 1 && b.PerChunk >= 1 && b.PerChunk <= terms.MaxPaths/b.Blocks
	if !validSizes || b.LastSamples < 1 || b.LastSamples > vm.Block || from < 0 || to > b.Chunks() {
		return nil, fmt.Errorf("chunks %d to %d of %+v are no valid work", from, to, b)
	}
	if r.chunkCost(b) != work.Cost {
		return nil, errors.New("this machine compiles the spec differently, so its engine or plugins are not the same")
	}
	err = r.runChunks(ctx, b, from, to, func(c Chunk) error {
		chunks = append(chunks, c)
		return nil
	})
	return chunks, err
}

func (r *Runner) chunkCost(b Batch) float64 {
	return float64(b.PerChunk) * float64(b.Blocks) * vm.Block * float64(r.measure.program.Cost())
}

func (r *Runner) runChunks(ctx context.Context, b Batch, from, to int, deliver func(Chunk) error) error {
	run := func(thread, i int) (c Chunk, err error) {
		defer model.Recover(&err)
		if r.simulators[thread] == nil {
			r.simulators[thread] = r.measure.newSimulator()
		}
		return r.simulators[thread].runChunk(ctx, b, from+i)
	}
	return parallel.Ordered(ctx, r.machines.Threads, to-from, run, deliver)
}
