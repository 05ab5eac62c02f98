package risk_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/pricing/risk"
	. "github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/result"
)

func greeksOf(t *testing.T, sets ...string) map[string]result.Estimate {
	t.Helper()
	byName := map[string]result.Estimate{}
	for greek, estimate := range risk.Each(Run(t, Spec(t, Base, sets...), mcdsl.WithGreeks()).Greeks) {
		byName[greek.String()] = estimate
	}
	return byName
}

// The errors include all smoothing, so only the formulas' own differences are allowed for.
func TestGreeksMatchClosedForms(t *testing.T) {
	for _, c := range []struct {
		payoff string
		price  func(World) float64
	}{
		{"max(S - K, 0)", func(w World) float64 { return w.Call(100) }},
		{"S > 110 ? 1 : 0", func(w World) float64 { return w.Digital(110) }},
		{"min(S[continuous]) > 80 ? 1 : 0", func(w World) float64 { return w.NoTouch(80) }},
		{"min(S[continuous]) > 98 ? 1 : 0", func(w World) float64 { return w.NoTouch(98) }},
	} {
		for _, reducers := range []string{"auto", "none", "sobol", "importance,antithetic,control"} {
			got := greeksOf(t, "product.payoff="+c.payoff, "reducers="+reducers, "simulation.paths=262144")
			for label, want := range Standard.Greeks(c.price) {
				Near(t, c.payoff+", "+reducers+": "+label, got[label].Value, got[label].StdErr, want, 2e-5)
			}
		}
	}
}

func TestALevelFixedTodayDoesNotMove(t *testing.T) {
	got := greeksOf(t, "product.payoff=max(S - at(S, 0), 0)")["delta S"]
	Near(t, "delta", got.Value, got.StdErr, Standard.Greeks(func(w World) float64 { return w.Call(100) })["delta S"], 1e-5)
	got = greeksOf(t, "product.payoff=max(S / at(S, 0.5) - 1, 0)")["delta S"]
	if math.Abs(got.Value) > 1e-9 {
		t.Errorf("a forward-starting return has a delta of %g", got.Value)
	}
}

// A new lookback's price is proportional to the spot, and does not feel its extreme so far while that is the spot
// (Goldman, Sosin and Gatto, 1979). So delta is price/spot, and gamma follows from the Black-Scholes equation.
func TestALookbacksGreeksAreNotTakenAcrossItsExtreme(t *testing.T) {
	for _, payoff := range []string{"S - min(S[continuous])", "max(S[continuous]) - S", "max(S[continuous]) - min(S[continuous])"} {
		r := Run(t, Spec(t, Base, "product.payoff="+payoff, "reducers=sobol"), mcdsl.WithGreeks())
		delta, gamma, theta := r.Greeks.Delta["S"], r.Greeks.Gamma["S"], r.Greeks.Theta
		Near(t, payoff+": delta", delta.Value, delta.StdErr+r.StdErr/100, r.Price/100, 1e-3)
		if strings.Count(payoff, "continuous") == 1 {
			const halfVariance = 0.25 * 0.25 * 100 * 100 / 2
			Near(t, payoff+": gamma", gamma.Value, gamma.StdErr+theta.StdErr/halfVariance, (0.02*r.Price-theta.Value)/halfVariance, 5e-3)
		}
	}
}

func TestAJumpTomorrowIsNotSteppedOver(t *testing.T) {
	got := greeksOf(t, "product={maturity: 1, events: [{dates: [1d], when: S > 99, pay: 1}], payoff: 1e-9 * S}", "simulation.paths=262144")
	tomorrow := Standard
	tomorrow.Years = 1.0 / 365
	for label, want := range tomorrow.Greeks(func(w World) float64 { return w.Digital(99) }) {
		Near(t, label, got[label].Value, got[label].StdErr, want, 0.005)
	}
}

func TestAmericanThetaIsThatOfAShorterLife(t *testing.T) {
	w := Standard
	w.Spot = 80
	put := func(years float64) float64 {
		w.Years = years
		return w.Lattice(func(price float64) float64 { return max(100-price, 0) }, 2000, 1)
	}
	got := greeksOf(t, "market.assets.S.spot=80", "product={maturity: 1, payoff: 'max(K - S, 0)', exercise: american}")["theta"]
	Near(t, "theta", got.Value, got.StdErr, (put(0.95)-put(1.05))/0.1, 0.03)
	if got := greeksOf(t, "product={maturity: 0, payoff: 'max(S - 90, 0)', exercise: american}")["gamma S"]; got.Value != 0 {
		t.Errorf("on the day of expiry, gamma is %g", got.Value)
	}
}

