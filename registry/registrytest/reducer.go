package registrytest

import (
	"fmt"
	"math"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/registry"
)

// Reducer checks a reducer, with the given options, on smooth and discontinuous payoffs whose prices are
// known: that it is repeatable and unbiased, and that its error bar is its true spread. It may refuse some
// of them, but not all.
func Reducer(t testing.TB, plugin registry.ReducerPlugin, options ...dsl.Setting) {
	t.Helper()
	reg := mcdsl.NewRegistry()
	plugin.Name = underTest
	if err := reg.AddReducer(plugin); err != nil {
		t.Fatal(err)
	}
	w := testkit.World{Spot: spot, Rate: rate, Yield: yield, Vol: 0.3, Years: years}
	c := newChecker(t, reg, "type: gbm, vol: 0.3").with(set("simulation.paths", "16384"))
	c.options = options
	var refusal error
	served := 0
	for _, known := range []struct {
		payoff string
		price  float64
	}{
		{"max(S - 105, 0)", w.Call(105)},
		{"S > 105 ? 1 : 0", w.Digital(105)},
		{"max(mean(S[dates]) - 105, 0)", w.OnMeanOfThree(105, testkit.World.Call) / 3},
		{"mean(S[dates]) > 105 ? 1 : 0", w.OnMeanOfThree(105, testkit.World.Digital)},
	} {
		_, refusal = c.try(known.payoff, underTest)
		if refusal == nil {
			served++
			c.requireRepeatable(known.payoff, underTest)
			c.checkErrorBar(known.payoff, known.price)
		}
	}
	if served == 0 {
		t.Errorf("the reducer refused every payoff, the last with: %v", refusal)
	}
}

// checkErrorBar compares the misses over many seeds with the errors that were claimed for them.
func (c checker) checkErrorBar(payoff string, truth float64) {
	const seeds = 40
	var miss, missSquared, claimed float64
	for seed := range seeds {
		r := c.with(dsl.Set("simulation.seed", dsl.Number(float64(seed)))).price(payoff, underTest)
		miss += r.Price - truth
		missSquared += (r.Price - truth) * (r.Price - truth)
		claimed += r.StdErr * r.StdErr
	}
	c.agree(fmt.Sprintf("the mean of %s over %d seeds", payoff, seeds), truth+miss/seeds, truth, math.Sqrt(claimed)/seeds)
	// The log of a spread over n seeds has a standard error of 1/√(2n).
	ratio := math.Sqrt(missSquared / claimed)
	exact := math.Sqrt(missSquared/seeds) <= rounding*truth
	if !exact && !(math.Abs(math.Log(ratio)) < allowedErrors/math.Sqrt(2*seeds)) {
		c.t.Errorf("on %s the true spread is %.2f times the claimed error", payoff, ratio)
	}
}
