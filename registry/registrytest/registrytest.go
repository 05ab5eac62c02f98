// Package registrytest holds the checks that any process or reducer must pass. They are seeded, take a few
// seconds, and allow four standard errors.
//
//	func TestMine(t *testing.T) { registrytest.Process(t, myPlugin) }
package registrytest

import (
	"errors"
	"math"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/registry"
)

// underTest is the name that a plugin is registered under, so that a built-in one can be checked too.
const underTest = "under_test"

const (
	spot, rate, yield, years = 100, 0.05, 0.02, 0.5
	market                   = "market: {rate: 0.05, assets: {S: {spot: 100, yield: 0.02}}}\n"
	product                  = "product: {maturity: 0.5, schedules: {dates: {count: 3}}, payoff: '0'}\n"
)

// bench prices variations of one spec.
type bench struct {
	testing.TB
	registry *registry.Registry
	spec     *mcdsl.Spec
	options  []dsl.Setting // of the reducer under test
}

func newBench(t testing.TB, reg *registry.Registry, process string) bench {
	t.Helper()
	spec, err := mcdsl.Parse([]byte(market+product+"process: {"+process+"}\n"), dsl.WithDisk(), dsl.Set("simulation.paths", dsl.Number(1<<15)))
	if err != nil {
		t.Fatalf("the example is not valid: %v", err)
	}
	return bench{TB: t, registry: reg, spec: spec}
}

func set(path, text string) dsl.Setting { return dsl.Set(path, dsl.Text(text)) }

func (b bench) with(settings ...dsl.Setting) bench {
	b.Helper()
	var err error
	if b.spec, err = b.spec.With(settings...); err != nil {
		b.Fatal(err)
	}
	return b
}

// try returns an error only if the spec is refused as input, as it is when a reducer does not apply.
func (b bench) try(payoff, reducer string, options ...mcdsl.Option) (*mcdsl.Result, error) {
	b.Helper()
	chosen := set("reducers", reducer)
	if reducer == underTest {
		chosen = dsl.Set("reducers", dsl.List(dsl.Map(append([]dsl.Setting{set("type", underTest)}, b.options...)...)))
	}
	r, err := mcdsl.Price(b.Context(), b.registry, b.with(set("product.payoff", payoff), chosen).spec, options...)
	if _, refused := errors.AsType[*mcdsl.InputError](err); err != nil && !refused {
		b.Fatal(err)
	}
	return r, err
}

func (b bench) price(payoff, reducer string, options ...mcdsl.Option) *mcdsl.Result {
	b.Helper()
	r, err := b.try(payoff, reducer, options...)
	if err != nil {
		b.Fatal(err)
	}
	return r
}

func (b bench) agree(what string, got, want, stdErr float64) {
	b.Helper()
	if !(math.Abs(got-want) <= 4*stdErr+1e-9*math.Abs(want)) {
		b.Errorf("%s: got %.6g, want %.6g, with a standard error of %.2g", what, got, want, stdErr)
	}
}

func (b bench) requireRepeatable(payoff, reducer string) {
	b.Helper()
	one, three := b.price(payoff, reducer, mcdsl.WithThreads(1)), b.price(payoff, reducer, mcdsl.WithThreads(3))
	if one.Price != three.Price || one.StdErr != three.StdErr {
		b.Errorf("one thread gives %v, and three give %v", one.Price, three.Price)
	}
}
