package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/mcdsl/mcdsl/internal/pricing/bias"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
	"github.com/mcdsl/mcdsl/internal/pricing/risk"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
)

// Replica does part of another machine's run. It is not safe for concurrent use.
type Replica struct {
	fitted *Fitted
	// Work comes one task after another, so only the latest is kept compiled.
	task   sampling.Task
	runner *sampling.Runner
	// A plan of derivatives serves the tasks of all its parts and levels, and is kept under the first.
	derivatives map[sampling.Task]*risk.Plan
}

// Replica takes over what another machine estimated for the same spec.
func (p *Plan) Replica(ctx context.Context, estimates Estimates) (*Replica, error) {
	if estimates.OfOutputs {
		ofOutputs, err := p.ForOutputs()
		if ofOutputs == nil {
			return nil, cmp.Or(err, errors.New("this machine finds no outputs in the spec"))
		}
		p = ofOutputs
	}
	fitted, err := p.Fit(ctx, estimates)
	if err != nil {
		return nil, err
	}
	return &Replica{fitted: fitted, derivatives: map[sampling.Task]*risk.Plan{}}, nil
}

// Run simulates a range of a batch's chunks.
func (r *Replica) Run(ctx context.Context, work sampling.Work, from, to int) (chunks []sampling.Chunk, err error) {
	defer Guard(r.fitted.Plan.Checked.Terms, &err)
	if r.runner == nil || r.task != work.Task {
		measure, err := r.compile(ctx, work.Task)
		if err != nil {
			return nil, err
		}
		r.task = work.Task
		r.runner = measure.NewRunner(r.fitted.machines(nil), work.Task)
	}
	return r.runner.Serve(ctx, work, from, to)
}

// compile makes the measure that a task names.
func (r *Replica) compile(ctx context.Context, task sampling.Task) (*sampling.Measure, error) {
	f := r.fitted
	if task.Kind == sampling.ProductOutputs && f.Estimates.OfOutputs {
		measure, _, err := f.outputs()
		return measure, err
	}
	pricing, err := f.Estimator.Pricing()
	if err != nil {
		return nil, err
	}
	switch task.Kind {
	case sampling.Price:
		return pricing.Measure, nil
	case sampling.CoarserSteps:
		return measureOf(bias.Coarser(f.Estimator))
	case sampling.FinerSteps:
		return measureOf(bias.Finer(f.Estimator))
	case sampling.RougherFit:
		return measureOf(bias.OfFit(f.Estimator))
	case sampling.Greeks, sampling.Risk:
		return r.compileDerivatives(ctx, task, pricing)
	}
	return nil, fmt.Errorf("there is no task %+v", task)
}

func (r *Replica) compileDerivatives(ctx context.Context, task sampling.Task, pricing *estimator.Pricing) (*sampling.Measure, error) {
	first := sampling.Task{Kind: task.Kind, Second: task.Second}
	if r.derivatives[first] == nil {
		makePlan := r.fitted.planDerivatives
		if task.Second {
			makePlan = r.fitted.planSecondOpinion
		}
		plan, err := makePlan(ctx, task.Kind, pricing)
		if plan == nil {
			return nil, cmp.Or(err, errNothingToCompare)
		}
		r.derivatives[first] = plan
	}
	return r.derivatives[first].Compile(ctx, task)
}

var errNothingToCompare = errors.New("this machine has nothing to compare the price with, so its engine or plugins are not the same")

func measureOf(comparison *bias.Comparison, err error) (*sampling.Measure, error) {
	if comparison == nil {
		return nil, cmp.Or(err, errNothingToCompare)
	}
	return comparison.Measure, nil
}