func TestExerciseTodayFollowsTheSpot(t *testing.T) {
	got := greeksOf(t, "product.payoff=max(200 - S, 0)", "product.exercise=american", "simulation.paths=4096")
	if math.Abs(got["delta S"].Value+1) > 1e-9 || got["theta"].Value != 0 || got["vega S"].Value != 0 {
		t.Errorf("a put that is exercised at once has %v", got)
	}
}

// Margrabe (1978): the option to exchange is a call on the ratio.
func TestCorrelationSensitivityMatchesMargrabe(t *testing.T) {
	margrabe := func(rho float64) float64 { return World{Spot: 100, Vol: math.Sqrt(0.13 - 0.12*rho), Years: 1}.Call(95) }
	for text, rho := range map[string]float64{"0.3": 0.3, "1": 1} {
		got := greeksOf(t, "market.assets={A: {spot: 100}, B: {spot: 95}}", "process={type: gbm, vol: {A: 0.2, B: 0.3}, correlation: "+text+"}",
			"product.payoff=max(A - B, 0)", "reducers=antithetic")["correlation A,B"]
		Near(t, "at "+text, got.Value, got.StdErr, (margrabe(rho+1e-6)-margrabe(rho-1e-6))/2e-6, 1e-3)
	}
}

// With no vol of variance and v0 = theta, Heston is Black-Scholes, and so are this sde and this GARCH.
func TestOtherProcessesHaveTheGreeksOfTheirBlackScholesLimit(t *testing.T) {
	want := Standard.Greeks(func(w World) float64 { return w.Call(100) })
	for parameter, c := range map[string]struct {
		process string
		perVol  float64
	}{
		"vega v0": {"{type: heston, v0: 0.0625, kappa: 0, theta: 0, xi: 0, rho: 0}", 2 * 0.25},
		"vega v":  {"{type: sde, factors: {S: {drift: (r - q) * S, diffusion: v * S}}}", 1},
		"vega h0": {"{type: garch, omega: 0, alpha: 0, beta: 1, h0: 0.00625, periods: 10}", 2 * 0.25 / 10},
	} {
		got := greeksOf(t, "process="+c.process, "params={K: 100, v: 0.25}", "reducers=sobol")
		got["vega S"] = result.Estimate{Value: got[parameter].Value * c.perVol, StdErr: got[parameter].StdErr * c.perVol}
		for label, value := range want {
			Near(t, c.process+": "+label, got[label].Value, got[label].StdErr, value, 3e-3)
		}
	}
}

func TestImpliedVolIsOnlyForPlainOptions(t *testing.T) {
	for payoff, plain := range map[string]bool{"max(S - K, 0)": true, "5 * max(90 - S, 0)": true, "S > K ? S - K : 0": true, "abs(S - K)": false, "S > K ? S : 0": false} {
		vol := Run(t, Spec(t, Base, "product.payoff="+payoff, "reducers=none"), mcdsl.WithGreeks()).Greeks.ImpliedVol
		if (vol != nil) != plain {
			t.Errorf("%s has the implied vol %v", payoff, vol)
		} else if plain {
			Near(t, payoff, vol.Value, vol.StdErr, 0.25, 0)
		}
	}
}

func TestANoisyGreekIsWarnedOf(t *testing.T) {
	if r := Run(t, Spec(t, Base, "product.payoff=S > 106.3 ? 1 : 0", "simulation.paths=1000"), mcdsl.WithGreeks()); !Warns(r, "swamps the value of gamma S") {
		t.Errorf("the warnings are %q", r.Warnings)
	}
}

// By the lattice, this put's boundary is at 71.7. On the grid it is above 72, where the policy exercises too soon.
func TestTheExerciseBoundaryIsWarnedOf(t *testing.T) {
	const put = "product={maturity: 1, payoff: 'max(K - S, 0)', exercise: american}"
	for spot, isNear := range map[float64]bool{60: false, 72: true, 72.8: true, 80: false} {
		r := Run(t, Spec(t, Base, put, fmt.Sprint("market.assets.S.spot=", spot), "simulation.paths=2048"), mcdsl.WithGreeks())
		if Warns(r, "at the exercise boundary") != isNear || spot == 60 && len(r.Warnings) > 0 {
			t.Errorf("at %g the warnings are %q", spot, r.Warnings)
		}
	}
	w := Standard.From(72, 0)
	want := w.Lattice(func(price float64) float64 { return max(100-price, 0) }, 4000, 1)
	r := Price(t, put, "market.assets.S.spot=72", "product.exercise={dates: american, degree: 3}", "simulation.paths=16384")
	if want <= 28 || want > r.CI95[1] || r.Bias > 0.03 {
		t.Errorf("under a regression the interval is %v, want %g", r.CI95, want)
	}
}
