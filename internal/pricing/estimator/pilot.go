package estimator

import (
	"context"
	"fmt"
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/registry"
)

// A pilot's size trades the quality of the coefficients against the time before pricing starts. The figures
// were set by trial.
const (
	// pilotShare keeps each of auto's half dozen trials to about a sixty-fourth of the run.
	pilotShare = 64
	// Reducers that the user named have one pilot, so it can be larger than each of auto's.
	fewestAutoBlocks, fewestNamedBlocks = 16, 48
	mostAutoBlocks, mostNamedBlocks     = 1024, 128
	// fewestPilotGroups gives a sampler's variance a few degrees of freedom.
	fewestPilotGroups = 4
)

// trial runs an estimator's pilot, unless its outcome is already known.
func (b Builder) trial(ctx context.Context, e *Estimator, automatic bool) (Trial, error) {
	if trial, known := b.Pilots.Trials[trialKey(e, automatic)]; known {
		return trial, nil
	}
	p, err := b.runPilot(ctx, e, automatic)
	if err != nil {
		return Trial{}, err
	}
	e.spare(p.trace)
	trial := p.judge(nil)
	b.Pilots.Trials[trialKey(e, automatic)] = trial
	return trial, nil
}

// trialKey names an estimator's trial. Under auto it is known before the reducers have been made without the controls
// that they are to omit.
func trialKey(e *Estimator, automatic bool) string {
	if automatic {
		return fmt.Sprint(e.Names(), " without ", e.Omitted())
	}
	return e.Method()
}

// pilotBlocks is the size of a pilot.
func (b Builder) pilotBlocks(automatic bool) int {
	run := b.Paths / vm.Block
	if !automatic {
		return min(max(run/pilotShare, fewestNamedBlocks), mostNamedBlocks)
	}
	// In a long run a trial has only the root of its blocks, so that more can be made.
	blocks := min(run/pilotShare, int(math.Sqrt(float64(run))))
	return min(max(blocks, fewestAutoBlocks), mostAutoBlocks)
}

// pilot is what an estimator's pilot paths showed. The first tracked value is the payoff, and the others are the controls.
type pilot struct {
	// trace is nil if it is too large to keep.
	trace *trace
	// seen is nil if the payoff is a constant, so that no path was run.
	seen     *sampling.Tally
	controls []registry.Control
	work     work
	// copies is the number of paths in a sample.
	copies int
	// growth is how many times larger the run's groups will be than the pilot's.
	growth float64
}

// runPilot measures the payoff and the controls together, on paths that the price does not use.
func (b Builder) runPilot(ctx context.Context, e *Estimator, automatic bool) (*pilot, error) {
	t := e.newTrace()
	p := &pilot{controls: t.sample.controls(), copies: len(t.sample)}
	if t.graph.Size() <= mostSpareNodes {
		p.trace = t
	}
	if payoff := t.values[0]; payoff.IsConst() && payoff.IsFinite() {
		return p, nil
	}
	outputs := sampling.Outputs{Tracked: t.values, Cross: true}
	measure, err := e.Compile(outputs)
	if err != nil {
		return nil, err
	}
	blocks := b.pilotBlocks(automatic)
	batch := measure.SmallBatch(random.Pilot, blocks)
	if automatic {
		// Larger groups foretell the run's better, and more of them give a surer score. So these are those of a run of
		// half the pilot's size.
		batch.Blocks = measure.Batch(random.Pilot, blocks*vm.Block/2).Blocks
	}
	batch.Groups = max(blocks/batch.Blocks, fewestPilotGroups)
	p.growth = float64(measure.Batch(random.Pricing, b.Paths/p.copies).Blocks) / float64(batch.Blocks)
	p.work = newWork(outputs.Tracked, measure.Program())
	p.seen = new(sampling.Tally)
	runner := measure.NewRunner(sampling.Machines{Threads: b.Threads}, sampling.Task{})
	return p, e.Run(ctx, runner, batch, p.seen, nil)
}
