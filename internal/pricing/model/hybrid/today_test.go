package hybrid_test

import (
	"math"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/testkit"
)

// Once its first coupon is fixed, a floating-rate note is worth that coupon and par on the next date. So it earns the rate.
func TestARateThatIsFixedTodayStaysSoInTheta(t *testing.T) {
	note := []string{"product.events=[{dates: dates, pay: '100 * (1 / prev(discount(t + 0.25)) - 1)'}]", "product.payoff=100"}
	for _, sets := range [][]string{note, append([]string{random}, note...)} {
		theta := run(t, sets, mcdsl.WithGreeks()).Greeks.Theta
		testkit.Near(t, "theta", theta.Value, theta.StdErr, 0.04*100, 1e-3)
	}
}

func TestExerciseTodayFollowsNowInItsBondsAndWarnsOfTheRest(t *testing.T) {
	const words = "theta leaves out"
	exercise := func(value string) *mcdsl.Result {
		return run(t, []string{"product.exercise=american", "product.payoff=" + value, "simulation.paths=4096"}, mcdsl.WithGreeks())
	}
	r := exercise("300 - S + discount(2)")
	testkit.Near(t, "theta", r.Greeks.Theta.Value, r.Greeks.Theta.StdErr, 0.04*math.Exp(-0.08), 1e-3)
	if testkit.Warns(r, words) {
		t.Errorf("a bond gave the warnings %q", r.Warnings)
	}
	for _, value := range []string{"300 - forward(S, 2)", "300 - S - t", `300 - S + accrual("act/360")`} {
		if r := exercise(value); !testkit.Warns(r, words) {
			t.Errorf("%s gave the warnings %q", value, r.Warnings)
		}
	}
}

func TestTodaysForeignForwardHasARiskToItsOwnRate(t *testing.T) {
	r := run(t, []string{foreign, "product.payoff=at(forward(S, 1), start)"}, mcdsl.WithRisk())
	got := r.Risk["market.assets.FX.yield"]
	testkit.Near(t, "the risk", got.Value, got.StdErr, 100*math.Exp(0.02-0.01-0.04), 1e-4)
}
