package engine

import (
	"context"
	"time"

	"github.com/mcdsl/mcdsl/internal/pricing/risk"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/result"
)

// Run is the last stage: a price, with what was fitted for it.
type Run struct {
	Priced *Priced
	// Fitted has the policy that the price followed.
	Fitted *Fitted

	biases biases
	// nodes is the size of a path.
	nodes int
}

// PricedOf passes on a run's plain data, which is nil if there is no run, and its error.
func PricedOf(run *Run, err error) (*Priced, error) {
	if run == nil {
		return nil, err
	}
	return run.Priced, err
}

// Priced is a result, and what only the command needs of its run. It is plain data.
type Priced struct {
	result.Result
	// PriceError is by bucket, which a book needs for the error of its total.
	PriceError *sampling.Shares
	// Derivatives has the Greeks and the risks, with their errors by bucket. The risks are in the order of the spec.
	Derivatives []risk.Derivative
	// Convergence is the estimate as the run went on.
	Convergence []Checkpoint
}

// Remote finds other machines for a run's work. Each of them makes a [Replica] of the same spec from the estimates.
type Remote func(Estimates) sampling.Remote

// Run simulates the pricing paths, here if remote is nil. If the context ends during the run, it returns the
// estimate so far, marked partial, together with the context's error.
func (f *Fitted) Run(ctx context.Context, remote Remote) (run *Run, err error) {
	began := time.Now()
	defer Guard(f.Plan.Checked.Terms, &err)
	s, err := f.simulate(ctx, remote)
	if err == nil {
		s, err = s.reconsiderToday(ctx)
	}
	if err != nil && (ctx.Err() == nil || s == nil || s.tally.Independent().N < 2) {
		return nil, err
	}
	priced, summaryErr := s.summarise(ctx)
	if summaryErr != nil {
		return nil, summaryErr
	}
	run = &Run{Priced: priced, Fitted: s.fitted, nodes: s.pricing.Nodes}
	if err == nil {
		err = s.addExerciseBias(ctx, priced)
	}
	if err == nil {
		run.biases, err = s.addBias(ctx, priced)
		s.gridBias = run.biases.steps
	}
	if err == nil && run.needsRefining() {
		return run.refine(ctx, remote, f.elapsed+time.Since(began))
	}
	run.warnOfMissedTolerance()
	if err == nil {
		err = s.addDerivatives(ctx, priced)
	}
	if err == nil && f.Plan.Options.Bounds {
		err = s.fitted.addBound(ctx, &priced.Result)
	}
	if err != nil && ctx.Err() == nil {
		return nil, err
	}
	priced.Partial = err != nil
	priced.Seconds = (f.elapsed + time.Since(began)).Seconds()
	return run, err
}

// machines is where the batches of a run go.
func (f *Fitted) machines(remote Remote) sampling.Machines {
	machines := sampling.Machines{Threads: f.Plan.Options.threads()}
	if remote != nil {
		machines.Remote = remote(f.Estimates)
	}
	return machines
}

// progressOf reports a phase that comes after the price is known.
func progressOf(phase string, done float64, r *result.Result) result.Progress {
	return result.Progress{Phase: phase, Done: done, Paths: r.Paths, Price: r.Price, StdErr: r.StdErr}
}
