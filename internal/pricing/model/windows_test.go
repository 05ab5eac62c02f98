package model_test

import (
	"math"
	"testing"

	"github.com/mcdsl/mcdsl/internal/testkit"
)

// With no drift a price depends on its variance alone, and not on when that comes.
func TestADoubleBarrierSeesVarianceThatComesInOneDay(t *testing.T) {
	const corridor = "min(S[w]) > 90 and max(S[w]) < 115 ? 1 + 1e-9 * S : 0"
	want := testkit.World{Spot: 100, Vol: 0.215, Years: 1}.DoubleNoTouch(90, 115)
	for name, sets := range map[string][]string{
		"a day of results": {"process.vol={0.5: 1%, 0.503: 30%, 1: 21.5%}", "product.schedules.w={every: continuous}"},
		"a short window":   {"process.vol=215%", "product.schedules.w={to: 0.01, every: continuous}"},
	} {
		r := testkit.Price(t, append(sets, "market={rate: 0, assets: {S: {spot: 100}}}", "reducers=none",
			"product.payoff="+corridor, "simulation.paths=32768")...)
		testkit.Near(t, name, r.Price, r.StdErr, want, 0)
	}
}

// The log of the forward rises to 0.15 and falls back, so its mean over the year is half that.
func TestAForeignAssetsPathFollowsItsOwnCurrencysCurve(t *testing.T) {
	const vol = 0.02
	r := testkit.Price(t,
		"market={rate: 0, assets: {S: {spot: 100, currency: X}, X: {spot: 1, yield: {0.5: 30%, 1: 0}}}}",
		"process={type: gbm, vol: 2%, correlation: 0}", "product.payoff=geomean(S[continuous])", "simulation.paths=4096")
	testkit.Near(t, "the average", r.Price, r.StdErr, 100*math.Exp(0.075-vol*vol/12), 1e-12)
}

func TestAssetsWithNoVolAtFirstKeepTheirCorrelation(t *testing.T) {
	r := testkit.Price(t, "market={rate: 0, assets: {A: {spot: 100}, B: {spot: 100}}}", "product.maturity=2",
		"process={type: gbm, vol: {1: 0, 2: 20%}, correlation: 1}", "simulation.paths=1024",
		"product.payoff=1 + abs(geomean(A[continuous]) - geomean(B[continuous]))")
	testkit.Near(t, "one more than the gap between twins", r.Price, 0, 1, 1e-5)
}

func TestAPeriodThatCannotBeSplitIsWarnedOf(t *testing.T) {
	for payoff, warns := range map[string]bool{"max(S[continuous]) - min(S[continuous])": true, "max(S[continuous])": false} {
		r := testkit.Price(t, "process={type: garch, omega: 0.01, alpha: 0, beta: 0, periods: 4}", "simulation.paths=1024",
			"product.payoff="+payoff)
		if testkit.Warns(r, "cannot be split") != warns {
			t.Errorf("%s has the warnings %q", payoff, r.Warnings)
		}
	}
}
