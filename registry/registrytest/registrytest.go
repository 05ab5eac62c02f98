// Package registrytest holds the checks that any process, model of rates or reducer must pass. They are seeded, take a few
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

const (
	// allowedErrors is how many standard errors a result may miss by. A sound plugin fails one check in 16,000.
	allowedErrors = 4
	// rounding is the relative miss allowed to a result with no error.
	rounding = 1e-9
)

// checker prices variations of one spec.
type checker struct {
	t        testing.TB
	registry *registry.Registry
	spec     *mcdsl.Spec
	options  []dsl.Setting // These are the settings of the reducer under test.
}

func newChecker(t testing.TB, reg *registry.Registry, process string) checker {
	t.Helper()
	text := market + product + "process: {" + process + "}\n"
	spec, err := mcdsl.Parse([]byte(text), dsl.WithDisk(), dsl.Set("simulation.paths", dsl.Number(1<<15)))
	if err != nil {
		t.Fatalf("the example is not valid: %v", err)
	}
	return checker{t: t, registry: reg, spec: spec}
}

func set(path, text string) dsl.Setting { return dsl.Set(path, dsl.Text(text)) }

func (c checker) with(settings ...dsl.Setting) checker {
	c.t.Helper()
	spec, err := c.spec.With(settings...)
	if err != nil {
		c.t.Fatal(err)
	}
	c.spec = spec
	return c
}

// try returns an error only if the spec is refused as input, as it is when a reducer does not apply.
func (c checker) try(payoff, reducer string, options ...mcdsl.Option) (*mcdsl.Result, error) {
	c.t.Helper()
	chosen := set("reducers", reducer)
	if reducer == underTest {
		chosen = dsl.Set("reducers", dsl.List(dsl.Map(append([]dsl.Setting{set("type", underTest)}, c.options...)...)))
	}
	r, err := mcdsl.Price(c.t.Context(), c.registry, c.with(set("product.payoff", payoff), chosen).spec, options...)
	if _, refused := errors.AsType[*mcdsl.InputError](err); err != nil && !refused {
		c.t.Fatal(err)
	}
	return r, err
}

func (c checker) price(payoff, reducer string, options ...mcdsl.Option) *mcdsl.Result {
	c.t.Helper()
	r, err := c.try(payoff, reducer, options...)
	if err != nil {
		c.t.Fatal(err)
	}
	return r
}

// agree requires that a result is what it should be, within its error.
func (c checker) agree(what string, got, want, stdErr float64) {
	c.t.Helper()
	if !(math.Abs(got-want) <= allowedErrors*stdErr+rounding*math.Abs(want)) {
		c.t.Errorf("%s: got %.6g, want %.6g, with a standard error of %.2g", what, got, want, stdErr)
	}
}

func (c checker) requireRepeatable(payoff, reducer string) {
	c.t.Helper()
	one := c.price(payoff, reducer, mcdsl.WithThreads(1))
	three := c.price(payoff, reducer, mcdsl.WithThreads(3))
	if one.Price != three.Price || one.StdErr != three.StdErr {
		c.t.Errorf("one thread gives %v, and three give %v", one.Price, three.Price)
	}
}
