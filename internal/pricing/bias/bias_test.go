package bias_test

import (
	"flag"
	"fmt"
	"math"
	"strings"
	"testing"

	. "github.com/mcdsl/mcdsl/internal/testkit"
)

var seeds = flag.Int("seeds", 10, "seeds for each row of TestCoverage; docs/accuracy.md uses 400")

const (
	// blackScholesSDE has the law of Standard, but takes Euler steps.
	blackScholesSDE = "process={type: sde, factors: {S: {drift: (r - q) * S, diffusion: 0.25 * S}}}"
	// andersen is case 1 of Andersen, "Efficient simulation of the Heston stochastic volatility model" (2008).
	andersen = "process={type: heston, v0: 0.04, kappa: 0.5, theta: 0.04, xi: 1, rho: -0.9}"
	noCarry  = "market={rate: 0, assets: {S: {spot: 100}}}"
)

// hestonNearBarrier is worth 1.1412 by QuantLib 1.29's finite differences.
var hestonNearBarrier = []string{
	"market={rate: 2%, assets: {S: {spot: 100}}}", "process={type: heston, v0: 0.04, kappa: 1.5, theta: 0.04, xi: 0.5, rho: -0.7}",
	"product.payoff=min(S[continuous]) > 99 ? max(S - 100, 0) : 0",
}

// heavyTail's call is worth 23.6368 by a Fourier integral.
var heavyTail = []string{
	"market={rate: 2%, assets: {S: {spot: 100}}}", "process={type: heston, v0: 0.04, kappa: 0.3, theta: 0.04, xi: 1, rho: 0.8}",
	"product.maturity=10", "simulation={paths: 8192, steps: 12}",
}

// TestCoverage counts how often the interval holds the true price where the steps are too few, so that sampling
// error alone would not. With -v it prints the table in docs/accuracy.md.
func TestCoverage(t *testing.T) {
	for _, c := range []struct {
		name  string
		sets  []string
		truth float64
	}{
		// The puts' prices are Fourier integrals.
		{"Heston put, QE, 4 steps a year", []string{noCarry, andersen, "product={maturity: 5, payoff: 'max(K - S, 0)'}", "simulation.steps=4"}, 8.756897},
		{"Heston put, Euler, 8 steps a year", []string{noCarry, andersen, "process.scheme=euler", "product={maturity: 5, payoff: 'max(K - S, 0)'}", "simulation.steps=8"}, 8.756897},
		{"Heston knock-out 1% from the spot, 12 steps", append([]string{"simulation.steps=12"}, hestonNearBarrier...), 1.1412},
		{"SDE call, 8 steps", []string{blackScholesSDE, "simulation.steps=8"}, Standard.Call(100)},
		{"SDE digital, 8 steps", []string{blackScholesSDE, "simulation.steps=8", "product.payoff=S > K ? 1 : 0"}, Standard.Digital(100)},
		{"SDE Asian, one step a date", []string{blackScholesSDE, "simulation.steps=3", "product.payoff=max(mean(S[dates]) - K, 0)"}, Standard.OnMeanOfThree(100, World.Call) / 3},
		{"SDE no-touch, 8 steps", []string{blackScholesSDE, "simulation.steps=8", "product.payoff=min(S[continuous]) > 90 ? 1 : 0"}, Standard.NoTouch(90)},
		{"double no-touch, 8 steps", []string{"simulation.steps=8", "product.payoff=min(S[continuous]) > 85 and max(S[continuous]) < 115 ? 1 : 0"}, Standard.DoubleNoTouch(85, 115)},
		// The barrier's price is QuantLib 1.29's analytic one.
		{"barrier that is rarely hit", []string{
			"market={rate: 10%, assets: {S: {spot: 100}}}", "process.vol=15%", "reducers=control",
			"product={maturity: 0.25, payoff: 'max(S[continuous]) < 145 ? max(S - 100, 0) : 0'}",
		}, 4.3513542},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			var held, heldWithoutBias, width float64
			n := float64(*seeds)
			for seed := range *seeds {
				r := Price(t, append(c.sets, "simulation.paths=32768", fmt.Sprint("simulation.seed=", seed))...)
				reach, miss := r.CI95[1]-r.Price, math.Abs(r.Price-c.truth)
				if miss <= reach {
					held += 1 / n
				}
				if miss <= reach-r.Bias {
					heldWithoutBias += 1 / n
				}
				width += 2 * reach / c.truth / n
			}
			t.Logf("| %s | %.1f%% | %.1f%% | %.2g%% |", c.name, 100*held, 100*heldWithoutBias, 100*width)
			least := 0.95 - 3*math.Sqrt(0.95*0.05/n)
			if *seeds >= 400 {
				least = 0.93
			}
			if held < least {
				t.Errorf("the interval held the price on %.1f%% of seeds", 100*held)
			}
		})
	}
}

// Euler steps compound a forward by (1 + g/n)ⁿ, so the bias of a price with no noise is known.
func TestAKnownBiasIsSizedWithinAFactorOfTwo(t *testing.T) {
	// With a fixing on every step, no grid can be coarser.
	for _, payoff := range []string{"S", "S + 1e-9 * mean(S[dates])"} {
		r := Price(t, "process={type: sde, factors: {S: {drift: 0.5 * S, diffusion: 0}}}", "market.rate=0",
			"product.schedules.dates.count=16", "simulation.steps=16", "product.payoff="+payoff)
		if ratio := r.Bias / (100*math.Exp(0.5) - r.Price); ratio < 1 || ratio > 2 {
			t.Errorf("%s: the bias is given as %g, which is %g times the true one", payoff, r.Bias, ratio)
		}
	}
}

