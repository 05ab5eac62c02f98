package engine

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/options"
	"github.com/mcdsl/mcdsl/registry"
)

// estimator is a model wired to a set of reducers.
type estimator struct {
	model     *model.Model
	decide    model.Decider
	smoothing *model.Smoothing
	choices   []choice
	method    []string
	warnings  []string

	sampler     *member[registry.Sampler]
	mirrors     []member[registry.Mirror]
	reweighter  *member[registry.Reweighter]
	conditioner *member[registry.Conditioner]
	controllers []member[registry.Controller]
	combiner    *member[registry.Combiner]
	tuner       *member[registry.Tuner]

	coefficients []float64 // of linear controls
	// unexplained is the likely size of an outcome that the controls miss, if there can be one.
	unexplained float64
	used        []bool // by step and driver, once a sampler has asked
}

func (e *estimator) names() []string {
	names := []string{}
	for _, c := range e.choices {
		names = append(names, c.plugin.Name)
	}
	return names
}

func (e *estimator) describe() string {
	if len(e.method) == 0 {
		return "none"
	}
	return strings.Join(e.method, " + ")
}

const cannotServe = " cannot serve here: "

// refuse places a reducer's reason for not serving a problem.
func refuse(c choice, err error) error {
	placed := *c.settings.Pos.Wrap(err)
	placed.Message = c.plugin.Name + cannotServe + placed.Message
	return &placed
}

// wire builds the chosen reducers for the session's problem.
func (s *Session) wire(ctx context.Context, choices []choice, automatic bool) (*estimator, error) {
	return s.wireOn(ctx, s.model, choices, automatic)
}

func (s *Session) wireOn(ctx context.Context, m *model.Model, choices []choice, automatic bool) (*estimator, error) {
	e := &estimator{model: m, decide: s.decide, choices: choices}
	if len(choices) == 0 {
		return e, nil
	}
	template := m.Plain()
	problem := s.problem(ctx, e, automatic)
	problem.Path = template.View(template.Settle(nil, nil))
	for _, c := range choices {
		reducer, err := e.build(c, problem)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		} else if err != nil {
			return nil, refuse(c, err)
		}
		if refiner, ok := reducer.(registry.Refiner); ok && m == s.model && m.Grid.Last() > 0 {
			steps := model.Ask("reducer "+c.plugin.Name, func() float64 { return refiner.StepsPerYear(m.Compiled.Horizon()) })
			if steps > 0 && !m.Grid.Refined {
				if m, err = m.OnGrid(steps); err != nil {
					return nil, err
				}
				return s.wireOn(ctx, m, choices, automatic)
			}
		}
		if err := e.enlist(c.plugin.Name, reducer); err != nil {
			return nil, refuse(c, err)
		}
		if e.conditioner != nil && e.smoothing == nil {
			e.used = nil
			if e.smoothing, err = m.Smoothing(); err != nil {
				return nil, refuse(c, err)
			}
		}
	}
	return e, nil
}

func (e *estimator) build(c choice, problem *registry.Problem) (registry.Reducer, error) {
	defer model.Blame("reducer " + c.plugin.Name)
	var binding options.Binding
	for _, asset := range e.model.Market.Assets {
		binding.Assets = append(binding.Assets, asset.Name)
	}
	reducer, err := c.plugin.New(binding.Config(c.settings), problem)
	if err == nil {
		e.method, e.warnings = append(e.method, reducer.Describe()), append(e.warnings, binding.Warnings...)
	}
	return reducer, err
}

// problem shows reducers the estimator as far as it has been wired.
func (s *Session) problem(ctx context.Context, e *estimator, automatic bool) *registry.Problem {
	m, key := e.model, random.Root(s.setup.Terms.Simulation.Seed, random.Probe)
	_, unconditional := m.Smoothing()
	var generator kernel.Generator
	return &registry.Problem{
		Automatic: automatic, Jumps: m.Compiled.Jumps, Unconditional: unconditional,
		Fit: func(name string, fit func() ([]float64, error)) ([]float64, error) {
			return s.remember(fmt.Sprint(name, " ", m.Grid.Last(), e.conditioner != nil), fit)
		},
		Normals: func(stream int, dst []float64) {
			key.Child(-1).Child(stream).Seed(&generator)
			m.Setup.Kernels.Normals(dst, &generator)
		},
		Probe: func(draw func(registry.Source) registry.Draws) (registry.Probe, error) {
			g := graph.New()
			draws := draw(e.source(g))
			total := e.follow(g, m, draws.Normals, false).ledger.Total
			program, err := vm.Compile(m.Setup.Kernels, vm.Outputs(graph.Mul(total, graph.Ref(draws.Weight))))
			if err != nil {
				return nil, err
			}
			machine, payoffs := program.NewMachine(), make([]float64, vm.Block)
			return func(stream int, fill func(int, []float64)) ([]float64, error) {
				machine.Columns = fill
				machine.Seed(key.Child(stream))
				machine.Run(func(_ int, values []float64) bool { return copy(payoffs, values) > 0 })
				return payoffs, ctx.Err()
			}, nil
		},
	}
}

// source is the model's, knowing which draws the payoff reads.
func (e *estimator) source(g *graph.Graph) registry.Source {
	src := e.model.Source(g)
	src.Uses = func(step, driver int) bool {
		if e.used == nil {
			scratch := graph.New()
			normals := e.model.Source(scratch).Plain().Normals
			cone := graph.ConeOf([]graph.Ref{e.follow(scratch, e.model, normals, false).ledger.Total})
			for _, z := range slices.Concat(normals...) {
				e.used = append(e.used, cone.Has(graph.Ref(z)))
			}
		}
		return e.used[step*src.Drivers+driver]
	}
	return src
}
