package lattice_test

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/lattice"
	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/internal/testkit/property"
)

// value steps a payoff back to the spot in equal legs. A path whose outcome on any leg is not the spot's own is lost.
func value(w testkit.World, legs int, watch lattice.Watch, payoff func(price float64) float64) float64 {
	variance := w.Vol * w.Vol * w.Years
	l := lattice.New(kernel.Available()[0], 8*math.Sqrt(variance), 768)
	var path []lattice.Leg
	centre := w.Spot
	for range legs {
		leg := lattice.Diffusion(centre, math.Exp((w.Rate-w.Yield)*w.Years/float64(legs)), variance/float64(legs))
		path = append(path, leg)
		centre = leg.To
	}
	values := make([]float64, l.Nodes())
	l.Prices(values, centre)
	for node, price := range values {
		values[node] = payoff(price)
	}
	for k := legs - 1; k >= 0; k-- {
		byOutcome := make([][]float64, watch.Outcomes())
		for outcome := range byOutcome {
			byOutcome[outcome] = make([]float64, l.Nodes())
		}
		copy(byOutcome[watch.Outcome(w.Spot, w.Spot)], values)
		l.Step(path[k], watch).Back(values, byOutcome...)
	}
	return values[l.Middle()] * math.Exp(-w.Rate*w.Years)
}

func TestStepsKeepTheForwardAndMatchBlackAndScholes(t *testing.T) {
	property.Check(t, func(rt *rapid.T) {
		w := testkit.Standard
		w.Vol = rapid.Float64Range(0.01, 1).Draw(rt, "vol")
		legs := rapid.SampledFrom([]int{1, 7, 30}).Draw(rt, "legs")
		forward := value(w, legs, lattice.Watch{}, func(price float64) float64 { return price })
		call := value(w, legs, lattice.Watch{}, func(price float64) float64 { return max(price-103, 0) })
		if math.Abs(forward/w.Call(0)-1) > 1e-9 || math.Abs(call/w.Call(103)-1) > 1e-4 {
			rt.Fatalf("the forward is %g and the call %g, want %g and %g", forward, call, w.Call(0), w.Call(103))
		}
	})
}

func TestStepsTooShortForTheNodesStillAddUp(t *testing.T) {
	w := testkit.Standard
	got := value(w, 3000, lattice.Watch{}, func(price float64) float64 { return max(100-price, 0) })
	testkit.Near(t, "the put", got, 0, w.Put(100), 2e-4)
}

func TestBridgesMatchTheFormulasForNoTouch(t *testing.T) {
	w, one := testkit.Standard, func(float64) float64 { return 1 }
	for _, legs := range []int{1, 20} {
		testkit.Near(t, "one level", value(w, legs, lattice.Watch{Lows: []float64{85}}, one), 0, w.NoTouch(85), 1e-3)
	}
	both := lattice.Watch{Lows: []float64{80}, Highs: []float64{125}}
	testkit.Near(t, "two levels", value(w, 20, both, one), 0, w.DoubleNoTouch(80, 125), 1e-3)
}

func TestADividendComesOffThePriceButLeavesItAtLeastZero(t *testing.T) {
	l := lattice.New(kernel.Available()[0], 4, 64)
	leg := lattice.Drop(100, 7)
	before, after, got := make([]float64, 64), make([]float64, 64), make([]float64, 64)
	l.Prices(before, leg.From)
	l.Prices(after, leg.To)
	l.Step(leg, lattice.Watch{}).Back(got, after)
	for node, price := range before {
		if math.Abs(got[node]-max(price-7, 0)) > 1e-9 {
			t.Errorf("%g became %g", price, got[node])
		}
	}
}
