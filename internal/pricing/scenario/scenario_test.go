package scenario_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/scenario"
	"github.com/mcdsl/mcdsl/internal/testkit"
)

var (
	world   = testkit.Standard
	plugins = mcdsl.NewRegistry()
)

func withVol(vol float64) testkit.World {
	w := world
	w.Vol = vol
	return w
}

// Each target is the closed form's price at the root.
func TestSolveFindsTheRootInAFewWholePrices(t *testing.T) {
	const knockOut = "product.payoff=min(S[continuous]) > B ? max(S - K, 0) : 0"
	const butterfly = "product.payoff=max(2 - abs(S - K), 0)"
	cases := []struct {
		name, path   string
		sets         []string
		target, root float64
	}{
		{"strike", "params.K", nil, world.Call(117), 117},
		{"strike, plainly", "params.K", []string{"reducers=none"}, world.Call(83), 83},
		{"strike far out", "params.K", nil, world.Call(300), 300},
		{"from where nothing pays", "params.K", []string{"params.K=900", "reducers=none"}, world.Call(100), 100},
		{"vol", "process.vol", []string{"reducers=sobol"}, withVol(0.9).Call(100), 0.9},
		{"vol beside its limit", "process.vol", []string{"reducers=sobol"}, withVol(0.02).Call(100), 0.02},
		{"under a tolerance", "params.K", []string{"reducers=none", "simulation={tolerance: 0.05}"}, world.Call(90), 90},
		{"barrier", "params.B", []string{knockOut, "params.B=70"}, world.DownAndOutCall(100, 95), 95},
		{"from beyond the barrier", "params.B", []string{knockOut, "params.B=120"}, world.DownAndOutCall(100, 90), 90},
		{"digital", "params.K", []string{"product.payoff=S > K ? 1 : 0", "reducers=none"}, world.Digital(110), 110},
		{"coupon from zero", "params.c", []string{"product.payoff=S > K ? c : 0", "params.c=0"}, 3e6 * world.Digital(100), 3e6},
		{"pillar with a dot", "market.rate.1.5y", []string{"market.rate={1.5y: 1%}"}, world.Call(100), world.Rate},
		{"over a hump", "params.K", []string{butterfly, "params.K=200"}, world.Call(108) - 2*world.Call(110) + world.Call(112), 110},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			wholePrices := 0
			pricer := scenario.Pricer{Registry: plugins}
			pricer.Elsewhere = func(ctx context.Context, plan *engine.Plan, _ *dsl.Spec) (*engine.Run, error) {
				wholePrices++
				return plan.Price(ctx)
			}
			run, err := pricer.Solve(t.Context(), testkit.Spec(t, testkit.Base, c.sets...), c.path, c.target)
			if err != nil {
				t.Fatal(err)
			}
			solved := run.Priced.Solved
			testkit.Near(t, c.path, solved.Value, solved.StdErr, c.root, 1e-9)
			if math.Abs(run.Priced.Price-c.target) > max(run.Priced.StdErr, 1e-9*c.target) || wholePrices > 4 {
				t.Errorf("%d whole prices gave %v for %v", wholePrices, run.Priced.Price, c.target)
			}
		})
	}
}

func TestASolvedValuesErrorIsItsSpreadOverSeeds(t *testing.T) {
	const seeds, root = 60, 110
	var squares float64
	for seed := range seeds {
		spec := testkit.Spec(t, testkit.Base, "product.payoff=S > K ? 1 : 0", "reducers=none", fmt.Sprint("simulation.seed=", seed))
		r, err := mcdsl.Solve(t.Context(), plugins, spec, "params.K", world.Digital(root))
		if err != nil {
			t.Fatal(err)
		}
		score := (r.Solved.Value - root) / r.Solved.StdErr
		squares += score * score
	}
	if spread := math.Sqrt(squares / seeds); math.Abs(spread-1) > 3/math.Sqrt(2*seeds) {
		t.Errorf("the values spread over %.2f of their errors", spread)
	}
}

