package scenario_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/scenario"
	"github.com/mcdsl/mcdsl/internal/testkit"
)

const smile = "market.assets.S.surface={strikes: [80, 100, 120], vols: {1y: [26%, 22%, 20%]}}"

// manyAssets has enough of them for their normals to be mixed by one operation.
func manyAssets() []string {
	sets := []string{"process={type: gbm, vol: 25%, correlation: 0.3}", "product.define={X: mean(spots)}"}
	for i := range 8 {
		sets = append(sets, fmt.Sprintf("market.assets.A%d={spot: %d}", i, 96+i))
	}
	return sets
}

// randomSpec is settings for Base, and the values that each of some paths may take. Many of those fold an operation
// away, or make two constants one.
func randomSpec(t *rapid.T) (sets []string, values map[string][]float64) {
	values = map[string][]float64{
		"params.K": {100, 101, 90, 0, 1}, "params.c": {0, 1, 2, 100, 0.5, -1}, "params.d": {0, 1, 2, 90, 100},
		"market.rate": {0, 0.02, 0.05}, "market.assets.S.yield": {0, 0.02, 0.05}, "market.assets.S.spot": {100, 101, 90},
	}
	sets = []string{"params={K: 95, c: 3, d: 4}", "product.define={X: S}", "simulation={paths: 4096, steps: 4}"}
	switch rapid.IntRange(0, 4).Draw(t, "process") {
	case 0:
		values["process.vol"] = []float64{0, 0.01, 0.05, 0.25, 1}
	case 1:
		sets = append(sets, testkit.Heston)
		values["process.rho"] = []float64{0, -0.5, 1}
		values["process.v0"] = []float64{0.06, 0.05}
	case 2:
		sets = append(sets, smile, "process={type: local_vol}")
	case 3:
		sets = append(sets, manyAssets()...)
		values["process.correlation"] = []float64{0, 0.2, 0.5, 1}
	default:
		sets = append(sets, "market.assets.S.dividends={5m: 2}")
		values["market.assets.S.dividends.5m"] = []float64{1, 2, 3}
	}
	term := rapid.SampledFrom([]string{
		"max(X - K, 0)", "max(K - mean(X[dates]), 0)", "c * X + d * X", "(X > K ? c : d)", "max(X - d, 0) * c",
		"(min(S[continuous]) > K - 20 ? c : d)", "(X / 100) ^ min(c, 3)", "(c > d ? X : K)",
	})
	sets = append(sets, "product.payoff=(c + d + K) / 100 + "+term.Draw(t, "first")+" + "+term.Draw(t, "second"))
	feature := rapid.SampledFrom([]string{
		"name=plain", "product.events=[{dates: dates, when: X > K + 10, pay: 12 + c, stop: true}]",
		"product.exercise={dates: dates, value: 'max(K - X, 0) * c'}", "product.outputs={above: X > K}",
	})
	reducers := rapid.SampledFrom([]string{"auto", "none", "sobol", "[antithetic, control]", "importance", "stratified"})
	return append(sets, feature.Draw(t, "feature"), "reducers="+reducers.Draw(t, "reducers")), values
}

// account is all that a price reports but its time. JSON has the digits that tell any two numbers apart.
func account(run *engine.Run, err error) string {
	if err != nil {
		return err.Error()
	}
	run.Priced.Seconds = 0
	text, err := json.Marshal(run.Priced.Result)
	return fmt.Sprint(string(text), err, *run.Priced.PriceError)
}

// series is a random spec's settings, and some changes that are made to it one on top of another.
type series struct {
	sets, changes []string
	greeks        bool
}

func randomSeries(t *rapid.T) series {
	sets, values := randomSpec(t)
	s := series{sets: sets, greeks: rapid.IntRange(0, 7).Draw(t, "greeks") == 3}
	for range 3 {
		path := rapid.SampledFrom(slices.Sorted(maps.Keys(values))).Draw(t, "path")
		s.changes = append(s.changes, fmt.Sprint(path, "=", rapid.SampledFrom(values[path]).Draw(t, "value")))
	}
	return s
}

var seriesCount = flag.Int("series", 24, "how many random specs to reprice")

