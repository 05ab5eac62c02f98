package risk_test

import (
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl"
	. "github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/result"
)

func riskOf(t testing.TB, sets ...string) *mcdsl.Result {
	t.Helper()
	return Run(t, Spec(t, Base, sets...), mcdsl.WithRisk())
}

// near requires a risk to lie within four errors of a value, and that error to be under a share of it.
func near(t *testing.T, what string, got result.Estimate, want, mostError float64) {
	t.Helper()
	Near(t, what, got.Value, got.StdErr, want, 1e-5)
	if !(got.StdErr <= mostError*math.Abs(want)) {
		t.Errorf("%s = %.6g has the error %.2g", what, got.Value, got.StdErr)
	}
}

// risksOf differentiates a formula by Base's inputs. The level is params.K.
func risksOf(price func(w World, level float64) float64, level float64) map[string]float64 {
	const h = 1e-4
	greeks := Standard.Greeks(func(w World) float64 { return price(w, level) })
	return map[string]float64{
		"market.assets.S.spot": greeks["delta S"],
		"market.rate":          greeks["rho"],
		"process.vol":          greeks["vega S"],
		"params.K":             (price(Standard, level+h) - price(Standard, level-h)) / (2 * h),
	}
}

// Each contract is worth one of the closed forms, but is written so as to need another part of the sweep.
func TestRiskMatchesClosedForms(t *testing.T) {
	const onDates = "product.events=[{dates: dates, when: 'min(S[continuous]) <= K', stop: true}]"
	for name, c := range map[string]struct {
		price func(World, float64) float64
		level float64
		sets  []string
	}{
		"a kink":                      {World.Call, 100, nil},
		"a jump":                      {World.Digital, 110, []string{"product.payoff=S > K ? 1 : 0"}},
		"one boundary, written twice": {World.Digital, 110, []string{"product.payoff=S > K and not (S <= K) and 2 * S >= 2 * K ? 1 : 0"}},
		"a flag under a curve":        {World.Digital, 110, []string{"product.payoff=sqrt((S > K) * 3 + 1) - 1"}},
		"a jump on a kink":            {World.Call, 100, []string{"product.payoff=S > K ? max(S - K, 0) : 0"}},
		"a gap with an atom":          {World.Digital, 110, []string{"product.payoff=max(S - K, 0) > 0 ? 1 : 0"}},
		"a test of equality":          {World.Digital, 110, []string{"product.payoff=max(S, K) == S ? 1 : 0"}},
		"a branch that is NaN":        {World.Call, 100, []string{"product.payoff=S > K ? sqrt(S - K) ^ 2 : 0"}},
		"a rounding":                  {World.Digital, 110, []string{"product.payoff=min(floor(S / K), 1)"}},
		"a barrier":                   {World.NoTouch, 80, []string{"product.payoff=min(S[continuous]) > K ? 1 : 0"}},
		"a barrier a cent away":       {World.NoTouch, 99.99, []string{"product.payoff=min(S[continuous]) > K ? 1 : 0"}},
		"a barrier tested on dates":   {World.NoTouch, 80, []string{"product.payoff=1", onDates}},
	} {
		r := riskOf(t, append([]string{"reducers=sobol", fmt.Sprint("params.K=", c.level)}, c.sets...)...)
		for path, want := range risksOf(c.price, c.level) {
			// Beside a barrier hardly any path lives, so only the level matters much.
			if c.level != 99.99 || path == "params.K" {
				near(t, name+": "+path, r.Risk[path], want, 0.05)
			}
		}
	}
}

// A running maximum is the same on several dates, so one crossing flips all their tests at once.
func TestARunningMaximumJumpsOnce(t *testing.T) {
	common := []string{"params.K=115", "product.schedules.dates.count=6", "reducers=sobol", "simulation.paths=131072"}
	once := riskOf(t, append(common, "product.payoff=max(S[dates]) < K ? 1 : 0")...)
	often := riskOf(t, append(common, "product.payoff=1", "product.events=[{dates: dates, when: 'max(S[dates]) >= K', stop: true}]")...)
	for path, want := range once.Risk {
		got := often.Risk[path]
		near(t, path, result.Estimate{Value: got.Value, StdErr: math.Hypot(got.StdErr, want.StdErr)}, want.Value, 0.05)
	}
}

