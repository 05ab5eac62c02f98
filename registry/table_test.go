package registry_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/registry"
)

func ExampleVec_LookUp() {
	vols := registry.NewTable(-1, 1, []float64{0.35, 0.2, 0.25})
	for _, x := range []float64{-2, -0.5, 0.5} {
		vol, _ := registry.Const(x).LookUp(vols).Constant()
		fmt.Printf("%.3f\n", vol)
	}
	// Output:
	// 0.350
	// 0.275
	// 0.225
}

// priceWith prices Base with a function called table.
func priceWith(t *testing.T, table func() registry.Table, sets ...string) (*mcdsl.Result, error) {
	t.Helper()
	reg := mcdsl.NewRegistry()
	apply := func(args []registry.Vec) registry.Vec { return args[0].LookUp(table()) }
	if err := reg.AddFunction(registry.Function{Name: "table", Arity: 1, Apply: apply}); err != nil {
		t.Fatal(err)
	}
	return mcdsl.Price(t.Context(), reg, testkit.Spec(t, testkit.Base, sets...), mcdsl.WithThreads(1))
}

func TestATabulatedButterflyIsWorthItsThreeCalls(t *testing.T) {
	butterfly := func() registry.Table { return registry.NewTable(80, 120, []float64{0, 20, 0}) }
	w := testkit.Standard
	want := w.Call(80) - 2*w.Call(100) + w.Call(120)
	for _, reducers := range []string{"none", "control", "conditional", "auto"} {
		r, err := priceWith(t, butterfly, "product.payoff=table(S)", "reducers="+reducers, "simulation.paths=16384")
		if err != nil {
			t.Fatal(err)
		}
		testkit.Near(t, "the price under "+reducers, r.Price, r.StdErr, want, 1e-9)
	}
}

func TestATabulatedPutIsExercisedAsOnALattice(t *testing.T) {
	put := func() registry.Table { return registry.NewTable(0, 110, []float64{110, 0}) }
	r, err := priceWith(t, put, "product.payoff=table(S)", "product.exercise={dates: dates}")
	if err != nil {
		t.Fatal(err)
	}
	want := testkit.Standard.Lattice(func(price float64) float64 { return max(110-price, 0) }, 3, 300)
	testkit.Near(t, "the price", r.Price, r.StdErr, want, 1e-3)
}

func TestTheMeanOfATableMissesNoNarrowPeak(t *testing.T) {
	peak := registry.NewTable(100.3, 100.32, []float64{0, 0.01, 0})
	w := testkit.World{Spot: 100, Vol: 0.2, Years: 1}
	want := w.Call(100.3) - 2*w.Call(100.31) + w.Call(100.32)
	got, ok := registry.NewProfile(func(price registry.Vec) registry.Vec { return price.LookUp(peak) }).Mean(100, 0.04)
	if !ok || math.Abs(got/want-1) > 1e-6 {
		t.Errorf("the mean is %g (%v), want %g", got, ok, want)
	}
}

func TestABadTableIsAnErrorThatNamesItsPlugin(t *testing.T) {
	for words, table := range map[string]func() registry.Table{
		"finite values":        func() registry.Table { return registry.NewTable(0, 1, []float64{1, math.NaN()}) },
		"not made by NewTable": func() registry.Table { return registry.Table{} },
	} {
		_, err := priceWith(t, table, "product.payoff=table(S)")
		if err == nil || !strings.Contains(err.Error(), words) || !strings.Contains(err.Error(), "function table") {
			t.Errorf("the error is %v, want one about %q", err, words)
		}
	}
}
