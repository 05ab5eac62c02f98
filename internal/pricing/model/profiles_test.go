package model_test

import (
	"math"
	"slices"
	"testing"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/registry"
)

func TestAProfileIsWholeOnlyIfItReadsTheLastPriceAlone(t *testing.T) {
	for payoff, want := range map[string]bool{
		"max(S - K, 0)":                           true,
		"S > K ? S * S : 1":                       true,
		"max(mean(S[dates]) - K, 0)":              false,
		"min(S[continuous]) > 80 ? S : 0":         false,
		"at(S, 0.5)":                              true, // The grid ends there.
		"max(S - at(S, 0.5), 0) + 0 * at(S, 0.2)": false,
	} {
		if _, whole := build(t, "product.payoff="+payoff).Final(0); whole != want {
			t.Errorf("%s is whole: %v", payoff, whole)
		}
	}
}

func TestABarriersProfileIsItsNearestEuropean(t *testing.T) {
	profile, _ := build(t, "product.payoff=min(S[continuous]) > 80 ? max(K - S, 0) : 0").Final(0)
	for price, want := range map[float64]float64{70: 0, 90: 10, 110: 0} {
		equal(t, "the payment", number(profile.At(graph.Const(price))), want*math.Exp(-0.05))
	}
}

func TestAEuropeanIsBlackAndScholesAtEveryPoint(t *testing.T) {
	m, err := build(t).OnGrid(4)
	if err != nil {
		t.Fatal(err)
	}
	for point, time := range m.Grid.Times[:m.Last()] {
		world := testkit.Standard
		world.Spot = 90
		world.Years -= time
		value := m.European().Value(point, []registry.Vec{registry.Const(90)})
		equal(t, "the call", number(value), math.Exp(-0.05*time)*world.Call(100))
	}
	for _, set := range []string{
		testkit.Heston, "market.assets.S.dividends={0.5: 1}", "product.payoff=mean(S[dates])", "product.payoff=S * S",
	} {
		if build(t, set).European() != nil {
			t.Errorf("there is a closed form with %s", set)
		}
	}
}

func TestAEuropeanReachesTheLastChanceBeforeADividend(t *testing.T) {
	m := build(t, "product.exercise={dates: [0.2, 0.4, 0.6, 0.8, 1]}", "market.assets.S.dividends={0.5: 3}")
	europeans := m.EuropeansBetweenDividends()
	// These are the years from each date to its last chance, which are at 0.4 and 1.
	for d, years := range []float64{0.2, 0, 0.4, 0.2, 0} {
		if (europeans[d] == nil) != (years == 0) {
			t.Fatalf("date %d has the closed form %v", d, europeans[d])
		}
		if years > 0 {
			world := testkit.Standard
			world.Years = years
			value := europeans[d].Value(m.Grid.Point[d], []registry.Vec{registry.Const(100)})
			equal(t, "the call", number(value), m.Discount(d)*world.Call(100))
		}
	}
}

// weighsDatesEqually reports whether terms are the prices on the three dates, with equal weights. Their scale depends on
// which node was taken for the average.
func weighsDatesEqually(terms []registry.Term) bool {
	return slices.EqualFunc(terms, []int{1, 2, 3}, func(term registry.Term, point int) bool {
		return term.Point == point && term.Weight == terms[0].Weight
	})
}

// However an average is written, its terms and its payment must together give the payoff back.
func TestAnAverageIsFoundHoweverItIsWritten(t *testing.T) {
	for _, sets := range [][]string{
		{"product.payoff=max(mean(S[dates]) - K, 0)"},
		{"product.payoff=max(2 * K - sum(S[dates]) / 3, 0)"},
		{"product.payoff=max(0.2 * at(S, 0.5) + 5 + 0.8 * S, K)"},
		{"product.payoff=max(A + 3 * B - K, 0)", twoAssets, "process.correlation=0.3"},
	} {
		m := build(t, sets...)
		average, found := m.Average()
		if !found || !average.Whole {
			t.Fatalf("in %s, an average is found: %v, and is whole: %v", sets[0], found, average.Whole)
		}
		path := onDraws(m, nil, 0.7)
		var sum registry.Vec
		for _, term := range average.Terms {
			sum = sum.Add(path.States[term.Point].Prices[term.Asset].Scale(term.Weight))
		}
		equal(t, sets[0], number(graph.Ref(average.Payment.At(sum))), payoffOn(m, 0.7)*math.Exp(-0.05))
	}
}

func TestWhatIsNoAverageIsNotTakenForOne(t *testing.T) {
	for _, payoff := range []string{"K", "max(S - K, 0)", "max(S - at(S, 0.5), 0)", "max(S[dates])", "S * at(S, 0.5)"} {
		if average, found := build(t, "product.payoff="+payoff).Average(); found {
			t.Errorf("%s has the average %v", payoff, average.Terms)
		}
	}
	floating, found := build(t, "product.payoff=max(S - mean(S[dates]), 0)").Average()
	if !found || floating.Whole || !weighsDatesEqually(floating.Terms) {
		t.Errorf("a floating strike has the average %v, which is whole: %v", floating.Terms, floating.Whole)
	}
}

func TestAGeometricAverageIsFound(t *testing.T) {
	average, found := build(t, "product.payoff=max(geomean(S[dates]) - K, 0)").GeometricAverage()
	if !found || !average.Whole || !weighsDatesEqually(average.Terms) {
		t.Fatalf("the average is %v, which is whole: %v", average.Terms, average.Whole)
	}
	equal(t, "a weight", average.Terms[0].Weight, 1.0/3)
	equal(t, "the payment", number(graph.Ref(average.Payment.At(registry.Const(110)))), 10*math.Exp(-0.05))
	if _, found := build(t, "product.payoff=max(mean(S[dates]) - K, 0)").GeometricAverage(); found {
		t.Error("an arithmetic mean is taken for a geometric one")
	}
}

func TestSmoothingLeavesOutTheVarianceAfterTheLastOtherReading(t *testing.T) {
	m := build(t, "product.payoff=max(S - at(S, 0.6), 0)")
	smoothing, err := m.Smoothing()
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "the variance", number(onDraws(m, smoothing).LeftOut), 0.25*0.25*0.4)
	equal(t, "the variance at another vol", number(onDraws(moved(t, m, volOfS, 0.05), smoothing).LeftOut), 0.3*0.3*0.4)
	for _, set := range []string{"product.payoff=S - min(S[continuous])", "market.assets.S.dividends={1: 1}"} {
		if _, err := build(t, set).Smoothing(); err == nil {
			t.Errorf("the last price is integrated out with %s", set)
		}
	}
}