func TestRiskHasAKeyForEachSmoothNumber(t *testing.T) {
	r := riskOf(t,
		"params={K: 100, levels: [0, 1], back: 1, wanted: 2}",
		"market={rate: {0.5: 0, 2y: 0}, assets: {A: {spot: 100, dividends: {6m: 1}}, B: {spot: 100}, Unused: {spot: 1}}}",
		"process={type: gbm, vol: {A: 0.2, B: 0.2, Unused: 0.1}, correlation: {A: {B: 0}, B: {A: 0}}}",
		"product.payoff=levels[0] * A + levels[back] * max(A - B, 0) + (sum((A > K)[dates]) == wanted ? 1 : 0)", "simulation.paths=16384")
	want := []string{
		"market.assets.A.dividends.6m", "market.assets.A.spot", "market.assets.B.spot", "market.rate.0.5", "market.rate.2y",
		"params.K", "params.levels.0", "params.levels.1", "process.correlation.A.B", "process.vol.A", "process.vol.B",
	}
	if got := slices.Sorted(maps.Keys(r.Risk)); !slices.Equal(got, want) {
		t.Errorf("the keys are %q", got)
	}
	if !Warns(r, "params.wanted is left out") || Warns(r, "params.back") {
		t.Errorf("the warnings are %q", r.Warnings)
	}
	// A factor of 0 folds its term out of the price's graph, but not out of the risk.
	near(t, "the factor of 0", r.Risk["params.levels.0"], 99, 0.01)
}

func TestAnUnusedAssetDoesNotHideAnOptionOfItsName(t *testing.T) {
	r := riskOf(t, "market.assets.vol={spot: 1}", "simulation.paths=4096")
	if _, listed := r.Risk["process.vol"]; !listed {
		t.Errorf("the risk is %v", r.Risk)
	}
}

func TestAFactorOfZeroIsNeverPassedOverInSilence(t *testing.T) {
	r := riskOf(t, "params={last: 0}", "product.payoff=max(S[continuous]) + last * S", "simulation.paths=8192")
	near(t, "on a date that is simulated", r.Risk["params.last"], 100*math.Exp(-Standard.Yield), 0.01)
	r = riskOf(t, "params={middle: 0}", "product.payoff=S + middle * at(S, 0.4)", "simulation.paths=8192")
	if _, listed := r.Risk["params.middle"]; listed || !Warns(r, "params.middle is left out") {
		t.Errorf("on a date that is not, the risk is %v and the warnings are %q", r.Risk, r.Warnings)
	}
}

func TestTodaysFixingMovesWithTheSpotOnlyInTheRisk(t *testing.T) {
	r := Run(t, Spec(t, Base, "product.payoff=max(S - at(S, 0), 0)"), mcdsl.WithRisk(), mcdsl.WithGreeks())
	near(t, "the risk", r.Risk["market.assets.S.spot"], Standard.Call(100)/100, 1e-3)
	near(t, "delta", r.Greeks.Delta["S"], risksOf(World.Call, 100)["market.assets.S.spot"], 1e-3)
}

const skew = "market.assets.S.surface={strikes: [60, 80, 100, 120], vols: {6m: [0.34, 0.28, 0.22, 0.2], 1y: [0.33, 0.27, 0.225, 0.2]}}"

func TestAVanillasVegaFallsOnItsOwnQuote(t *testing.T) {
	r := riskOf(t, skew, "process={type: local_vol}", "product.payoff=max(80 - S, 0)", "reducers=sobol", "simulation.paths=32768")
	w := Standard
	w.Vol = 0.27
	vega := w.Greeks(func(w World) float64 { return w.Put(80) })["vega S"]
	for _, expiry := range []string{"6m", "1y"} {
		for strike := range 4 {
			path, want := fmt.Sprintf("market.assets.S.surface.vols.%s.%d", expiry, strike), 0.0
			if expiry == "1y" && strike == 1 {
				want = vega
			}
			if got, listed := r.Risk[path]; !listed || math.Abs(got.Value-want) > 4*got.StdErr+0.02*vega {
				t.Errorf("%s is %+v, want %.4g", path, got, want)
			}
		}
	}
}

