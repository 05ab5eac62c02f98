package model_test

import (
	"math"
	"slices"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/registry"
)

// These are settings for testkit.Base.
const (
	twoAssets = "market.assets={A: {spot: 100}, B: {spot: 50}}"
	// quarterly is a process in discrete time, with four periods a year.
	quarterly = "process={type: garch, omega: 0.001, alpha: [0.1, 0.05], beta: 0.7, periods: 4}"
)

func modelOf(spec *mcdsl.Spec) (*model.Model, error) {
	checked, err := engine.Check(mcdsl.NewRegistry(), spec)
	if err != nil {
		return nil, err
	}
	plan, err := checked.Plan(engine.Options{})
	if err != nil {
		return nil, err
	}
	return plan.Model, nil
}

// build is the model of testkit.Base with some settings.
func build(t *testing.T, sets ...string) *model.Model {
	t.Helper()
	m, err := modelOf(testkit.Spec(t, testkit.Base, sets...))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// onDraws simulates the one path that has the same normals in every step, so that all its values are constants.
func onDraws(m *model.Model, smoothing *model.Smoothing, normals ...float64) *model.Path {
	step := make([]registry.Vec, m.Grid.Drivers)
	for driver, z := range normals {
		step[driver] = registry.Const(z)
	}
	return m.Simulate(graph.New(), slices.Repeat([][]registry.Vec{step}, m.Last()), smoothing)
}

// payoffOn is the contract's payoff on such a path.
func payoffOn(m *model.Model, normals ...float64) float64 {
	return number(onDraws(m, nil, normals...).Of(m.Contract.Payoff.Amount))
}

// number is a constant's value, or NaN for any other node.
func number(r graph.Ref) float64 {
	if x, isConst := r.Value(); isConst {
		return x
	}
	return math.NaN()
}

// meanOf estimates a node's mean on a few seeded blocks of paths.
func meanOf(t *testing.T, m *model.Model, r graph.Ref) (mean, stdErr float64) {
	t.Helper()
	const paths = 1 << 15
	program, err := vm.Compile(m.Setup.Kernels, vm.Outputs(r))
	if err != nil {
		t.Fatal(err)
	}
	machine := program.NewMachine()
	machine.Seed(random.Root(1, random.Pricing))
	var seen stats.Moments
	for seen.N < paths {
		machine.Run(func(_ int, values []float64) bool {
			for _, value := range values {
				seen.Add(value)
			}
			return true
		})
	}
	return seen.Mean[0], seen.StdErr(0)
}

// equal checks a value that should be right but for rounding.
func equal(t *testing.T, what string, got, want float64) {
	t.Helper()
	testkit.Near(t, what, got, 1e-13, want, 1e-10)
}

func sameTimes(t *testing.T, got []float64, want ...float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }) {
		t.Errorf("the times are %v, want %v", got, want)
	}
}
