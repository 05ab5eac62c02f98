// Package scenario prices one spec under other numbers, on the same random numbers: at the value of an input that
// meets a target price, or all along one or two axes.
package scenario

import (
	"context"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// Pricer prices specs in one way.
type Pricer struct {
	Registry *registry.Registry
	Options  engine.Options
	// Elsewhere runs a spec's plan on other machines. It is nil for this one.
	Elsewhere func(context.Context, *engine.Plan, *dsl.Spec) (*engine.Run, error)

	// like is what was estimated for the run whose reducers all later ones keep. It may be nil.
	like *engine.Estimates
}

// Like is the pricer with auto bound to the reducers that it chose once. With the same seed, its prices then differ
// by far less than their errors.
func (p Pricer) Like(fitted *engine.Fitted) Pricer {
	p.like = &fitted.Estimates
	return p
}

// Prepared is [Pricer.Like] for the reducers that suit a spec. It also keeps the code that its prices compile.
func (p Pricer) Prepared(ctx context.Context, spec *dsl.Spec) (Pricer, error) {
	plan, err := p.open(spec)
	p.Options = p.Options.Keeping() // No price will need the code of auto's trials.
	if err != nil || !plan.Reducers.Auto {
		return p, err
	}
	fitted, err := plan.Fit(ctx, engine.Estimates{})
	if err != nil {
		return p, err
	}
	return p.Like(fitted), nil
}

func (p Pricer) open(spec *dsl.Spec) (*engine.Plan, error) {
	plan, err := engine.Open(p.Registry, spec, p.Options)
	if err != nil {
		return nil, err
	}
	return p.bound(plan), nil
}

func (p Pricer) bound(plan *engine.Plan) *engine.Plan {
	if p.like == nil {
		return plan
	}
	return plan.Like(*p.like)
}

// Price runs a spec. An interrupted run comes with its error.
func (p Pricer) Price(ctx context.Context, spec *dsl.Spec) (*engine.Run, error) {
	plan, err := p.open(spec)
	if err != nil {
		return nil, err
	}
	if p.Elsewhere != nil {
		return p.Elsewhere(ctx, plan, spec)
	}
	return plan.Price(ctx)
}

// roughly prices a spec on this machine, on a small share of its paths.
func (p Pricer) roughly(ctx context.Context, spec *dsl.Spec) (*engine.Run, error) {
	// A dozen such runs cost less than one whole price. On fewer paths, the work of setting up would dominate.
	const share, fewestPaths = 16, 1 << 13
	whole, err := p.open(spec)
	if err != nil {
		return nil, err
	}
	plan := whole.Variant(whole.Reducers, whole.Simulation.Seed)
	plan.Simulation.Paths = min(max(whole.NominalPaths()/share, fewestPaths), whole.NominalPaths())
	fitted, err := p.bound(plan).Fit(ctx, engine.Estimates{})
	if err != nil {
		return nil, err
	}
	return fitted.Run(ctx, nil)
}

// plain is the pricer without Greeks, risk or bounds.
func (p Pricer) plain() Pricer {
	p.Options.Greeks, p.Options.Risk, p.Options.Bounds = false, false, false
	return p
}

// SpecOf is the spec that a run priced.
func SpecOf(run *engine.Run) *dsl.Spec {
	return (*dsl.Spec)(terms.Seal(run.Fitted.Plan.Checked.Terms))
}
