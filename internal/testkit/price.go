// Package testkit serves the tests: it prices specs in a line, and holds formulas that share no code with
// the engine.
package testkit

import (
	"math"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
)

// Base is a call that tests change by settings. Standard has its figures.
const Base = `params: {K: 100}
market: {rate: 5%, assets: {S: {spot: 100, yield: 2%}}}
process: {type: gbm, vol: 25%}
product: {maturity: 1, schedules: {dates: {count: 3}}, payoff: 'max(S - K, 0)'}
simulation: {paths: 65536}
`

// Heston is a setting for Base.
const Heston = "process={type: heston, v0: 0.04, kappa: 1.5, theta: 0.06, xi: 0.5, rho: -0.6}"

// Sets turns each "path=value" into what --set makes of it.
func Sets(sets ...string) (options []dsl.Option) {
	for _, set := range sets {
		path, value, _ := strings.Cut(set, "=")
		options = append(options, dsl.Setting(document.Typed(path, value, source.Pos{})))
	}
	return options
}

// Spec parses a spec that must be valid.
func Spec(t testing.TB, text string, sets ...string) *mcdsl.Spec {
	t.Helper()
	spec, err := mcdsl.Parse([]byte(text), Sets(sets...)...)
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

// Run prices a spec that must be valid.
func Run(t testing.TB, spec *mcdsl.Spec, options ...mcdsl.Option) *mcdsl.Result {
	t.Helper()
	r, err := mcdsl.Price(t.Context(), mcdsl.NewRegistry(), spec, options...)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// Price prices Base with some settings.
func Price(t testing.TB, sets ...string) *mcdsl.Result {
	t.Helper()
	return Run(t, Spec(t, Base, sets...))
}

// Refusal returns the error for a spec that must be refused, whether by Parse or by Price.
func Refusal(t testing.TB, text string, sets ...string) error {
	t.Helper()
	spec, err := mcdsl.Parse([]byte(text), Sets(sets...)...)
	if err != nil {
		return err
	}
	r, err := mcdsl.Price(t.Context(), mcdsl.NewRegistry(), spec)
	if err == nil {
		t.Fatalf("%v was priced at %g", sets, r.Price)
	}
	return err
}

// Near requires a value within four standard errors of another, plus a relative bias that the method is allowed.
func Near(t testing.TB, what string, got, stdErr, want, bias float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 4*stdErr+bias*math.Abs(want)) {
		t.Errorf("%s = %.9g ± %.2g, want %.9g", what, got, stdErr, want)
	}
}

// VarianceRatio is how many times less variance one result has than a plain one.
func VarianceRatio(plain, r *mcdsl.Result) float64 {
	return plain.StdErr * plain.StdErr / (r.StdErr * r.StdErr)
}

// Warns reports whether a result has a warning with some words in it.
func Warns(r *mcdsl.Result, words string) bool {
	return strings.Contains(strings.Join(r.Warnings, "\n"), words)
}
