package registrytest

import (
	"fmt"
	"math"
	"sync"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/registry"
)

// Process checks a process with its Example options: that it is repeatable, that each capability it offers
// is true of its paths, and that reducers, early exercise and Greeks work with it. The example of a
// [registry.Given] process must have prices at 1/6, 1/3 and 1/2, from a spot of 100. A process that refuses an
// asset without a surface is given one.
func Process(t testing.TB, plugin registry.ProcessPlugin) {
	t.Helper()
	var process registry.Process
	var first sync.Once
	build := plugin.New
	plugin.Name = underTest
	plugin.New = func(config registry.Config, market registry.Market) (registry.Process, error) {
		made, err := build(config, market)
		if err == nil {
			first.Do(func() { process = made })
		}
		return made, err
	}
	reg := mcdsl.NewRegistry()
	if err := reg.AddProcess(plugin); err != nil {
		t.Fatal(err)
	}
	c := newChecker(t, reg, "type: "+underTest+", "+plugin.Example)
	if _, err := c.try("S", "none"); err != nil {
		c = c.with(skew())
	}
	c.requireRepeatable("max(mean(S[dates]) - 100, 0)", "none")
	c.checkExercise()
	if given, ok := process.(registry.Given); ok {
		c.checkGiven(given)
		return
	}
	c.checkLaw(process)
	c.checkReducers()
	c.checkDelta()
	if _, ok := process.(registry.LocalVariance); ok {
		c.checkBridge()
	}
}

// skew gives the asset a surface, with enough quotes to settle five parameters.
func skew() dsl.Setting {
	row := func(low, middle, high float64) dsl.Value {
		return dsl.List(dsl.Number(low), dsl.Number(middle), dsl.Number(high))
	}
	vols := dsl.Map(dsl.Set("3m", row(0.23, 0.2, 0.18)), dsl.Set("1y", row(0.22, 0.2, 0.185)))
	return dsl.Set("market.assets.S.surface", dsl.Map(dsl.Set("strikes", row(90, spot, 110)), dsl.Set("vols", vols)))
}

var discount = math.Exp(-rate * years)

func (c checker) checkGiven(given registry.Given) {
	prices, err := given.Prices(years)
	if err != nil {
		c.t.Fatal(err)
	}
	mean := 0.0
	for _, price := range prices {
		mean += price / float64(given.Paths())
	}
	c.agree("the mean of the given prices", c.price("S", "none").Price, discount*mean, 0)
}

// checkLaw checks the forwards, from now and from a later time, and four moments of a lognormal price.
func (c checker) checkLaw(process registry.Process) {
	forwards, ok := process.(registry.Forwards)
	if !ok {
		return
	}
	r := c.price("S", "none")
	c.agree("the forward", r.Price, discount*spot*forwards.Growth(0, 0, years), r.StdErr)
	r = c.price(fmt.Sprintf("at(S, 1/3) > 100 ? S - at(S, 1/3) * %v : 0", forwards.Growth(0, 1.0/3, years)), "none")
	c.agree("the surprise in growth after a rise", r.Price, 0, r.StdErr)
	if law, ok := process.(registry.Lognormal); ok {
		variance := law.Covariance(0, 0, 0, years)
		z := fmt.Sprintf("((log(S / %v) + %v) / %v)", spot*law.Growth(0, 0, years), variance/2, math.Sqrt(variance))
		for power, moment := range []float64{0, 1, 0, 3} {
			r = c.price(fmt.Sprintf("%s ^ %d", z, power+1), "none")
			c.agree(fmt.Sprintf("moment %d of the standardised log price", power+1), r.Price, discount*moment, r.StdErr)
		}
	}
}

func (c checker) checkReducers() {
	const payoff = "max(S - 100, 0)"
	plain := c.with(set("simulation.paths", "262144")).price(payoff, "none")
	for _, reducer := range c.registry.Reducers() {
		if r, _ := c.try(payoff, reducer.Name); r != nil {
			c.agree("a call with "+reducer.Name, r.Price, plain.Price, math.Hypot(r.StdErr, plain.StdErr))
		}
	}
}

func (c checker) checkExercise() {
	r := c.with(dsl.Set("product.exercise.dates", dsl.Text("dates"))).price("max(110 - S, 0)", "none")
	if r.Price < r.Exercise.European-allowedErrors*r.StdErr {
		c.t.Errorf("a Bermudan put is worth %g, less than the European's %g", r.Price, r.Exercise.European)
	}
}

// checkDelta catches a process that keeps something from one call of New to the next.
func (c checker) checkDelta() {
	at := func(price string) float64 { return c.with(set("market.assets.S.spot", price)).price("S", "none").Price }
	delta := c.price("S", "none", mcdsl.WithGreeks()).Greeks.Delta["S"]
	c.agree("the delta of the last price", delta.Value, (at("101")-at("99"))/2, delta.StdErr+1e-4)
}

// checkBridge compares the continuous maximum with one on a grid. On a grid four times as fine, half of the
// shortfall is left (Broadie, Glasserman and Kou, 1997). A discrete-time process has no finer grid.
func (c checker) checkBridge() {
	c = c.with(set("product.schedules.dates.count", "126"), set("product.schedules.coarse.count", "31"))
	over := c.price("max(S[continuous]) - max(max(S[dates]), 100)", "none")
	under := c.price("max(max(S[dates]), 100) - max(max(S[coarse]), 100)", "none")
	if ratio := over.Price / under.Price; !(ratio > 0.6 && ratio < 1.7) {
		c.t.Errorf("the bridges add %.3g to the maximum, but finer dates suggest about %.3g", over.Price, under.Price)
	}
}
