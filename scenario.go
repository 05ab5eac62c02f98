package mcdsl

import (
	"context"
	"errors"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/scenario"
	"github.com/mcdsl/mcdsl/registry"
)

// Solve finds the value at a path of the spec, such as "params.coupon", for which the price is the target. It searches
// outward from the spec's own value. The result is that of the solved spec, and has Solved set. If there is no such
// value, the error is an [InputError].
func Solve(ctx context.Context, reg *registry.Registry, spec *Spec, path string, target float64, options ...Option) (*Result, error) {
	pricer, err := newPricer(reg, options)
	if err != nil {
		return nil, err
	}
	return resultOf(pricer.Solve(ctx, spec, path, target))
}

// Prepared is a spec that is ready to be priced under other numbers. Goroutines may share one.
type Prepared struct {
	spec   *Spec
	pricer scenario.Pricer
}

// Prepare does once what need not be done for each price: it fits the surfaces, and chooses the reducers. All the
// prices are then on the same random numbers, so their differences are far quieter than they are. The first price
// compiles the programs, and later ones put their own numbers into them, unless those change a program's shape.
func Prepare(ctx context.Context, reg *registry.Registry, spec *Spec, options ...Option) (*Prepared, error) {
	pricer, err := newPricer(reg, options)
	if err != nil {
		return nil, err
	}
	pricer, err = pricer.Prepared(ctx, spec)
	if err != nil {
		return nil, err
	}
	return &Prepared{spec: spec, pricer: pricer}, nil
}

// Price is like the function [Price], for the prepared spec with some values replaced. Whatever was fitted from one
// of them is fitted again.
func (p *Prepared) Price(ctx context.Context, settings ...dsl.Setting) (*Result, error) {
	spec, err := p.spec.With(settings...)
	if err != nil {
		return nil, err
	}
	return resultOf(p.pricer.Price(ctx, spec))
}

func newPricer(reg *registry.Registry, options []Option) (scenario.Pricer, error) {
	s := gather(options)
	if s.repeats != 0 {
		return scenario.Pricer{}, errors.New("repeats are for Compare, not for Price")
	}
	return scenario.Pricer{Registry: reg, Options: s.run}, nil
}

// resultOf passes on a run's result, which is nil if there is no run, and its error.
func resultOf(run *engine.Run, err error) (*Result, error) {
	if run == nil {
		return nil, err
	}
	return &run.Priced.Result, err
}
