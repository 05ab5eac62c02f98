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
// [registry.Given] process must have prices at 1/6, 1/3 and 1/2, from a spot of 100.
func Process(t testing.TB, plugin registry.ProcessPlugin) {
	t.Helper()
	var process registry.Process
	var first sync.Once
	build, reg := plugin.New, mcdsl.NewRegistry()
	plugin.Name, plugin.New = underTest, func(config registry.Config, market registry.Market) (registry.Process, error) {
		made, err := build(config, market)
		first.Do(func() { process = made })
		return made, err
	}
	if err := reg.AddProcess(plugin); err != nil {
		t.Fatal(err)
	}
	b := newBench(t, reg, "type: "+underTest+", "+plugin.Example)
	b.requireRepeatable("max(mean(S[dates]) - 100, 0)", "none")
	b.checkExercise()
	if given, ok := process.(registry.Given); ok {
		b.checkGiven(given)
		return
	}
	b.checkLaw(process)
	b.checkReducers()
	b.checkDelta()
	if _, ok := process.(registry.LocalVariance); ok {
		b.checkBridge()
	}
}

var discount = math.Exp(-rate * years)

func (b bench) checkGiven(given registry.Given) {
	prices, err := given.Prices(years)
	if err != nil {
		b.Fatal(err)
	}
	mean := 0.0
	for _, price := range prices {
		mean += price / float64(given.Paths())
	}
	b.agree("the mean of the given prices", b.price("S", "none").Price, discount*mean, 0)
}

func (b bench) checkLaw(process registry.Process) {
	forwards, ok := process.(registry.Forwards)
	if !ok {
		return
	}
	r := b.price("S", "none")
	b.agree("the forward", r.Price, discount*spot*forwards.Growth(0, 0, years), r.StdErr)
	r = b.price(fmt.Sprintf("at(S, 1/3) > 100 ? S - at(S, 1/3) * %v : 0", forwards.Growth(0, 1.0/3, years)), "none")
	b.agree("the surprise in growth after a rise", r.Price, 0, r.StdErr)
	if law, ok := process.(registry.Lognormal); ok {
		variance := law.Covariance(0, 0, 0, years)
		z := fmt.Sprintf("((log(S / %v) + %v) / %v)", spot*law.Growth(0, 0, years), variance/2, math.Sqrt(variance))
		for power, moment := range []float64{0, 1, 0, 3} {
			r = b.price(fmt.Sprintf("%s ^ %d", z, power+1), "none")
			b.agree(fmt.Sprintf("moment %d of the standardised log price", power+1), r.Price, discount*moment, r.StdErr)
		}
	}
}

func (b bench) checkReducers() {
	const payoff = "max(S - 100, 0)"
	plain := b.with(set("simulation.paths", "262144")).price(payoff, "none")
	for _, reducer := range b.registry.Reducers() {
		if r, _ := b.try(payoff, reducer.Name); r != nil {
			b.agree("a call with "+reducer.Name, r.Price, plain.Price, math.Hypot(r.StdErr, plain.StdErr))
		}
	}
}

func (b bench) checkExercise() {
	r := b.with(dsl.Set("product.exercise.dates", dsl.Text("dates"))).price("max(110 - S, 0)", "none")
	if r.Price < r.Exercise.European-4*r.StdErr {
		b.Errorf("a Bermudan put is worth %g, less than the European's %g", r.Price, r.Exercise.European)
	}
}

// checkDelta catches a process that keeps something from one call of New to the next.
func (b bench) checkDelta() {
	at := func(price string) float64 { return b.with(set("market.assets.S.spot", price)).price("S", "none").Price }
	delta := b.price("S", "none", mcdsl.WithGreeks()).Greeks.Delta["S"]
	b.agree("the delta of the last price", delta.Value, (at("101")-at("99"))/2, delta.StdErr+1e-4)
}

// checkBridge compares the continuous maximum with one on a grid. On a grid four times as fine, half of the
// shortfall is left (Broadie, Glasserman and Kou, 1997). A discrete-time process has no finer grid.
func (b bench) checkBridge() {
	b = b.with(set("product.schedules.dates.count", "126"), set("product.schedules.coarse.count", "31"))
	over := b.price("max(S[continuous]) - max(max(S[dates]), 100)", "none")
	under := b.price("max(max(S[dates]), 100) - max(max(S[coarse]), 100)", "none")
	if ratio := over.Price / under.Price; !(ratio > 0.6 && ratio < 1.7) {
		b.Errorf("the bridges add %.3g to the maximum, but finer dates suggest about %.3g", over.Price, under.Price)
	}
}
