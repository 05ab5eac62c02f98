// Package mcdsl prices derivatives by Monte Carlo, from short YAML specs.
//
//	reg := mcdsl.NewRegistry()
//	spec, err := mcdsl.Load("asian.yaml")
//	result, err := mcdsl.Price(ctx, reg, spec)
//
// Package dsl builds and changes specs in Go, package registry defines plugins, and package result
// describes what a run reports.
package mcdsl

import (
	"context"
	"errors"
	"fmt"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/explain"
	"github.com/mcdsl/mcdsl/processes"
	"github.com/mcdsl/mcdsl/products"
	"github.com/mcdsl/mcdsl/reducers"
	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/result"
)

type (
	// Spec is a checked spec. It never changes; its With method makes changed copies.
	Spec = dsl.Spec
	// Result is a price and what is known about it.
	Result = result.Result
	// Progress is the state of a run.
	Progress = result.Progress
	// Timeline is a spec's dates, with what is read and done on each.
	Timeline = products.Timeline
	// Comparison is one spec priced with many reducers.
	Comparison = result.Comparison
	// ModelComparison is one product priced under several models of the same surfaces.
	ModelComparison = result.ModelComparison
	// InputError is a fault in a spec, with its File, Line and Column. Reach it with errors.As.
	InputError = dsl.Error
)

// NewRegistry returns the built-in processes, rates and reducers. Add your own to it. One registry can serve any
// number of calls at once.
func NewRegistry() *registry.Registry {
	reg := new(registry.Registry)
	var err error
	for _, plugin := range processes.All() {
		err = errors.Join(err, reg.AddProcess(plugin))
	}
	for _, plugin := range processes.Rates() {
		err = errors.Join(err, reg.AddRates(plugin))
	}
	for _, plugin := range reducers.All() {
		err = errors.Join(err, reg.AddReducer(plugin))
	}
	if err != nil {
		panic(err) // the built-ins are fixed, so any test finds this
	}
	return reg
}

// Load reads a spec from a file, and the files that it names. What depends on the registry, such as the
// process's options, is checked by Check and Price.
func Load(path string, options ...dsl.Option) (*Spec, error) {
	return explained(dsl.Load(path, options...))
}

// Parse reads a spec from bytes. It opens no file unless given dsl.WithFS or dsl.WithDisk.
func Parse(data []byte, options ...dsl.Option) (*Spec, error) {
	return explained(dsl.Parse(data, options...))
}

func explained(spec *Spec, err error) (*Spec, error) {
	if err != nil {
		return nil, engine.Explain(NewRegistry(), err)
	}
	return spec, nil
}

// Option changes how a run is made, or what it reports. None changes the price.
type Option struct{ apply func(*settings) }

// settings is what options can change.
type settings struct {
	run     engine.Options
	repeats int
}

func gather(options []Option) settings {
	var s settings
	for _, option := range options {
		if option.apply != nil {
			option.apply(&s)
		}
	}
	return s
}

// WithThreads sets the number of threads. The default, and 0, is one for each core.
func WithThreads(n int) Option { return Option{func(s *settings) { s.run.Threads = n }} }

// WithGreeks adds Greeks to the result.
func WithGreeks() Option { return Option{func(s *settings) { s.run.Greeks = true }} }

// WithRisk adds the price's derivative by every number of the spec's params, market and process to the result.
func WithRisk() Option { return Option{func(s *settings) { s.run.Risk = true }} }

// WithBounds adds the dual bound to the result of a product with one exercise right.
func WithBounds() Option { return Option{func(s *settings) { s.run.Bounds = true }} }

// WithProgress has report called as the run goes on: often, one call at a time, from any goroutine.
func WithProgress(report func(Progress)) Option {
	return Option{func(s *settings) { s.run.Progress = report }}
}

// WithRepeats has Compare run each estimator on n seeds, to set its spread beside the error that it claims.
func WithRepeats(n int) Option { return Option{func(s *settings) { s.repeats = n }} }

// Check finds a spec's faults without pricing it, and returns its timeline.
func Check(ctx context.Context, reg *registry.Registry, spec *Spec) (*Timeline, error) {
	plan, err := engine.Open(reg, spec, engine.Options{})
	if err != nil {
		return nil, err
	}
	return explain.Timeline(ctx, plan)
}

// Price runs a spec. If ctx ends first, it returns ctx's error, and with it the estimate so far, marked
// Partial, if there is one.
func Price(ctx context.Context, reg *registry.Registry, spec *Spec, options ...Option) (*Result, error) {
	pricer, err := newPricer(reg, options)
	if err != nil {
		return nil, err
	}
	return resultOf(pricer.Price(ctx, spec))
}

// Compare prices a spec with no reducer, with each that applies and their useful pairs, with its own, and with auto.
func Compare(ctx context.Context, reg *registry.Registry, spec *Spec, options ...Option) (*Comparison, error) {
	s := gather(options)
	if !s.run.IsPlain() {
		return nil, errors.New("a comparison is of prices alone; ask Price for anything more")
	}
	if s.repeats < 0 || s.repeats > explain.MaxRepeats {
		return nil, fmt.Errorf("repeats must be from 1 to %d", explain.MaxRepeats)
	}
	plan, err := engine.Open(reg, spec, s.run)
	if err != nil {
		return nil, err
	}
	comparison, _, err := explain.Compare(ctx, plan, s.repeats)
	return comparison, err
}

// CompareModels prices a spec's product under gbm, local_vol, heston, and slv at a few mixings, all on the spec's
// surfaces. The correlations of its own process carry over, and so does any parameter of Heston's that it fixes.
func CompareModels(ctx context.Context, reg *registry.Registry, spec *Spec, options ...Option) (*ModelComparison, error) {
	s := gather(options)
	if !s.run.IsPlain() || s.repeats != 0 {
		return nil, errors.New("a comparison of models is of prices alone")
	}
	return explain.CompareModels(ctx, reg, spec, s.run)
}

// Fit fits a spec's process to each asset's vol surface, and sets the model's vols beside the quotes. The spec needs no
// product. It is an error if the process uses no surface.
func Fit(ctx context.Context, reg *registry.Registry, spec *Spec) (*result.Fit, error) {
	checked, err := engine.Check(reg, spec)
	if err != nil {
		return nil, err
	}
	calibrated, err := checked.Calibrate(ctx)
	if err != nil {
		return nil, err
	}
	return &calibrated.Fit, nil
}
