package mcdsl_test

import (
	"context"
	"errors"
	"io/fs"
	"math"
	"testing"
	"time"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/specs"
)

// priceOrRefuse requires a finite price or an input error. Anything else, a panic above all, is a fault.
func priceOrRefuse(t *testing.T, text string, options ...dsl.Option) {
	spec, err := mcdsl.Parse([]byte(text), options...)
	if err == nil {
		ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond) // a valid spec may ask for hours
		defer cancel()
		var r *mcdsl.Result
		if r, err = mcdsl.Price(ctx, mcdsl.NewRegistry(), spec, mcdsl.WithThreads(1)); r != nil && math.IsNaN(0*(r.Price+r.StdErr)) {
			t.Fatalf("the price is %g ± %g", r.Price, r.StdErr)
		}
	}
	if _, bad := errors.AsType[*mcdsl.InputError](err); err != nil && !errors.Is(err, context.DeadlineExceeded) && (!bad || err.Error() == "") {
		t.Fatal(err)
	}
}

func FuzzSpec(f *testing.F) {
	for _, name := range specs.Names() {
		text, err := fs.ReadFile(specs.FS(), name+".yaml")
		if err != nil {
			f.Fatal(err)
		}
		f.Add(string(text))
	}
	f.Fuzz(func(t *testing.T, text string) {
		priceOrRefuse(t, text, dsl.WithFS(specs.FS()), dsl.Set("simulation.paths", dsl.Number(256)))
	})
}

func FuzzExpression(f *testing.F) {
	const spec = `
params: {w: [1, 2], K: 100}
market: {date: 2026-12-18, rate: 5%, assets: {A: {spot: 90, fixings: {2026-11-18: 88}}, B: {spot: 110, fixings: {2026-11-18: 99}}}}
process: {type: gbm, vol: 30%, correlation: 0.5}
product: {start: -1m, maturity: 1y, schedules: {d: {every: 4m}}, state: {n: 0}, payoff: n, events: [{dates: d, set: {n: n + 1}}]}
simulation: {paths: 4096}`
	for place, text := range []string{
		"max(mean(sum(w * spots)[d]) - K, 0)", "A / prev(A) > 95% and i < 2 ? w[i] : n", "let x = at(B, start); sort(spots / x)[0] ^ 2",
		"clamp(log(B / at(B, \"1m\")), -1, mod(t, 2))", "geomean(max(spots[d])) + floor(B) * (n in [1, 2])", "min(B[continuous]) <= 80 or not (A > K)",
	} {
		f.Add(text, uint8(place))
	}
	places := []string{"product.payoff", "product.events.0.pay", "product.events.0.set.n", "product.exercise.value"}
	f.Fuzz(func(t *testing.T, text string, place uint8) {
		options := []dsl.Option{dsl.Set(places[place%4], dsl.Text(text))}
		if place%4 == 3 {
			options = append(options, testkit.Sets("product.exercise.dates=d")...)
		}
		if place&4 != 0 {
			options = append(options, testkit.Sets("product.start=0", "reducers="+[]string{"conditional,control", "importance,stratified"}[place>>3&1])...)
		}
		priceOrRefuse(t, spec, options...)
	})
}
