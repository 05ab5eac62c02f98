package estimator_test

import (
	"testing"

	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/testkit"
)

// The first measure takes over the pilot's graph, and the second builds its own, as a worker does.
func TestAPriceHasTheSameCodeWithOrWithoutItsPilotsGraph(t *testing.T) {
	for _, sets := range [][]string{
		{asian, "reducers=antithetic,control"},
		{asian, "reducers=stratified,control"},
		{asian, "reducers=[{type: control, form: ratio}]"},
		{testkit.Heston, "simulation.steps=8", "reducers=conditional,importance,control"},
		{"product.payoff=max(K - S, 0)", "product.exercise={dates: dates}", "reducers=sobol,control"},
	} {
		fitted, err := open(t, sets...).Fit(t.Context(), engine.Estimates{})
		if err != nil {
			t.Fatal(err)
		}
		first, err := fitted.Estimator.Pricing()
		if err != nil {
			t.Fatal(err)
		}
		second, err := fitted.Estimator.Pricing()
		if err != nil {
			t.Fatal(err)
		}
		if first.Nodes != second.Nodes || first.Measure.Program().Disassemble() != second.Measure.Program().Disassemble() {
			t.Errorf("%v: the code differs", sets)
		}
	}
}
