package estimator_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/testkit"
)

const (
	monthly   = "product.schedules.dates.count=12"
	asian     = "product.payoff=max(mean(S[dates]) - K, 0)"
	geometric = "product.payoff=max(exp(mean(log(S[dates]))) - K, 0)"
)

func open(t *testing.T, sets ...string) *engine.Plan {
	t.Helper()
	plan, err := engine.Open(mcdsl.NewRegistry(), testkit.Spec(t, testkit.Base, sets...), engine.Options{Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

func price(t *testing.T, plan *engine.Plan) *engine.Run {
	t.Helper()
	run, err := plan.Price(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return run
}

// varianceTimesWork is the square of a run's error times the counted work of its pricing paths.
func varianceTimesWork(t *testing.T, run *engine.Run) float64 {
	t.Helper()
	pricing, err := run.Fitted.Estimator.Pricing()
	if err != nil {
		t.Fatal(err)
	}
	work := float64(run.Priced.Paths/pricing.Copies) * float64(pricing.Measure.Program().Cost())
	return run.Priced.StdErr * run.Priced.StdErr * work
}

// Each rival is the best that was found for its product by trying every reducer and their pairs.
func TestAutoIsNearTheBestReducers(t *testing.T) {
	for _, c := range []struct {
		name, rival string
		sets        []string
	}{
		{"Asian", "[antithetic, {type: control, using: geometric}]", []string{asian, monthly, "simulation.paths=1048576"}},
		{"geometric Asian", "importance,stratified", []string{geometric, monthly, "simulation.paths=4194304"}},
		{"Bermudan put", "sobol,control", []string{
			monthly, "product.payoff=max(K - S, 0)", "product.exercise={dates: dates}", "simulation.paths=262144",
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			auto, rival := price(t, open(t, c.sets...)), price(t, open(t, append(c.sets, "reducers="+c.rival)...))
			if ratio := varianceTimesWork(t, auto) / varianceTimesWork(t, rival); ratio > 1.5 {
				t.Errorf("%s needs %.2f times the work of %s", auto.Priced.Method, ratio, rival.Priced.Method)
			}
			testkit.Near(t, auto.Priced.Method, auto.Priced.Price, auto.Priced.StdErr+rival.Priced.StdErr, rival.Priced.Price, 0)
		})
	}
}

// Matching each draw's variance leaves next to nothing of a sum of squared returns, whose mean is vol² + drift²·dt.
func TestALongRunFindsMomentMatchingOnlyWhereItIsFarAhead(t *testing.T) {
	const long = "simulation.paths=1048576"
	flat := []string{"market={rate: 0, assets: {S: {spot: 100}}}", "process.vol=0.2", "product.maturity=1", monthly, long}
	r := testkit.Price(t, append(flat, "product.payoff=sum((log(S / prev(S)) ^ 2)[dates])")...)
	if !slices.Contains(r.Reducers, "moment_matching") {
		t.Errorf("realised variance is priced by %s", r.Method)
	}
	testkit.Near(t, "realised variance", r.Price, r.StdErr, 0.04+0.02*0.02/12, 0)
	if r := testkit.Price(t, asian, monthly, long); slices.Contains(r.Reducers, "moment_matching") {
		t.Errorf("an Asian is priced by %s", r.Method)
	}
}

func TestControlsThatDoNotEarnTheirCostStayOut(t *testing.T) {
	const want = "control(geometric)"
	plan := open(t, asian, monthly)
	first := price(t, plan)
	if first.Priced.Method != want {
		t.Fatalf("auto chose %s, want %s", first.Priced.Method, want)
	}
	// Another machine takes over the estimates, and a sweep only the choice.
	taken, err := plan.Fit(t.Context(), first.Fitted.Estimates)
	if err != nil {
		t.Fatal(err)
	}
	elsewhere, err := taken.Run(t.Context(), nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, again := range []*engine.Run{elsewhere, price(t, plan.Like(first.Fitted.Estimates))} {
		testkit.Near(t, "the price again", again.Priced.Price, first.Priced.StdErr/1000, first.Priced.Price, 0)
		if again.Priced.Method != want {
			t.Errorf("the same choice became %s", again.Priced.Method)
		}
	}
}

// Under a low vol and a high rate the European put is worth next to nothing, except on the rare paths that are
// exercised late and deep in the money.
func TestAControlWithAHeavyTailDoesNotAddToTheError(t *testing.T) {
	for seed := range 12 {
		sets := []string{
			"market={rate: 8%, assets: {S: {spot: 100}}}", "process.vol=2%", "product.schedules.dates.count=50",
			"product.payoff=max(K - S, 0)", "product.exercise={dates: dates}", fmt.Sprint("simulation.seed=", seed),
		}
		auto, plain := price(t, open(t, sets...)), price(t, open(t, append(sets, "reducers=none")...))
		if auto.Priced.StdErr > 1.1*plain.Priced.StdErr {
			t.Errorf("seed %d: %s has an error of %.2g, and none has %.2g", seed, auto.Priced.Method, auto.Priced.StdErr, plain.Priced.StdErr)
		}
	}
}

func TestHedgesJoinTheDefaultControlsOnlyWhereTheEuropeanCannot(t *testing.T) {
	if r := testkit.Price(t, "reducers=control"); r.Method != "control(european, spot)" {
		t.Errorf("a call is priced by %s", r.Method)
	}
	r := testkit.Price(t, "reducers=control", "simulation.paths=4096", "market.assets.S.dividends={0.5: 2}")
	if r.Method != "control(spot, delta, gamma)" {
		t.Errorf("with a cash dividend it is priced by %s", r.Method)
	}
}