// Several surfaces' quotes are moved together, and each must still get its own risk.
func TestEachOfTwoSurfacesGetsItsOwnVega(t *testing.T) {
	r := riskOf(t, skew, "market.assets.U={spot: 100, yield: 2%, surface: {strikes: [80, 100, 120], vols: {6m: [0.3, 0.3, 0.3], 1y: [0.3, 0.3, 0.3]}}}",
		"process={type: local_vol, correlation: 0.5}", "product.payoff=max(80 - S, 0) + 2 * max(U - 120, 0)", "reducers=sobol", "simulation.paths=32768")
	vega := func(vol, strike float64) float64 {
		w := Standard
		w.Vol = vol
		return w.Greeks(func(w World) float64 { return w.Call(strike) })["vega S"]
	}
	wants := map[string]float64{"market.assets.S.surface.vols.1y.1": vega(0.27, 80), "market.assets.U.surface.vols.1y.2": 2 * vega(0.3, 120)}
	for path, got := range r.Risk {
		if strings.Contains(path, "surface") && math.Abs(got.Value-wants[path]) > 4*got.StdErr+1 {
			t.Errorf("%s is %+v, want %.4g", path, got, wants[path])
		}
	}
	if len(r.Risk) != 21 {
		t.Errorf("there are %d risks", len(r.Risk))
	}
}

// The policy of a right whose value jumps has a boundary on the strike, and must follow it.
func TestARightToADigitalFollowsItsStrike(t *testing.T) {
	r := riskOf(t, "params.K=120", "product.payoff=S > K ? 10 : 0", "product.exercise={dates: dates}")
	spot := r.Risk["market.assets.S.spot"]
	// The price depends on the spot and the strike only through their ratio.
	strike := r.Risk["params.K"]
	near(t, "the strike", result.Estimate{Value: strike.Value, StdErr: math.Hypot(strike.StdErr, spot.StdErr)}, -spot.Value*100/120, 0.03)
}

func TestRiskChangesNoBitOfThePriceAndDependsOnNoThreads(t *testing.T) {
	spec := Spec(t, Base, skew, "process={type: local_vol}", "product.payoff=S < 80 ? S : 100", "simulation.paths=20000",
		"product.events=[{dates: dates, when: S > K, pay: 105, stop: true}]")
	plain := Run(t, spec)
	one := Run(t, spec, mcdsl.WithRisk(), mcdsl.WithThreads(1))
	t.Setenv("MCDSL_KERNELS", "go")
	three := Run(t, spec, mcdsl.WithRisk(), mcdsl.WithThreads(3))
	if one.Price != plain.Price || one.StdErr != plain.StdErr || len(one.Risk) != 12 || !reflect.DeepEqual(one.Risk, three.Risk) {
		t.Errorf("the prices are %v and %v, and the risks\n%v\n%v", plain.Price, one.Price, one.Risk, three.Risk)
	}
}

// If the errors are true, the misses in units of them have a root mean square of about 1.
func TestErrorsCoverOverSeeds(t *testing.T) {
	const seeds = 24
	for _, c := range []struct {
		payoff, reducers string
		price            func(World, float64) float64
		level            float64
	}{
		{"max(S - K, 0)", "none", World.Call, 100},
		{"S > K ? 1 : 0", "none", World.Digital, 110},
		{"S > K ? 1 : 0", "sobol", World.Digital, 110},
		{"min(S[continuous]) > K ? 1 : 0", "sobol", World.NoTouch, 90},
	} {
		wants := Standard.Greeks(func(w World) float64 { return c.price(w, c.level) })
		squares := map[string]float64{}
		for seed := range seeds {
			got := greeksOf(t, "product.payoff="+c.payoff, fmt.Sprint("params.K=", c.level), "reducers="+c.reducers,
				"simulation.paths=16384", fmt.Sprint("simulation.seed=", seed))
			for name, want := range wants {
				miss := (got[name].Value - want) / got[name].StdErr
				squares[name] += miss * miss / seeds
			}
		}
		for name, square := range squares {
			if miss := math.Sqrt(square); miss < 0.4 || miss > 1.6 {
				t.Errorf("%s under %s: %s misses by %.2f errors", c.payoff, c.reducers, name, miss)
			}
		}
	}
}