func TestSolveSaysWhyThereIsNoRoot(t *testing.T) {
	cases := []struct {
		path, set string
		target    float64
		words     string
	}{
		{"process.vol", "name=x", 200, "the nearest price is about"},
		{"params.K", "product.payoff=S + 0 * K", 50, "the price stays at"},
		{"params.K", "product.payoff=K > 120 ? S : 0", 50, "at 120 the price jumps"},
		{"params.K", "product.payoff=0 * K * S", 0, "also all around it"},
		{"product.schedules.dates.count", "name=x", 5, "count"},
		{"product.payoff", "name=x", 5, "not a single number"},
		{"params.k", "name=x", 5, "did you mean params.K"},
		{"params.K", "name=x", math.NaN(), "finite"},
	}
	for _, c := range cases {
		_, err := mcdsl.Solve(t.Context(), plugins, testkit.Spec(t, testkit.Base, c.set), c.path, c.target)
		if _, isInput := errors.AsType[*mcdsl.InputError](err); !isInput || !strings.Contains(err.Error(), c.words) {
			t.Errorf("%s with %s gave %v", c.path, c.set, err)
		}
	}
}

func TestASolvedSpecHasItsOwnGreeks(t *testing.T) {
	r, err := mcdsl.Solve(t.Context(), plugins, testkit.Spec(t, testkit.Base), "params.K", world.Call(120), mcdsl.WithGreeks())
	if err != nil {
		t.Fatal(err)
	}
	want := world.Greeks(func(w testkit.World) float64 { return w.Call(120) })["delta S"]
	testkit.Near(t, "delta", r.Greeks.Delta["S"].Value, r.Greeks.Delta["S"].StdErr, want, 1e-4)
}

// On the same paths a call's price is convex in its strike, however close the strikes are.
func TestASweepIsOnTheSameRandomNumbers(t *testing.T) {
	grid := scenario.Grid{{Path: "process.vol", From: 0.1, To: 0.3, Count: 3}, {Path: "params.K", From: 100, To: 100.4, Count: 5}}
	spec := testkit.Spec(t, testkit.Base, "reducers=none")
	points := slices.Collect(scenario.Pricer{Registry: plugins}.Sweep(t.Context(), spec, grid))
	if len(points) != 15 || !slices.Equal(points[8].Inputs, []float64{0.2, 100.3}) {
		t.Fatalf("the points are %v", points)
	}
	for row := range slices.Chunk(points, 5) {
		for i, p := range row {
			testkit.Near(t, "price", p.Priced.Price, p.Priced.StdErr, withVol(p.Inputs[0]).Call(p.Inputs[1]), 0)
			if i >= 2 && p.Priced.Price-2*row[i-1].Priced.Price+row[i-2].Priced.Price < 0 {
				t.Errorf("the price is not convex at %v", p.Inputs)
			}
		}
	}
}

func TestAPreparedSpecKeepsItsReducersWhileTheyApply(t *testing.T) {
	spec := testkit.Spec(t, testkit.Base, "product.payoff=max(mean(S[dates]) - K, 0)")
	prepared, err := mcdsl.Prepare(t.Context(), plugins, spec)
	if err != nil {
		t.Fatal(err)
	}
	price := func(settings ...dsl.Setting) *mcdsl.Result {
		r, err := prepared.Price(t.Context(), settings...)
		if err != nil {
			t.Fatal(err)
		}
		return r
	}
	own := price()
	if alone := testkit.Run(t, spec); own.Price != alone.Price {
		t.Errorf("it gives %v, and a run of its own %v", own.Price, alone.Price)
	}
	moved := price(dsl.Set("params.K", dsl.Number(130)))
	testkit.Near(t, "price", moved.Price, moved.StdErr, world.OnMeanOfThree(130, testkit.World.Call)/3, 1e-6)
	if !slices.Equal(moved.Reducers, own.Reducers) {
		t.Errorf("the reducers went from %v to %v", own.Reducers, moved.Reducers)
	}
	certain := price(dsl.Set("product.payoff", dsl.Text("K")))
	testkit.Near(t, "bond", certain.Price, certain.StdErr, 100*math.Exp(-world.Rate), 1e-12)
}
