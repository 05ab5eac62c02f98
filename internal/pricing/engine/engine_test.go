package engine_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	. "github.com/mcdsl/mcdsl/internal/testkit"
)

const asian = "product.payoff=max(mean(S[dates]) - K, 0)"

func TestThreadsAndKernelsChangeNoBit(t *testing.T) {
	for _, sets := range [][]string{
		{asian}, {asian, "reducers=moment_matching,control"}, {asian, "reducers=importance,stratified,antithetic"}, {Heston},
		{"product.exercise={dates: dates}", Heston, "reducers=none"}, {"product.payoff=max(S[continuous]) ^ 1.5", "simulation.tolerance=1"},
	} {
		spec := Spec(t, Base, append(sets, "simulation.paths=20001")...)
		var first *mcdsl.Result
		for threads, set := range append(kernel.Available(), kernel.Available()[0]) {
			t.Setenv("MCDSL_KERNELS", set.Name())
			r := Run(t, spec, mcdsl.WithThreads(1+2*threads), mcdsl.WithGreeks())
			if r.Kernels != set.Name() {
				t.Errorf("asked for %s, ran on %s", set.Name(), r.Kernels)
			}
			if r.Kernels, r.Seconds = "", 0; first == nil {
				first = r
			} else if !reflect.DeepEqual(r, first) {
				t.Errorf("%v on %s with %d threads gives %v, not %v", sets, set.Name(), 1+2*threads, r.Price, first.Price)
			}
		}
		if plain := Run(t, spec); plain.Price != first.Price {
			t.Errorf("%v: asking for Greeks moved the price", sets)
		}
	}
}

func TestPathsAreRoundedUpOnlyForAReducer(t *testing.T) {
	for sets, want := range map[[2]string]int{
		{"2", "none"}: 2, {"1001", "none"}: 1001, {"1001", "antithetic"}: 1002, {"1001", "auto"}: 1001, {"1001", "control"}: 1001, {"100000", "sobol"}: 100352,
	} {
		if r := Price(t, asian, "simulation.paths="+sets[0], "reducers="+sets[1]); r.Paths != want {
			t.Errorf("%v ran %d paths, want %d", sets, r.Paths, want)
		}
	}
}

func TestSeedsDifferAndZeroIsOne(t *testing.T) {
	seen := map[float64]bool{}
	for _, seed := range []string{"0", "1", "18446744073709551615", "18446744073709551614"} {
		seen[Price(t, "reducers=sobol", "simulation.seed="+seed).Price] = true
	}
	if len(seen) != 4 {
		t.Errorf("four seeds gave %d prices", len(seen))
	}
}

func TestToleranceIsMetWithoutWaste(t *testing.T) {
	for _, reducers := range []string{"none", "antithetic", "sobol", "stratified", "moment_matching"} {
		tolerance := map[bool]float64{false: 0.01, true: 3e-4}[reducers == "sobol"]
		r := Price(t, asian, "reducers="+reducers, "simulation={tolerance: "+map[bool]string{false: "0.01", true: "3e-4"}[reducers == "sobol"]+"}")
		if r.StdErr > tolerance || r.StdErr < tolerance/8 {
			t.Errorf("%s stopped at an error of %g, for a tolerance of %g", reducers, r.StdErr, tolerance)
		}
		Near(t, reducers, r.Price, r.StdErr, Standard.OnMeanOfThree(100, World.Call)/3, 0)
	}
}

func TestPathsAreTheCeilingOfATolerance(t *testing.T) {
	for _, reducers := range []string{"none", "sobol"} {
		if r := Price(t, "reducers="+reducers, "simulation={tolerance: 1e-9, paths: 100001}"); r.Paths > 100001 || r.Paths < 90000 || !Warns(r, "above the tolerance") {
			t.Errorf("%s ran %d paths, with warnings %q", reducers, r.Paths, r.Warnings)
		}
	}
}

