package dsl_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl"
	. "github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/internal/testkit/property"
	"github.com/mcdsl/mcdsl/registry"
)

// With an exercise right, the policy must find the elements of a list as it finds numbers.
func TestAListOfStateIsItsElements(t *testing.T) {
	common := []string{"product.schedules.dates.count=6", "product.exercise={dates: dates}", "simulation.paths=4096", "reducers=none"}
	numbers := Price(t, append(common, "product.state={n: 0, a: 100, b: 100}", "product.payoff=max(b - S, 0) + n",
		"product.events=[{dates: dates, when: S > 90, set: {a: S, b: a}}]")...)
	for _, set := range []string{"'[S, x[0]]'", "[S, 'x[0]']"} {
		list := Price(t, append(common, "product.state={n: 0, x: [100, 100]}", "product.payoff=max(x[-1] - S, 0) + n",
			"product.events=[{dates: dates, when: S > 90, set: {x: "+set+"}}]")...)
		if list.Price != numbers.Price || list.Price <= list.Exercise.European {
			t.Errorf("with %s the price is %v, and with numbers %v", set, list.Price, numbers.Price)
		}
	}
}

func TestPastEventsSetAList(t *testing.T) {
	state := timelineOf(t, "product.start=2026-06-01", "market.assets.S.fixings={2026-09-01: 97, 2026-12-01: 95}",
		"product.state={x: [1, 2, 3], y: 7}", "product.events.0.set={x: '[S, x[0], x[1]]'}").State
	if got := fmt.Sprint(state); got != "map[x[0]:95 x[1]:97 x[2]:1 y:7]" {
		t.Errorf("the state is %s", got)
	}
}

func TestALagIsRepeatedPrev(t *testing.T) {
	property.Check(t, func(r *rapid.T) {
		n, count := rapid.IntRange(0, 6).Draw(r, "n"), rapid.IntRange(1, 5).Draw(r, "count")
		nested := strings.Repeat("prev(", n) + "S" + strings.Repeat(")", n)
		got := Price(t, "simulation.paths=2", "reducers=none", fmt.Sprint("product.schedules.dates.count=", count),
			fmt.Sprintf("product.payoff=sum((prev(S, %d) != %s)[dates])", n, nested))
		if got.Price != 0 {
			r.Fatalf("they differ on %v dates", got.Price)
		}
	})
}

func TestFaultsOfListsAndLags(t *testing.T) {
	for set, want := range map[string]string{
		"x: S":            "a list of 2, but this is one number",
		"x: '[1, 2, 3]'":  "this has 3",
		"x: [1, 2, 3]":    "this is a list of 3",
		"x: '[x, x]'":     "expected one number",
		"y: x":            "expected one number",
		"y: 'prev(S, S)'": "known in advance", "y: 'prev(S, -1)'": "whole number from 0", "y: 'prev(S, 1, 2)'": "prev(x, n)",
	} {
		err := Refusal(t, Base, "product.state={x: [0, 0], y: 0}", "product.events=[{dates: dates, set: {"+set+"}}]")
		if !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", set, err, want)
		}
	}
}

func TestAPluginKeepsTheNameAccrual(t *testing.T) {
	reg := mcdsl.NewRegistry()
	double := func(x []registry.Vec) registry.Vec { return x[0].Scale(2) }
	if err := reg.AddFunction(registry.Function{Name: "accrual", Arity: 1, Apply: double}); err != nil {
		t.Fatal(err)
	}
	r, err := mcdsl.Price(t.Context(), reg, Spec(t, strip, `product.events=[{dates: maturity, pay: 'accrual("73d")'}]`))
	if err != nil || math.Abs(r.Price-0.4) > 1e-15 {
		t.Errorf("got %+v, %v", r, err)
	}
}
