package registry_test

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/processes"
	"github.com/mcdsl/mcdsl/reducers"
	"github.com/mcdsl/mcdsl/registry"
)

// Operations on constants fold at once, which makes a plugin's arithmetic easy to test.
func ExampleVec() {
	price := registry.Const(100).Grow(1.1, registry.Const(0))
	payoff, _ := price.Shift(-105).Max(registry.Const(0)).Constant()
	fmt.Printf("%.2f\n", payoff)
	// Output: 5.00
}

func ExampleProfile_Mean() {
	call := registry.NewProfile(func(price registry.Vec) registry.Vec { return price.Shift(-100).Max(registry.Const(0)) })
	mean, _ := call.Mean(100, 0.2*0.2)
	fmt.Printf("%.4f\n", mean)
	// Output: 7.9656
}

func first(args []registry.Vec) registry.Vec { return args[0] }

func TestBadPluginsAreRefused(t *testing.T) {
	reg, gbm, reducer := mcdsl.NewRegistry(), processes.All()[0], reducers.All()[0]
	renamed := func(name string, options ...registry.Option) registry.ProcessPlugin {
		return registry.ProcessPlugin{Name: name, Options: options, New: gbm.New}
	}
	for what, err := range map[string]error{
		"a taken name": reg.AddProcess(renamed("GBM")), "a name with a comma": reg.AddProcess(renamed("a,b")), "no constructor": reg.AddProcess(registry.ProcessPlugin{Name: "a"}),
		"an option named type": reg.AddProcess(renamed("a", registry.Option{Name: "type"})), "no choices": reg.AddProcess(renamed("a", registry.Option{Name: "b", Kind: registry.Choice})),
		"a reducer twice": reg.AddReducer(reducer), "auto": reg.AddReducer(registry.ReducerPlugin{Name: "auto", New: reducer.New}),
		"a built-in function": reg.AddFunction(registry.Function{Name: "max", Arity: 1, Apply: first}), "no arity": reg.AddFunction(registry.Function{Name: "f", Apply: first}),
	} {
		if err == nil {
			t.Errorf("%s was accepted", what)
		}
	}
}

func TestOneRegistryServesConcurrentCalls(t *testing.T) {
	reg, spec := mcdsl.NewRegistry(), testkit.Spec(t, testkit.Base, testkit.Heston, "product.exercise={dates: dates}", "simulation.paths=16384")
	want := testkit.Run(t, spec).Price
	var calls sync.WaitGroup
	for i := range 4 {
		calls.Go(func() {
			addErr := reg.AddFunction(registry.Function{Name: fmt.Sprint("f", i), Arity: 1, Apply: first})
			if r, err := mcdsl.Price(t.Context(), reg, spec); err != nil || addErr != nil || r.Price != want {
				t.Errorf("got %+v, with %v and %v", r, err, addErr)
			}
		})
	}
	calls.Wait()
}

// faulty is a process and a reducer that panics in one method.
type faulty string

func (f faulty) trip(method string) {
	if string(f) == method {
		panic("in " + method)
	}
}

func (f faulty) Drivers() int     { f.trip("Drivers"); return 1 }
func (f faulty) Describe() string { f.trip("Describe"); return "faulty" }

func (f faulty) Start() registry.State {
	f.trip("Start")
	return registry.State{Prices: []registry.Vec{registry.Const(100)}}
}

func (f faulty) Step(s registry.State, step registry.Step) registry.State {
	if f.trip("Step"); f == "a short state" {
		return registry.State{}
	}
	return registry.State{Prices: []registry.Vec{s.Prices[0].Add(step.Normals[0])}}
}

func (f faulty) Groups(int) (size, fewest int) { f.trip("Groups"); return 1, 2 }

func (f faulty) Draw(src registry.Source) registry.Draws {
	f.trip("Draw")
	return src.Build(func(step, _ int) registry.Vec { return src.Column(0, step) })
}

func (f faulty) NewFiller() registry.Filler {
	f.trip("NewFiller")
	return func(*registry.Block, int, []float64) { f.trip("Filler") }
}

func TestAPluginsPanicBecomesAnErrorThatNamesIt(t *testing.T) {
	for culprit, methods := range map[string][]faulty{
		"process shaky": {"NewProcess", "Drivers", "Start", "Step", "a short state"}, "function odd": {"Apply"},
		"reducer flaky": {"NewReducer", "Describe", "Groups", "Draw", "NewFiller", "Filler"},
	} {
		for _, f := range methods {
			var reg registry.Registry
			err := errors.Join(
				reg.AddProcess(registry.ProcessPlugin{Name: "shaky", New: func(registry.Config, registry.Market) (registry.Process, error) { f.trip("NewProcess"); return f, nil }}),
				reg.AddReducer(registry.ReducerPlugin{Name: "flaky", New: func(registry.Config, *registry.Problem) (registry.Reducer, error) {
					f.trip("NewReducer")
					return f, nil
				}}),
				reg.AddFunction(registry.Function{Name: "odd", Arity: 1, Apply: func(args []registry.Vec) registry.Vec { f.trip("Apply"); return args[0] }}),
			)
			if err == nil {
				_, err = mcdsl.Price(t.Context(), &reg, testkit.Spec(t, testkit.Base, "process={type: shaky}", "reducers=flaky", "product.payoff=odd(S)"))
			}
			if _, blamesInput := errors.AsType[*mcdsl.InputError](err); err == nil || blamesInput || !strings.Contains(err.Error(), culprit) {
				t.Errorf("a panic in %s gave %v", f, err)
			}
		}
	}
}
