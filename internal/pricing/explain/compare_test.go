package explain_test

import (
	"math"
	"slices"
	"testing"

	"github.com/mcdsl/mcdsl"
	. "github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/result"
)

func compare(t *testing.T, spec *mcdsl.Spec, repeat int) *result.Comparison {
	t.Helper()
	c, err := mcdsl.Compare(t.Context(), mcdsl.NewRegistry(), spec, mcdsl.WithRepeats(repeat))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// The antithetic ratio is from an independent NumPy simulation of the same scheme, with both drivers mirrored.
// The others are the figures that the example was specified with.
func TestHestonExampleHasItsKnownRatios(t *testing.T) {
	spec, err := mcdsl.Load("../../../specs/heston-call.yaml", Sets("simulation.paths=32768")...)
	if err != nil {
		t.Fatal(err)
	}
	c := compare(t, spec, 1)
	Near(t, "the Fourier price", c.CrossChecks[0].Price, 0, 5.8918, 1e-5)
	for method, want := range map[string]float64{"none": 1, "antithetic": 1.58, "control(spot)": 3.1, "conditional": 39, "conditional + antithetic": 105} {
		if i := slices.IndexFunc(c.Estimators, func(r result.Estimator) bool { return r.Method == method }); i < 0 || math.Abs(c.Estimators[i].VarianceRatio/want-1) > 0.1 {
			t.Errorf("want %s with a ratio near %g in %+v", method, want, c.Estimators)
		}
	}
}

func TestCrossChecks(t *testing.T) {
	for payoff, want := range map[string]result.CrossCheck{
		"max(K - S, 0)":                 {Name: "Black-Scholes", Price: Standard.Put(100)},
		"abs(log(S / K)) < 1bp ? 1 : 0": {Name: "Black-Scholes", Price: Standard.Digital(100*math.Exp(-1e-4)) - Standard.Digital(100*math.Exp(1e-4))},
		"max(mean(S[dates]) - K, 0)":    {Name: "Turnbull-Wakeman", Price: Standard.OnMeanOfThree(100, World.Call) / 3, Approximate: true},
		// The geometric mean of three prices is lognormal, with 14/27 of the last one's variance.
		"max(geomean(S[dates]) - K, 0)": {Name: "geometric closed form", Price: World{
			Spot: 100, Rate: 0.05, Yield: 0.05 - (0.03-0.03125)*2/3 - 0.03125*14/27, Vol: 0.25 * math.Sqrt(14.0/27), Years: 1,
		}.Call(100)},
	} {
		checks := compare(t, Spec(t, Base, "product.payoff="+payoff, "simulation.paths=256"), 1).CrossChecks
		if len(checks) != 1 || checks[0].Name != want.Name || checks[0].Approximate != want.Approximate {
			t.Fatalf("%s has the cross-checks %v", payoff, checks)
		}
		Near(t, payoff, checks[0].Price, 0, want.Price, map[bool]float64{false: 1e-7, true: 5e-3}[want.Approximate])
	}
}

func TestRepeatsShowTheSpread(t *testing.T) {
	row := compare(t, Spec(t, Base, "simulation.paths=1024"), 30).Estimators[0]
	if len(row.Repeats.Prices) != 30 || row.Repeats.Prices[0] != row.Price {
		t.Fatalf("the repeats are %+v", row.Repeats)
	}
	Near(t, "the spread", row.Repeats.Spread, row.Repeats.Claimed/math.Sqrt(60), row.Repeats.Claimed, 0)
}
