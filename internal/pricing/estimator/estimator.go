// Package estimator wires variance reducers to a model. It gives each reducer the roles that it can play, fits
// what they need on pilot paths, and chooses among them for auto. It names no process and no reducer.
//
// A [Builder] makes an [Estimator], whose samples are nodes of a graph for package sampling to run.
package estimator

import (
	"context"
	"errors"
	"strings"

	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/options"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/registry"
)

// Choice is a reducer with its settings.
type Choice struct {
	Plugin   registry.ReducerPlugin
	Settings *options.Settings
	// Omitted is the families of the reducer's controls that auto does without.
	Omitted []string
}

// Estimator is a model wired to a set of reducers. It does not change once its Builder has returned it.
type Estimator struct {
	// Model is on a finer grid than the Builder's if a reducer asked for one.
	Model *model.Model
	// Warnings come from the reducers and their pilots.
	Warnings []string
	// MeanError is how far the errors of the controls' means may move the price.
	MeanError float64

	seed      uint64
	decide    model.Decider
	choices   []Choice
	roles     roles
	smoothing *model.Smoothing
	// descriptions has each reducer's account of how it was set up.
	descriptions []string

	// coefficients weight the controls, unless a combiner takes them.
	coefficients []float64
	// unexplained is the likely size of an outcome that the controls miss, if there can be one.
	unexplained float64
	// rareVariance is what outcomes too rare for a pilot add to one sample's variance, where that was sought.
	rareVariance float64
	// removesTail is set if a heavy tail is taken from the forwards rather than from the paths.
	removesTail bool
	// usedDraws marks, by step and driver, those that the payoff reads. It is filled when a sampler first asks.
	usedDraws []bool
	// finer is nil unless the draws are those of another estimator, joined for this one's longer steps.
	finer *Estimator
	// spared may be nil.
	spared *spareTrace
}

// Names lists the reducers.
func (e *Estimator) Names() []string {
	names := []string{}
	for _, c := range e.choices {
		names = append(names, c.Plugin.Name)
	}
	return names
}

// Omitted lists the families of controls that auto does without.
func (e *Estimator) Omitted() []string {
	if len(e.choices) == 0 {
		return nil
	}
	return e.choices[0].Omitted
}

// Method describes the reducers as they were set up, such as "sobol + control(geometric)".
func (e *Estimator) Method() string {
	if len(e.descriptions) == 0 {
		return "none"
	}
	return strings.Join(e.descriptions, " + ")
}

// Smooths reports whether the last price is integrated out.
func (e *Estimator) Smooths() bool { return e.smoothing != nil }

// Compile makes a measure of values that were built on the estimator's draws.
func (e *Estimator) Compile(outputs sampling.Outputs) (*sampling.Measure, error) {
	setup := e.Model.Setup
	source := sampling.Source{Kernels: setup.Kernels, Programs: setup.Programs, Seed: e.seed, Given: e.Model.Given}
	if sampler := e.roles.sampler; sampler != nil {
		source.Sampler, source.SamplerName = sampler.role, sampler.culprit()
	}
	return sampling.Compile(source, outputs)
}

// Run adds a batch of one of the estimator's measures to a tally. If a value is not a number, the error names
// the expression and the date at fault.
func (e *Estimator) Run(
	ctx context.Context, runner *sampling.Runner, b sampling.Batch, tally *sampling.Tally, progress func(done float64),
) error {
	err := runner.Run(ctx, b, tally, progress)
	if bad, ok := errors.AsType[sampling.NotFiniteError](err); ok {
		return e.Diagnose(ctx, bad.Batch)
	}
	return err
}
