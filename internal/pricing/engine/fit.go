package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/dual"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/training"
	"github.com/mcdsl/mcdsl/internal/pricing/fits"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/result"
)

// Estimates is all that a run estimates before its pricing paths. It is plain data, so that other machines can
// take it over rather than repeat the work. The zero Estimates knows nothing.
type Estimates struct {
	// Fits are the process's, which a plan takes over through its Options.
	Fits   fits.Known
	Policy *exercise.Policy
	// Parts is how many each of the plan's steps is cut into to meet a tolerance, if more than one.
	Parts int
	// Refinement is how many times the error of any fit by simulation is halved, to the same end.
	Refinement int
	Pilots     estimator.Pilots
	// Chosen is the reducers that auto chose, once HasChosen is set.
	Chosen    []string
	HasChosen bool
	// Omitted is the families of their controls that it does without.
	Omitted []string
	// OfOutputs is set if all this is for the plan that [Plan.ForOutputs] gives.
	OfOutputs bool
}

// Fitted is a plan with its exercise policy trained and its reducers set up.
type Fitted struct {
	Plan      *Plan
	Estimates Estimates
	Estimator *estimator.Estimator
	Warnings  Warnings

	// elapsed is the time that this stage and the earlier ones took.
	elapsed time.Duration
}

// Fit estimates whatever is not yet known.
func (p *Plan) Fit(ctx context.Context, known Estimates) (f *Fitted, err error) {
	began := time.Now()
	defer Guard(p.Checked.Terms, &err)
	estimates := known
	estimates.Pilots = known.Pilots.Clone()
	if estimates.Policy == nil {
		estimates.Policy, err = p.Train(ctx)
		if err == nil && p.Options.Bounds {
			err = dual.Check(ctx, p.Model, estimates.Policy, p.Options.threads())
		}
		if err != nil {
			return nil, err
		}
	}
	p.Options.Report(result.Progress{Phase: "pilot"})
	builder := p.builder(estimates)
	builder.Model, err = p.refined(estimates)
	if err != nil {
		return nil, err
	}
	estimates.Fits = p.Model.Setup.Fits.Known()
	choices, warnings := p.NamedReducers()
	var e *estimator.Estimator
	if p.Reducers.Auto {
		e, err = p.fitAutomatic(ctx, builder, known)
	} else {
		e, err = builder.Fit(ctx, choices, false)
	}
	if err != nil {
		return nil, err
	}
	estimates.Chosen, estimates.HasChosen = e.Names(), true
	estimates.Omitted = e.Omitted()
	return &Fitted{Plan: p, Estimates: estimates, Estimator: e, Warnings: warnings, elapsed: p.elapsed + time.Since(began)}, nil
}

// Train fits the exercise policy. It returns nil if there is no right.
func (p *Plan) Train(ctx context.Context) (policy *exercise.Policy, err error) {
	const searchedBlocks = 1 << 11 // as many as training can have run
	if !p.Model.Contract.HasExercise() {
		return nil, nil
	}
	defer Guard(p.Checked.Terms, &err)
	p.Model.ForeseeRights()
	p.Options.Report(result.Progress{Phase: "training"})
	policy, err = training.Fit(ctx, p.Model, p.NominalPaths(), p.Options.threads())
	if !errors.Is(err, exercise.ErrNotFinite) {
		return policy, err
	}
	batch := sampling.Batch{Purpose: random.Training, Groups: searchedBlocks, Blocks: 1}
	if given := p.Model.Given; given != nil {
		batch.Groups = numeric.CeilDiv(given.Count, vm.Block)
	}
	return nil, p.Builder().Plain().Diagnose(ctx, batch)
}

// Builder makes estimators for the plan that use no right early.
func (p *Plan) Builder() estimator.Builder {
	return p.builder(Estimates{Pilots: estimator.Pilots{}.Clone()})
}

func (p *Plan) builder(estimates Estimates) estimator.Builder {
	b := estimator.Builder{
		Model: p.Model, Seed: p.Simulation.Seed, Paths: p.NominalPaths(), Threads: p.Options.threads(), Pilots: estimates.Pilots,
	}
	if estimates.Policy != nil {
		b.Decide = estimates.Policy.Decider(p.Model)
	}
	return b
}

// Builder makes other estimators under the fitted policy.
func (f *Fitted) Builder() estimator.Builder {
	return f.Plan.builder(Estimates{Policy: f.Estimates.Policy, Pilots: f.Estimates.Pilots.Clone()})
}

// NamedReducers is those of the spec that are to be used, with the plan's warnings. A contract whose value is
// already known uses none.
func (p *Plan) NamedReducers() ([]estimator.Choice, Warnings) {
	if len(p.Reducers.Named) > 0 && p.Model.Last() == 0 {
		return nil, p.Warnings.With("nothing is left to chance, so no reducer was used")
	}
	return p.Reducers.Named, p.Warnings.With()
}

// fitAutomatic sets up the reducers of auto. It chooses afresh if those of an earlier run no longer apply.
func (p *Plan) fitAutomatic(ctx context.Context, builder estimator.Builder, known Estimates) (*estimator.Estimator, error) {
	if p.favoured != nil && !known.HasChosen {
		if e, err := p.fitAutomatic(ctx, builder, *p.favoured); err == nil {
			return e, nil
		}
	}
	choices, err := p.automatic(ctx, builder, known)
	if err != nil {
		return nil, err
	}
	return builder.Fit(ctx, choices, true)
}

// automatic is the reducers that auto chooses, or has chosen on another machine.
func (p *Plan) automatic(ctx context.Context, builder estimator.Builder, known Estimates) ([]estimator.Choice, error) {
	if !known.HasChosen {
		isManual := func(c estimator.Choice) bool { return !c.Plugin.Automatic }
		return builder.Choose(ctx, slices.DeleteFunc(slices.Clone(p.Checked.Available), isManual))
	}
	choices := estimator.Named(p.Checked.Available, known.Chosen)
	if len(choices) != len(known.Chosen) {
		return nil, fmt.Errorf("this machine lacks one of the reducers %v", known.Chosen)
	}
	return estimator.Without(choices, known.Omitted), nil
}
