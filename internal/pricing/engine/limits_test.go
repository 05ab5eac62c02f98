package engine_test

import (
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	. "github.com/mcdsl/mcdsl/internal/testkit"
)

func TestAPathPastALimitIsRefusedBeforeAnythingIsCompiled(t *testing.T) {
	for name, c := range map[string]struct {
		sets  []string
		words string
	}{
		"values that a mirror doubles": {
			[]string{"product.schedules.dates.count=33000", "product.payoff=sum(max(S[dates] - S, 0))", "reducers=antithetic,importance"},
			"more values at once",
		},
		"operations that a mirror doubles": {
			[]string{Heston, "simulation.steps=50000", "reducers=antithetic,importance"}, "more operations",
		},
		"the counts of a swing's rights": {
			[]string{"product.schedules.dates.count=3000", "product.exercise={dates: dates, rights: 1000}"}, "more operations",
		},
	} {
		before := vm.Compilations()
		err := Refusal(t, Base, c.sets...)
		if compiled := vm.Compilations() - before; compiled > 0 || !strings.Contains(err.Error(), c.words) {
			t.Errorf("%s: %d programs were compiled before %v", name, compiled, err)
		}
	}
}

// Each use leaves a state of its own, so ten dates make over 400.
func TestBoundsOfTooManyStatesAreRefusedBeforePricing(t *testing.T) {
	spec := Spec(t, Base, "product.schedules.dates.count=11", "product.state={kept: 0}", "product.payoff=max(kept - K, 0)",
		"product.exercise={dates: dates, rights: 10, regressors: [S], degree: 1, set: {kept: kept / 2 + S}}", "simulation.paths=1024")
	watch := func(p mcdsl.Progress) {
		if p.Phase != "training" {
			t.Errorf("it went on to the phase %s", p.Phase)
		}
	}
	_, err := mcdsl.Price(t.Context(), mcdsl.NewRegistry(), spec, mcdsl.WithBounds(), mcdsl.WithProgress(watch))
	if err == nil || !strings.Contains(err.Error(), "there are too many") {
		t.Errorf("it gave %v", err)
	}
}

func TestDerivativesCanBeRehearsedWithoutAPrice(t *testing.T) {
	for _, sets := range [][]string{
		{"product.payoff=S > K ? 1 : 0", "reducers=sobol"},
		{"product.payoff=max(K - S, 0)", "product.exercise={dates: dates}", "reducers=none"},
	} {
		plan, err := engine.Open(mcdsl.NewRegistry(), Spec(t, Base, sets...), engine.Options{Greeks: true, Risk: true})
		if err != nil {
			t.Fatal(err)
		}
		fitted, err := plan.Fit(t.Context(), engine.Estimates{})
		if err != nil {
			t.Fatal(err)
		}
		before := vm.Compilations()
		err = fitted.RehearseDerivatives(t.Context())
		const priceGreeksAndRisk = 3
		if compiled := vm.Compilations() - before; err != nil || compiled < priceGreeksAndRisk {
			t.Errorf("%v: %d programs were compiled, and then %v", sets, compiled, err)
		}
	}
}