// The changed specs are priced all at once, after the spec itself.
func TestAPreparedPriceHasTheBitsOfOneThatIsCompiledAfresh(t *testing.T) {
	priced := 0
	for seed := range *seriesCount {
		s := rapid.Custom(randomSeries).Example(seed)
		var specs []*dsl.Spec
		for n := range len(s.changes) + 1 {
			specs = append(specs, testkit.Spec(t, testkit.Base, slices.Concat(s.sets, s.changes[:n])...))
		}
		options := engine.Options{Threads: 1, Greeks: s.greeks}
		prepared, err := scenario.Pricer{Registry: plugins, Options: options}.Prepared(t.Context(), specs[0])
		if err != nil {
			t.Fatal(err)
		}
		got := make([]string, len(specs))
		got[0] = account(prepared.Price(t.Context(), specs[0]))
		var running sync.WaitGroup
		for i := 1; i < len(specs); i++ {
			running.Go(func() { got[i] = account(prepared.Price(t.Context(), specs[i])) })
		}
		running.Wait()

		afresh := prepared
		afresh.Options = options
		for i, spec := range specs {
			run, err := afresh.Price(t.Context(), spec)
			if want := account(run, err); got[i] != want {
				t.Fatalf("price %d of %+v is\n%s\nand afresh\n%s", i, s, got[i], want)
			}
			if err == nil {
				priced++
			}
		}
	}
	if priced < *seriesCount {
		t.Errorf("only %d prices were not refused", priced)
	}
}

func compilationsOf(work func()) int64 {
	before := vm.Compilations()
	work()
	return vm.Compilations() - before
}

func TestAPreparedSpecIsNotCompiledAgain(t *testing.T) {
	const asian, put = "product.payoff=max(mean(S[dates]) - K, 0)", "product.payoff=max(K - S, 0)"
	cases := map[string][]string{
		"european":    {"reducers=none"},
		"asian":       {asian, "product.schedules.dates={count: 12}", "reducers=[sobol, control]"},
		"autocall":    {smile, "process={type: local_vol}", put, "product.events=[{dates: dates, when: S > K, pay: 5, stop: true}]"},
		"heston":      {testkit.Heston, asian},
		"basket":      append(manyAssets(), "product.payoff=max(X - K, 0)"),
		"bermudan":    {put, "product.exercise={dates: dates}"},
		"regression":  {put, "product.exercise={dates: dates, degree: 3}"},
		"importance":  {"reducers=importance"},
		"with output": {"reducers=none", "product.outputs={above: S > K}"},
	}
	for name, sets := range cases {
		prepared, err := mcdsl.Prepare(t.Context(), plugins, testkit.Spec(t, testkit.Base, append(sets, "simulation.paths=4096")...))
		if err != nil {
			t.Fatal(err)
		}
		price := func(strike, spot, rate float64) {
			_, err := prepared.Price(t.Context(), dsl.Set("params.K", dsl.Number(strike)),
				dsl.Set("market.assets.S.spot", dsl.Number(spot)), dsl.Set("market.rate", dsl.Number(rate)))
			if err != nil {
				t.Fatal(err)
			}
		}
		first := compilationsOf(func() { price(102, 101, 0.04) })
		later := compilationsOf(func() {
			price(103, 101, 0.04)
			price(102, 101.5, 0.04)
			price(102, 101, 0.041)
		})
		if first == 0 || later != 0 {
			t.Errorf("%s: the first price compiled %d programs, and the later ones %d", name, first, later)
		}
	}
}

func TestASweepAndASolveCompileNoMoreThanOnePrice(t *testing.T) {
	spec := testkit.Spec(t, testkit.Base, "product.payoff=max(mean(S[dates]) - K, 0)", "reducers=[antithetic, control]")
	pricer := scenario.Pricer{Registry: plugins}
	one := compilationsOf(func() { testkit.Run(t, spec) })
	sweep := compilationsOf(func() {
		for point := range pricer.Sweep(t.Context(), spec, scenario.Grid{{Path: "params.K", From: 90, To: 110, Count: 9}}) {
			if point.Err != nil {
				t.Error(point.Err)
			}
		}
	})
	solve := compilationsOf(func() {
		if _, err := pricer.Solve(t.Context(), spec, "params.K", 6); err != nil {
			t.Error(err)
		}
	})
	if sweep > one || solve > one {
		t.Errorf("a price compiles %d programs, a sweep %d and a solve %d", one, sweep, solve)
	}
}