func TestCancellingGivesTheEstimateSoFar(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err := mcdsl.Price(ctx, mcdsl.NewRegistry(), Spec(t, Base, "reducers=none", "simulation.paths=1e12"), mcdsl.WithProgress(func(p mcdsl.Progress) {
		if p.Paths > 1e5 {
			cancel()
		}
	}))
	if !errors.Is(err, context.Canceled) || r == nil || !r.Partial || r.Paths > 1e9 {
		t.Fatalf("got %+v and %v", r, err)
	}
	Near(t, "the partial price", r.Price, r.StdErr, Standard.Call(100), 0)
	if r, err = mcdsl.Price(ctx, mcdsl.NewRegistry(), Spec(t, Base)); r != nil || !errors.Is(err, context.Canceled) {
		t.Errorf("a run cancelled from the start gave %+v and %v", r, err)
	}
}

func TestNothingIsAllocatedForEachBlock(t *testing.T) {
	allocated := func(paths string) float64 {
		var before, after runtime.MemStats
		spec := Spec(t, Base, asian, "reducers=none", "simulation.paths="+paths)
		runtime.ReadMemStats(&before)
		Run(t, spec, mcdsl.WithThreads(1))
		runtime.ReadMemStats(&after)
		return float64(after.Mallocs - before.Mallocs)
	}
	if few, many := allocated("262144"), allocated("4194304"); many-few > 1000 {
		t.Errorf("1,024 blocks made %g allocations, and 16,384 made %g", few, many)
	}
}

func TestLargeMeansKeepASmallError(t *testing.T) {
	plain, lifted := Price(t, "reducers=none"), Price(t, "reducers=none", "product.payoff=1e9 + max(S - K, 0)")
	if math.Abs(lifted.StdErr/plain.StdErr-1) > 1e-6 {
		t.Errorf("adding 1e9 changed the error from %g to %g", plain.StdErr, lifted.StdErr)
	}
}

// A count of k rare events knows its variance to 1/√k, as 2k + 1 normal samples do.
func TestTheIntervalWidensWhereFewPathsMakeTheVariance(t *testing.T) {
	reach := func(r *mcdsl.Result) float64 { return (r.CI95[1] - r.Price) / r.StdErr }
	rare := Price(t, "product.payoff=S > 260 ? 1 : 0", "market.rate=0", "reducers=none", "simulation.paths=262144")
	hits := rare.Price * float64(rare.Paths)
	student := func(freedom float64) float64 { return distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(0.975) }
	if got := reach(rare); hits < 2 || got < student(3*hits) || got > student(hits) {
		t.Errorf("with %g hits the interval reaches %g errors, want about %g", hits, got, student(2*hits))
	}
	if got := reach(Price(t, "reducers=none")); math.Abs(got-1.96) > 1e-3 {
		t.Errorf("a call's interval reaches %g errors, want 1.96", got)
	}
}

func TestAnErrorOfZeroComesWithAWarning(t *testing.T) {
	if r := Price(t, "params.K=1000", "reducers=none"); r.Price != 0 || !Warns(r, "no path paid") {
		t.Errorf("got %g with %q", r.Price, r.Warnings)
	}
	if r := Price(t, "product.events=[{dates: [6m], pay: 1e6 * (S < 30)}]"); !Warns(r, "no path was paid 1e6") {
		t.Errorf("a rare leg gave the warnings %q", r.Warnings)
	}
	for _, date := range []string{"[6m]", "maturity"} {
		beside := func(level string) *mcdsl.Result {
			return Price(t, "reducers=sobol", "simulation.paths=4096",
				"product.events=[{dates: "+date+", pay: S / 10}, {dates: "+date+", when: S < "+level+", pay: 1e6}]")
		}
		if r := beside("20"); !Warns(r, "no path was paid 1e6") {
			t.Errorf("a rare leg beside a common one on %s gave the warnings %q", date, r.Warnings)
		}
		if r := beside("70"); Warns(r, "no path was paid") {
			t.Errorf("two common legs on %s gave the warnings %q", date, r.Warnings)
		}
	}
	if r := Price(t, "process.vol=0"); r.StdErr != 0 || len(r.Warnings) > 0 {
		t.Errorf("a certain price has an error of %g, and warnings %q", r.StdErr, r.Warnings)
	}
}