// All of this price's bias lies in the one step up to its first date, which no coarser grid changes.
func TestTheBiasOfALoneStepIsSized(t *testing.T) {
	r := Price(t, "process={type: sde, factors: {S: {drift: 5 * S, diffusion: 0}}}", "market.rate=0",
		"simulation.steps=32", "product.payoff=at(S, 0.03) + 1e-12 * S")
	if ratio := r.Bias / (100*math.Exp(5*0.03) - r.Price); ratio < 1 || ratio > 2 {
		t.Errorf("the bias is given as %g, which is %g times the true one", r.Bias, ratio)
	}
}

func TestAnExactMethodHasNoBias(t *testing.T) {
	for _, sets := range [][]string{
		{"product.payoff=max(mean(S[dates]) - K, 0)"},
		{"product.payoff=max(S[continuous]) - S"},
		{"reducers=[{type: control, using: [delta]}]"},
		{"process={type: garch, omega: 1e-4, alpha: 0.1, beta: 0.85, periods: 12}"},
	} {
		if r := Price(t, append(sets, "simulation.paths=4096")...); r.Bias != 0 {
			t.Errorf("%v has a bias of %g", sets, r.Bias)
		}
	}
}

func TestAToleranceRefinesTheStepsUnlessTheyAreFixed(t *testing.T) {
	sets := []string{"process={type: sde, factors: {S: {drift: S, diffusion: 0.01 * S}}}", "market.rate=0", "product.payoff=S", "reducers=none"}
	refined := Price(t, append(sets, "simulation={tolerance: 0.2, paths: 2048}")...)
	if miss := math.Abs(refined.Price - 100*math.E); refined.Steps <= 250 || miss > 0.2+4*refined.StdErr || len(refined.Warnings) > 0 {
		t.Errorf("%d steps miss by %g, with the warnings %q", refined.Steps, miss, refined.Warnings)
	}
	fixed := Price(t, append(sets, "simulation={tolerance: 0.2, paths: 2048, steps: 100}")...)
	if fixed.Steps != 100 || !Warns(fixed, "above the tolerance") {
		t.Errorf("it took %d steps, with the warnings %q", fixed.Steps, fixed.Warnings)
	}
}

func TestABarrierNearTheSpotFollowsHestonsSkew(t *testing.T) {
	for _, reducers := range []string{"importance", "conditional"} {
		r := Price(t, append([]string{"reducers=" + reducers, "simulation.steps=48"}, hestonNearBarrier...)...)
		Near(t, reducers, r.Price, r.StdErr, 1.1412, 0.005)
	}
}

func TestAHeavyTailComesFromTheForward(t *testing.T) {
	for _, reducers := range []string{"auto", "none", "control", "conditional,antithetic"} {
		r := Price(t, append(heavyTail, "reducers="+reducers)...)
		Near(t, reducers, r.Price, r.StdErr, 23.6368, 0.005)
	}
	// An Asian call and put differ by the mean of the forwards, less the strike.
	call := Price(t, append(heavyTail, "product.payoff=max(mean(S[dates]) - K, 0)")...)
	put := Price(t, append(heavyTail, "product.payoff=max(K - mean(S[dates]), 0)")...)
	parity := 100 * math.Exp(-0.2) * ((math.Exp(0.2/3)+math.Exp(0.4/3)+math.Exp(0.2))/3 - 1)
	Near(t, "the Asian call", call.Price, call.StdErr+put.StdErr, put.Price+parity, 0)
}

func TestAHeavyTailThatRemainsIsWarnedOf(t *testing.T) {
	for payoff, heavy := range map[string]bool{
		"max(S - at(S, 5), 0)": true, "max(S[dates])": true, "S ^ 1.2": true,
		"max(S - K, 0)": false, "min(max(S[dates]), 300)": false, "max(K - S, 0)": false, "log(S)": false,
	} {
		if r := Price(t, append(heavyTail, "product.payoff="+payoff, "simulation.paths=1024")...); Warns(r, "heavy tail") != heavy {
			t.Errorf("%s has the warnings %q", payoff, r.Warnings)
		}
	}
}

// The prices are by the reflection principle.
func TestIntegratingABarriersBridgesKeepsItsPrice(t *testing.T) {
	bond := math.Exp(-0.05)
	for payoff, want := range map[string]float64{
		"min(S[continuous]) > 90 ? 1 : 0":                                         Standard.NoTouch(90),
		"min(S[continuous]) / at(S, 0) <= 99.99% ? 1 : 0":                         bond - Standard.NoTouch(99.99),
		"min(S[continuous]) > 90 ? 3 : min(S[continuous]) > 70 ? 1 : 0":           2*Standard.NoTouch(90) + Standard.NoTouch(70),
		"min(S[continuous]) > 90 ? exp(0 * log(S - 90)) + 1e-9 * S[dates][0] : 0": Standard.NoTouch(90),
		// The inverse of the price has another drift, and its low mirrors the price's high.
		"max(S[continuous]) < 125 ? 1 : 0": World{Spot: 100, Rate: 0.05, Yield: 0.08 - 0.0625, Vol: 0.25, Years: 1}.NoTouch(80),
	} {
		r := Price(t, "product.payoff="+payoff, "reducers=conditional,sobol")
		Near(t, payoff, r.Price, r.StdErr, want, 1e-6)
	}
	if err := Refusal(t, Base, "product.payoff=S - min(S[continuous])", "reducers=conditional"); !strings.Contains(err.Error(), "continuous monitoring") {
		t.Errorf("a lookback was refused with %v", err)
	}
}
