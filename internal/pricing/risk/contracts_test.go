package risk_test

import (
	"math"
	"testing"

	"github.com/mcdsl/mcdsl"
	. "github.com/mcdsl/mcdsl/internal/testkit"
)

func TestRiskOfACashPaymentAtAHit(t *testing.T) {
	r := riskOf(t, "params.K=85", "product.payoff=0", "product.events=[{dates: continuous, when: S <= K, pay: 1, stop: true}]")
	for path, want := range risksOf(World.OneTouch, 85) {
		near(t, path, r.Risk[path], want, 0.05)
	}
}

// A chooser is a call, and a put that ends on the day of the choice (Rubinstein, "Options for the undecided", 1991).
func TestRiskOfARightThatSetsState(t *testing.T) {
	const choice = 0.25
	chooser := func(w World, strike float64) float64 {
		left, early := w.Years-choice, w
		early.Years = choice
		return w.Call(strike) + math.Exp(-w.Yield*left)*early.Put(strike*math.Exp((w.Yield-w.Rate)*left))
	}
	r := riskOf(t, "product={maturity: 1, state: {side: 1}, exercise: {dates: [0.25], set: {side: -1}}, payoff: 'max(side * (S - K), 0)'}")
	for path, want := range risksOf(chooser, 100) {
		Near(t, path, r.Risk[path].Value, r.Risk[path].StdErr, want, 0)
	}
}

// A quanto's forward is S·exp((foreign rate − rho·vol·vol of the exchange rate)·T) (Reiner, "Quanto mechanics", 1992).
func TestRiskOfAQuanto(t *testing.T) {
	const quanto = `market: {rate: 5%, assets: {S: {spot: 100, currency: X}, X: {spot: 1.1, yield: 3%}}}
process: {type: gbm, vol: {S: 25%, X: 10%}, correlation: {S: {X: 0.4}}}
product: {maturity: 1, payoff: S}
simulation: {paths: 32768}
`
	price := 100 * math.Exp(0.03-0.4*0.25*0.1-0.05)
	r := Run(t, Spec(t, quanto), mcdsl.WithRisk())
	for path, want := range map[string]float64{
		"market.assets.X.yield":   price,
		"process.vol.X":           -0.4 * 0.25 * price,
		"process.correlation.S.X": -0.25 * 0.1 * price,
	} {
		near(t, path, r.Risk[path], want, 0.01)
	}
}

// The gap of each condition ends just past its boundary, far within a kernel of the usual width.
func TestRiskOfANarrowRange(t *testing.T) {
	within := func(w World, radius float64) float64 { return w.Digital(110-radius) - w.Digital(110+radius) }
	for _, condition := range []string{"abs(S - 110) < K", "(S - 110) ^ 2 < K * K"} {
		r := riskOf(t, "params.K=0.25", "product.payoff="+condition+" ? 1 : 0", "reducers=sobol")
		near(t, condition, r.Risk["params.K"], risksOf(within, 0.25)["params.K"], 0.1)
	}
}
