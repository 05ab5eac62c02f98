package model_test

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/internal/testkit/property"
)

// By the reflection principle, a Brownian bridge from a to b passes a level x beyond both with the chance
// exp(−2(x−a)(x−b)/variance). An extreme drawn from a normal must be the level that is passed with the
// chance of that normal's tail.
func TestAnExtremeIsTheQuantileThatTheReflectionPrincipleGives(t *testing.T) {
	const variance = 0.25 * 0.25
	last := build(t, "product.payoff=S")
	low := build(t, "product.payoff=min(S[continuous])")
	high := build(t, "product.payoff=max(S[continuous])")
	property.Check(t, func(r *rapid.T) {
		step := rapid.Float64Range(-4, 4).Draw(r, "the step's normal")
		bridge := rapid.Float64Range(-4, 4).Draw(r, "the bridge's normal")
		end := payoffOn(last, step)
		chanceOfPassing := func(level float64) float64 {
			return math.Exp(-2 * math.Log(level/100) * math.Log(level/end) / variance)
		}
		lowest, highest := payoffOn(low, step, bridge), payoffOn(high, step, bridge)
		if !(lowest <= min(100, end) && highest >= max(100, end)) {
			r.Fatalf("a path from 100 to %g has the range %g to %g", end, lowest, highest)
		}
		lowMiss := chanceOfPassing(lowest) - testkit.Phi(bridge)
		highMiss := chanceOfPassing(highest) - testkit.Phi(-bridge)
		if !(math.Abs(lowMiss) < 1e-9 && math.Abs(highMiss) < 1e-9) {
			r.Fatalf("the chances are out by %g and %g", lowMiss, highMiss)
		}
	})
}

func TestBridgesGiveTheChanceOfNoTouchOnAnyGrid(t *testing.T) {
	for _, steps := range []float64{0, 7} {
		m, err := build(t, "product.payoff=min(S[continuous]) > 85 ? 1 : 0").OnGrid(steps)
		if err != nil {
			t.Fatal(err)
		}
		chance, stdErr := meanOf(t, m, m.Plain().Of(m.Contract.Payoff.Amount))
		testkit.Near(t, "a no-touch", chance*math.Exp(-0.05), stdErr, testkit.Standard.NoTouch(85), 0)
	}
}

func TestOnlySeveralExtremesNeedMoreSteps(t *testing.T) {
	if one := build(t, "product.payoff=max(S[continuous])"); one.Last() != 1 || one.Grid.Drivers != 2 {
		t.Errorf("one extreme takes %d steps of %d drivers", one.Last(), one.Grid.Drivers)
	}
	both := build(t, "product.payoff=max(S[continuous]) - min(S[continuous])", "product.maturity=0.1")
	if both.Last() != 100 {
		t.Errorf("two extremes take %d steps", both.Last())
	}
}

func TestALowSeesThePriceAfterADividend(t *testing.T) {
	const dividend = "market.assets.S.dividends={1: 60}"
	equal(t, "the low", payoffOn(build(t, "product.payoff=min(S[continuous])", dividend)),
		payoffOn(build(t, "product.payoff=S", dividend)))
}
