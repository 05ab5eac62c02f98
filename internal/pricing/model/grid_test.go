package model_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/internal/testkit/property"
)

func TestTheGridHasTheTimesThatAreNeededAndNoOthers(t *testing.T) {
	const rates = "market.rate={0.4: 3%, 2: 5%}"
	for name, c := range map[string]struct {
		sets []string
		want []float64
	}{
		"a European":             {nil, []float64{0, 1}},
		"steps that are no use":  {[]string{"simulation.steps=50"}, []float64{0, 1}},
		"a schedule":             {[]string{"product.payoff=mean(S[dates])"}, []float64{0, 1.0 / 3, 2.0 / 3, 1}},
		"nothing observed":       {[]string{"product.payoff=K"}, []float64{0}},
		"dividends":              {[]string{"market.assets.S.dividends={0.25: 1, 1.5: 1}"}, []float64{0, 0.25, 1}},
		"a curve":                {[]string{rates}, []float64{0, 1}},
		"a curve under a bridge": {[]string{rates, "product.payoff=K - min(S[continuous])"}, []float64{0, 0.4, 1}},
		"an approximate process": {[]string{testkit.Heston, "simulation.steps=4"}, []float64{0, 0.25, 0.5, 0.75, 1}},
		"discrete time":          {[]string{quarterly, "product.maturity=0.8"}, []float64{0, 0.25, 0.5, 0.75}},
	} {
		t.Run(name, func(t *testing.T) { sameTimes(t, build(t, c.sets...).Grid.Times, c.want...) })
	}
}

func TestARefinedGridKeepsEveryDateAndTakesTheFewestSteps(t *testing.T) {
	property.Check(t, func(r *rapid.T) {
		dates := rapid.IntRange(1, 12).Draw(r, "dates")
		perYear := rapid.IntRange(1, 40).Draw(r, "steps a year")
		quarters := rapid.IntRange(1, 12).Draw(r, "quarters")
		plain := build(t, "product.payoff=mean(S[dates])",
			fmt.Sprint("product.schedules.dates.count=", dates), fmt.Sprint("product.maturity=", float64(quarters)/4))
		m, err := plain.OnGrid(float64(perYear))
		if err != nil {
			r.Fatal(err)
		}
		if plain.Last() != dates || plain.Grid.Refined || !m.Grid.Refined {
			r.Fatalf("refining must give a new model, and leave the old one on its %d dates", dates)
		}
		stepsPerDate := (quarters*perYear + 4*dates - 1) / (4 * dates)
		if m.Last() != dates*stepsPerDate {
			r.Fatalf("there are %d steps, want %d", m.Last(), dates*stepsPerDate)
		}
		for d, date := range m.Contract.Dates {
			if at := m.Grid.Times[m.Grid.Point[d]]; at != date.Time {
				r.Fatalf("the date at %g is on the point at %g", date.Time, at)
			}
		}
	})
}

func TestDatesMoveToTheNearestPeriod(t *testing.T) {
	m := build(t, quarterly, "product.payoff=mean(S[dates])")
	if want := []int{1, 3, 4}; !slices.Equal(m.Grid.Point, want) {
		t.Errorf("the dates are on the points %v, want %v", m.Grid.Point, want)
	}
	equal(t, "the first date's discount", m.Discount(0), math.Exp(-0.05*0.25))
	if len(m.Warnings) != 1 || !strings.Contains(m.Warnings[0], "by up to 30 days") {
		t.Errorf("the warnings are %q", m.Warnings)
	}
}

func TestTooManyStepsAreRefusedWhereTheyWereAskedFor(t *testing.T) {
	_, err := modelOf(testkit.Spec(t, testkit.Base, testkit.Heston, "product.maturity=50", "simulation.steps=50000"))
	if err == nil || !strings.Contains(err.Error(), "more steps than the limit") ||
		!strings.Contains(err.Error(), "simulation.steps=50000") {
		t.Errorf("the error is %v", err)
	}
}

func TestDividendsComeOffThePriceAtTheirPoints(t *testing.T) {
	growth := math.Exp((0.05 - 0.02 - 0.25*0.25/2) / 2) // over half a year, on a normal of 0
	equal(t, "the price", payoffOn(build(t, "product.payoff=S", "market.assets.S.dividends={0.5: 3, 1: 2}")),
		(100*growth-3)*growth-2)
	equal(t, "a price that cannot pay", payoffOn(build(t, "product.payoff=S", "market.assets.S.dividends={1: 99}"), -1), 0)
}

func TestADateKeepsItsSideOfADividendOnTheSamePeriod(t *testing.T) {
	// The first date, at a third of a year, and both dividends all move to the first quarter.
	for time, paidByThen := range map[string]float64{"0.3": 5, "0.35": 0} {
		m := build(t, quarterly, "product.payoff=mean(S[dates])", "market.assets.S.dividends={"+time+": 5}")
		p := onDraws(m, nil)
		equal(t, "what was paid at "+time, number(graph.Ref(p.Before[1][0].Sub(p.Prices(0)[0]))), paidByThen)
	}
}

func TestTheMartingaleKeepsItsMeanThroughDividends(t *testing.T) {
	m := build(t, "market.assets.S.dividends={0.3: 10, 0.6: 80}") // Some paths cannot pay the second in full.
	mean, stdErr := meanOf(t, m, m.Plain().Martingale(0)[m.Last()])
	testkit.Near(t, "the mean", mean, stdErr, 100, 0)
}

func TestGivenPathsFillABlockWithTheFilesPrices(t *testing.T) {
	if build(t).Given != nil {
		t.Error("simulated paths count as given")
	}
	spec, err := mcdsl.Load("../../../specs/eight-paths.yaml")
	if err != nil {
		t.Fatal(err)
	}
	m, err := modelOf(spec)
	if err != nil {
		t.Fatal(err)
	}
	block := make([]float64, 5)
	m.Given.Fill(6, 2, block)
	want := []float64{102.4177, 113.2516, 102.4177, 113.2516, 102.4177}
	if m.Given.Count != 8 || !slices.Equal(block, want) {
		t.Errorf("of %d paths, the last two fill a block with %v, want %v", m.Given.Count, block, want)
	}
}
