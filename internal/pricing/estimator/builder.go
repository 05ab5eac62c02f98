package estimator

import (
	"context"
	"fmt"
	"maps"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/options"
	"github.com/mcdsl/mcdsl/registry"
)

// Builder makes estimators for one model, policy and seed.
type Builder struct {
	// Model is on the grid that its process alone needs.
	Model *model.Model
	// Decide is the exercise policy, or nil to use no right early.
	Decide model.Decider
	Seed   uint64
	// Paths is the size of the run, by which its pilots are sized.
	Paths   int
	Threads int
	// Pilots is read before any pilot is run, and gains what each one finds.
	Pilots Pilots
}

// Pilots is what pilot paths have shown. It is plain data, so that other machines need not run them again.
type Pilots struct {
	// Values are what reducers fitted, under their own keys.
	Values map[string][]float64
	// Trials are by the reducers that were tried.
	Trials map[string]Trial
}

// Clone returns pilots that know the same, and can learn more.
func (p Pilots) Clone() Pilots {
	clone := Pilots{Values: map[string][]float64{}, Trials: map[string]Trial{}}
	maps.Copy(clone.Values, p.Values)
	maps.Copy(clone.Trials, p.Trials)
	return clone
}

// remember returns what fit computes, calling it only if the key is new.
func (p Pilots) remember(key string, fit func() ([]float64, error)) ([]float64, error) {
	if values, known := p.Values[key]; known {
		return values, nil
	}
	values, err := fit()
	if err == nil {
		p.Values[key] = values
	}
	return values, err
}

// Refusal is a reducer's reason for not serving a problem. It unwraps to a fault in the spec.
type Refusal struct {
	Reason string
	fault  *source.Error
}

func (r *Refusal) Error() string { return r.fault.Error() }
func (r *Refusal) Unwrap() error { return r.fault }

func refuse(c Choice, cause error) error {
	fault := *c.Settings.Pos.Wrap(cause)
	reason := fault.Message
	fault.Message = c.Plugin.Name + " cannot serve here: " + reason
	return &Refusal{reason, &fault}
}

// Plain is the estimator with no reducer.
func (b Builder) Plain() *Estimator { return b.plainOn(b.Model) }

func (b Builder) plainOn(m *model.Model) *Estimator {
	return &Estimator{Model: m, seed: b.Seed, decide: b.Decide, removesTail: m.Tail() == model.RemovableTail}
}

// Wire builds some reducers and gives them their roles, without fitting their controls.
func (b Builder) Wire(ctx context.Context, choices []Choice) (*Estimator, error) {
	return b.wire(ctx, b.Model, choices, false)
}

// wire is Wire on a given grid. Where automatic is set, the reducers know that auto is asking.
func (b Builder) wire(ctx context.Context, m *model.Model, choices []Choice, automatic bool) (*Estimator, error) {
	e := b.plainOn(m)
	e.choices = choices
	if len(choices) == 0 {
		return e, nil
	}
	template := m.Plain()
	problem := b.problem(ctx, e, template, automatic)
	if !automatic {
		b.foresee(choices, *problem, template)
	}
	for _, c := range choices {
		reducer, err := e.build(c, problem)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if err != nil {
			return nil, refuse(c, err)
		}
		if steps := stepsWanted(m, c, reducer); steps > 0 && m == b.Model {
			finer, err := m.OnGrid(steps)
			if err != nil {
				return nil, err
			}
			return b.wire(ctx, finer, choices, automatic)
		}
		if err := e.assignRoles(c, reducer); err != nil {
			return nil, refuse(c, err)
		}
	}
	return e, nil
}

// stepsWanted is the steps a year that a reducer needs, or 0 if the model's grid will do.
func stepsWanted(m *model.Model, c Choice, reducer registry.Reducer) float64 {
	refiner, ok := reducer.(registry.Refiner)
	if !ok || m.Last() == 0 || m.Grid.Refined {
		return 0
	}
	defer model.Blame("reducer " + c.Plugin.Name)
	return refiner.StepsPerYear(m.Compiled.Horizon())
}

// build has a plugin make its reducer.
func (e *Estimator) build(c Choice, problem *registry.Problem) (registry.Reducer, error) {
	defer model.Blame("reducer " + c.Plugin.Name)
	var binding options.Binding
	for _, asset := range e.Model.Market.Assets {
		binding.Assets = append(binding.Assets, asset.Name)
	}
	problem.Omitted = c.Omitted
	reducer, err := c.Plugin.New(binding.Config(c.Settings), problem)
	if err != nil {
		return nil, err
	}
	e.descriptions = append(e.descriptions, reducer.Describe())
	e.Warnings = append(e.Warnings, binding.Warnings...)
	return reducer, nil
}

// assignRoles gives a reducer its roles. A conditioner changes how paths are simulated, and so which draws they read.
func (e *Estimator) assignRoles(c Choice, reducer registry.Reducer) error {
	err := e.roles.assign(c.Plugin.Name, reducer)
	if err == nil && e.roles.conditioner.is(c.Plugin.Name) {
		e.usedDraws = nil
		e.smoothing, err = e.Model.Smoothing()
	}
	return err
}

// problem shows reducers the estimator as far as it has been wired, and a plain path of its model.
func (b Builder) problem(ctx context.Context, e *Estimator, template *model.Path, automatic bool) *registry.Problem {
	const normalStreams = -1 // No probe's stream has this index.
	m, key := e.Model, random.Root(b.Seed, random.Probe)
	_, unconditional := m.Smoothing()
	var generator kernel.Generator
	return &registry.Problem{
		Path:          template.View(template.Settle(nil, nil)),
		Automatic:     automatic,
		Jumps:         m.Compiled.Jumps,
		Unconditional: unconditional,
		Fit: func(name string, fit func() ([]float64, error)) ([]float64, error) {
			// What a reducer fits depends on the grid, and on whether the last price is integrated out.
			return b.Pilots.remember(fmt.Sprint(name, " ", m.Last(), e.Smooths()), fit)
		},
		Normals: func(stream int, dst []float64) {
			key.Child(normalStreams).Child(stream).Seed(&generator)
			m.Setup.Kernels.Normals(dst, &generator)
		},
		Probe: func(draw func(registry.Source) registry.Draws) (registry.Probe, error) {
			return e.probe(ctx, key, draw)
		},
	}
}

// probe compiles the weighted payoff as a function of a reducer's own draws.
func (e *Estimator) probe(ctx context.Context, key random.Key, draw func(registry.Source) registry.Draws) (registry.Probe, error) {
	g := graph.New()
	draws := draw(e.source(g))
	total := e.follow(g, e.Model, draws.Normals).Ledger.Total
	program, err := e.Model.Setup.Program(vm.Outputs(graph.Mul(total, graph.Ref(draws.Weight))))
	if err != nil {
		return nil, err
	}
	machine := program.NewMachine()
	payoffs := make([]float64, vm.Block)
	keep := func(_ int, values []float64) bool {
		copy(payoffs, values)
		return true
	}
	return func(stream int, fill func(int, []float64)) ([]float64, error) {
		machine.Columns = fill
		machine.Seed(key.Child(stream))
		machine.Run(keep)
		return payoffs, ctx.Err()
	}, nil
}