// randomSpec is settings for Base, and some paths of numbers in them with their values.
func randomSpec(t *rapid.T) (sets []string, numbers map[string]float64) {
	pick := func(name string, values ...float64) float64 { return rapid.SampledFrom(values).Draw(t, name) }
	numbers = map[string]float64{
		"params.K": pick("K", 90, 100, 108), "params.c": pick("c", 0, 1, 3),
		"market.rate": pick("rate", 0, 0.03), "market.assets.S.yield": pick("yield", 0, 0.03), "market.assets.S.spot": pick("spot", 100, 104),
	}
	switch rapid.IntRange(0, 2).Draw(t, "process") {
	case 0:
		numbers["process.vol"] = pick("vol", 0.15, 0.4)
	case 1:
		sets = append(sets, Heston, "simulation.steps=6")
		numbers["process.v0"] = 0.06
		numbers["process.rho"] = pick("rho", 0, -0.6)
	default:
		sets = append(sets, "process.vol={6m: 0.2, 1y: 0.2}", "market.assets.S.dividends={5m: 2}")
		numbers["process.vol.6m"] = 0.2
		numbers["market.assets.S.dividends.5m"] = 2
	}
	terms := []string{
		"max(S - K, 0)", "max(K - mean(S[dates]), 0)", "c * S / at(S, 0)", "(S > K ? 10 + c : 0)", "(max(S[dates]) < K + 25 ? S / 5 : c)",
		"(min(S[continuous]) > K - 20 ? 10 : c)", "min(sum((S > K)[dates]), 2) * 4", "max(S[continuous]) / 10",
	}
	term := rapid.SampledFrom(terms)
	sets = append(sets, "params={K: 0, c: 0}", "product.payoff=c + K / 100 + "+term.Draw(t, "first")+" + "+term.Draw(t, "second"))
	if rapid.Bool().Draw(t, "calls") {
		sets = append(sets, "product.events=[{dates: dates, when: S > K + 10, pay: 12 + c, stop: true}]")
	}
	for _, path := range slices.Sorted(maps.Keys(numbers)) {
		sets = append(sets, fmt.Sprint(path, "=", numbers[path]))
	}
	return append(sets, "reducers=sobol", "simulation.paths=32768"), numbers
}

func TestRiskIsWhatSetShows(t *testing.T) {
	specs := rapid.Custom(func(t *rapid.T) func() ([]string, map[string]float64) {
		sets, numbers := randomSpec(t)
		return func() ([]string, map[string]float64) { return sets, numbers }
	})
	// The examples are seeded, since a statistical test would fail now and then on fresh ones.
	for seed := range 10 {
		sets, numbers := specs.Example(seed)()
		r := riskOf(t, sets...)
		for path, value := range numbers {
			h := 0.02
			if value >= 1 || path == "params.c" {
				h = 1
			}
			at := func(x float64) *mcdsl.Result {
				return Price(t, append(slices.Clone(sets), fmt.Sprint(path, "=", x))...)
			}
			up, down := at(value+h), at(value-h)
			got, listed := r.Risk[path]
			// The two prices share their draws, so this overstates the difference's error.
			stdErr := math.Hypot(got.StdErr, math.Hypot(up.StdErr, down.StdErr)/(2*h))
			if want := (up.Price - down.Price) / (2 * h); !listed || math.Abs(got.Value-want) > 4*stdErr+0.02*math.Abs(want) {
				t.Errorf("%s is %+v, but --set shows %.5g ± %.2g, under %q", path, got, want, stdErr, sets)
			}
		}
	}
}