func TestNaNIsNamedWithItsDate(t *testing.T) {
	const sde = "process={type: sde, factors: {S: {drift: 0, diffusion: 90 * sqrt(S - 50)}}}"
	for want, sets := range map[string][]string{
		"log(S - K) is NaN on some paths on 1y":             {"product.payoff=log(S - K)"},
		"min(1, sqrt(S - 60)) is NaN":                       {"product.payoff=min(1, sqrt(S - 60))", "reducers=conditional"},
		"is infinite on some paths on 0.333333y":            {"product.events=[{dates: dates, pay: 1 / floor(S / 100)}]"},
		"sqrt(S - 90) is NaN on some paths on 0.333333y":    {"product.exercise={dates: [4m], value: sqrt(S - 90)}"},
		"sqrt(S - 91) is NaN on some paths on 1y":           {"product.exercise={dates: [4m], value: 1}", "product.payoff=sqrt(S - 91)"},
		"the process sde reached NaN":                       {sde, "product.payoff=S > K ? 1 : 0"},
		"this regressor is NaN":                             {"product.exercise={dates: dates, regressors: [log(S - 110)]}"},
		"0 / 0 is NaN":                                      {"product.payoff=0 / 0"},
		"[1, 2][floor(S / 60)] is NaN on some paths":        {"product.payoff='[1, 2][floor(S / 60)]'"},
		"the payments are NaN, infinite, or too large to s": {"product.payoff=1e200 * S", "reducers=none"},
	} {
		err := Refusal(t, Base, sets...)
		if _, bad := errors.AsType[*mcdsl.InputError](err); !bad || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", sets, err, want)
		}
	}
}

func TestNaNOnAnEndedPathDoesNoHarm(t *testing.T) {
	r := Price(t, "product.events=[{dates: maturity, when: S <= K, stop: true}]", "product.payoff=sqrt(S - K) ^ 2", "reducers=none")
	Near(t, "price", r.Price, r.StdErr, Standard.Call(100), 0)
}

func TestABlockThatHasEndedStopsWithTheRightValue(t *testing.T) {
	r := Price(t, "product.schedules.dates.count=200", "product.events=[{dates: dates, when: S > 1, pay: S, stop: true}]", "reducers=none")
	Near(t, "price", r.Price, r.StdErr, 100*math.Exp(-0.02/200), 0)
	if first := r.CashFlows[0]; first.EndChance != 1 || math.Abs(first.PresentValue-r.Price) > 1e-9 {
		t.Errorf("the first cash flow is %+v", first)
	}
}

func TestCashFlowsAreThoseOfDigitals(t *testing.T) {
	const events = "product.events=[{dates: [6m], when: S > K, pay: 10, stop: true}]"
	half := Standard
	half.Years = 0.5
	chance := half.Digital(100) * math.Exp(0.025)
	for _, reducers := range []string{"none", "importance", "conditional,antithetic", "sobol"} {
		r := Price(t, events, "reducers="+reducers)
		first, last := r.CashFlows[0], r.CashFlows[1]
		Near(t, reducers+": the chance of ending", first.EndChance, 0.005, chance, 0)
		Near(t, reducers+": the expected cash", first.Expected, 0.05, 10*chance, 0)
		if math.Abs(first.PresentValue+last.PresentValue-r.Price) > 1e-9 || math.Abs(first.EndChance+last.EndChance-1) > 1e-12 {
			t.Errorf("%s: %+v do not add up to %g", reducers, r.CashFlows, r.Price)
		}
	}
}
