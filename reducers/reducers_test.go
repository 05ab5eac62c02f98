package reducers_test

import (
	"math"
	"strings"
	"testing"

	. "github.com/mcdsl/mcdsl/internal/testkit"
)

const (
	asian     = "product.payoff=max(mean(S[dates]) - K, 0)"
	twoAssets = "market.assets={A: {spot: 100, yield: 2%}, B: {spot: 100, yield: 2%}}"
)

func TestEveryReducerAgreesWithPlainSimulation(t *testing.T) {
	for name, sets := range map[string][]string{
		"autocall":    {"product.events=[{dates: dates, when: S > K, pay: 100 + i, stop: true}]", "product.payoff=min(S, K)"},
		"basket":      {twoAssets, "process.correlation=0.4", "product.payoff=max(K - mean(spots), 0)"},
		"best of":     {twoAssets, "process.correlation=-0.5", "product.payoff=max(spots) > 120 ? A : 0"},
		"barrier":     {"product.payoff=max(S[dates]) < 130 ? max(S - K, 0) : 0"},
		"lookback":    {"product.payoff=max(S[continuous]) - S"},
		"dividends":   {"market.assets.S.dividends={3m: 4, 9m: 60}"},
		"curves":      {"process.vol={6m: 40%, 1y: 30%}", "market.rate={3m: 1%, 1y: 9%}", "product.payoff=max(S - mean(S[dates]), 0)"},
		"cancelling":  {"product.schedules.dates={count: 12, to: 0.8}", "product.payoff=max(S - mean(S[dates]), 0)"},
		"ties":        {"market.rate=2%", "product.payoff=at(S, 2/3) > mean(S[dates]) ? 1 : 0"},
		"power":       {"product.payoff=sqrt(max(mean(S[dates]) ^ 2 - 1e4, 0))"},
		"forward":     {"product.payoff=S - 2 * max(K - S, 0) - K"},
		"bermudan":    {"product.payoff=max(K - S, 0)", "product.exercise={dates: dates}", "market.rate=15%"},
		"heston":      {Heston, asian},
		"heston, odd": {Heston, "product.payoff=floor(S / 10) + 100 * variance"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			plain := Price(t, append(sets, "reducers=none", "simulation={paths: 1e6, seed: 7}")...)
			for _, reducers := range []string{"auto", "antithetic", "control", "importance", "stratified", "moment_matching", "sobol", "conditional,control", "sobol,control,importance"} {
				if strings.Contains(reducers, "conditional") && name == "lookback" {
					continue
				}
				r := Price(t, append(sets, "reducers="+reducers)...)
				Near(t, r.Method, r.Price, math.Hypot(r.StdErr, plain.StdErr), plain.Price, 0)
				if perPath := r.StdErr * math.Sqrt(float64(r.Paths)) / (1000 * plain.StdErr); reducers == "auto" && perPath > 1.05 {
					t.Errorf("auto chose %s, whose error is %.2f times that of none", r.Method, perPath)
				}
			}
		})
	}
}

func TestImportanceFindsEveryRareRegion(t *testing.T) {
	w := Standard
	far := w.Digital(330) * math.Exp(0.05)
	for name, c := range map[string]struct {
		sets []string
		want float64
	}{
		"put":       {[]string{"product.payoff=max(20 - S, 0)"}, w.Put(20)},
		"digital":   {[]string{"product.payoff=S > 500 ? 1 : 0"}, w.Digital(500)},
		"both ends": {[]string{"product.payoff=max(S - 400, 0) + 20 * max(26 - S, 0)"}, w.Call(400) + 20*w.Put(26)},
		"asian":     {[]string{"product.payoff=mean(S[dates]) > 260 ? 1 : 0"}, w.OnMeanOfThree(260, World.Digital)},
		"steps":     {[]string{"process={type: heston, v0: 0.0625, kappa: 0, theta: 0, xi: 0, rho: 0}", "params.K=400"}, w.Call(400)},
		"either":    {[]string{twoAssets, "process.correlation=0", "product.payoff=max(spots) > 330 ? 1 : 0"}, math.Exp(-0.05) * (2*far - far*far)},
	} {
		for _, reducers := range []string{"importance", "auto"} {
			r := Price(t, append(c.sets, "reducers="+reducers)...)
			if Near(t, name+" by "+r.Method, r.Price, r.StdErr, c.want, 0); !(r.StdErr < 0.03*c.want) {
				t.Errorf("%s by %s has an error of %.2g on %.2g", name, r.Method, r.StdErr, c.want)
			}
		}
	}
}

func TestEachReducerEarnsItsKeep(t *testing.T) {
	sets := []string{asian, "product.schedules.dates.count=52"}
	plain := Price(t, append(sets, "reducers=none")...)
	for reducers, least := range map[string]float64{
		"antithetic": 1.7, "moment_matching": 2, "importance": 7, "stratified": 80, "importance,stratified": 700, "sobol": 100,
		"[{type: control, using: geometric}]": 30000, "[{type: control, using: spot}]": 4, "[{type: stratified, allocation: optimal}]": 200,
	} {
		if r := Price(t, append(sets, "reducers="+reducers)...); VarianceRatio(plain, r) < least {
			t.Errorf("%s cuts the variance %.1f times, want %g", r.Method, VarianceRatio(plain, r), least)
		}
	}
}

func TestAReducerThatCannotServeSaysWhy(t *testing.T) {
	const sde = "process={type: sde, factors: {S: {drift: 0, diffusion: 20}}}"
	for want, sets := range map[string][]string{
		"sobol already makes the draws":      {"reducers=sobol,stratified"},
		"geometric needs a payoff of an":     {"reducers=[{type: control, using: [geometric]}]"},
		"european needs a process with logn": {Heston, "reducers=[{type: control, using: [european]}]"},
		"cash dividends spoil":               {asian, "market.assets.S.dividends={6m: 1}", "reducers=[{type: control, using: [geometric]}]"},
		"no control applies":                 {sde, "reducers=control"},
		"not lognormal given":                {sde, "reducers=conditional"},
		"no continuous monitoring":           {"product.payoff=S - min(S[continuous])", "reducers=conditional"},
		"one has a mean of 0":                {"reducers=[{type: control, using: [delta], form: ratio}]"},
		"did you mean antithetic?":           {"reducers=antitetic"},
		"cannot be combined":                 {"reducers=auto,sobol"},
	} {
		if err := Refusal(t, Base, sets...); !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", sets, err, want)
		}
	}
}

func TestAWrongGivenPriceIsWarnedOf(t *testing.T) {
	for price, wrong := range map[string]bool{"98.0199": false, "103": true} {
		if r := Price(t, "reducers=[{type: control, using: [{payoff: S, price: "+price+"}]}]"); Warns(r, "given price") != wrong {
			t.Errorf("a price of %s gave the warnings %q", price, r.Warnings)
		}
	}
}

func TestADeltaHedgeWorksUnderHeston(t *testing.T) {
	plain, hedged := Price(t, Heston, "reducers=none"), Price(t, Heston, "reducers=[{type: control, using: [delta]}]")
	if Near(t, "price", hedged.Price, plain.StdErr, plain.Price, 0); hedged.StdErr > plain.StdErr/2.5 {
		t.Errorf("the error fell only from %g to %g", plain.StdErr, hedged.StdErr)
	}
}
