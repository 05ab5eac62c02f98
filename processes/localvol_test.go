package processes_test

import (
	"fmt"
	"math"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/mcdsl/mcdsl"
	. "github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/registry"
)

// The tests use a price that is lognormal once 100 is added to it, with no rates (Rubinstein, "Displaced diffusion
// option pricing", 1983). Its local vol falls from 30% at 50 to 15% at 200, and Black's formulas price its options.
const displacement, displacedVol = 100.0, 0.1

func normal(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

func blackCall(forward, strike, deviation float64) float64 {
	d := math.Log(forward/strike)/deviation + deviation/2
	return forward*normal(d) - strike*normal(d-deviation)
}

func displacedCall(strike, years float64) float64 {
	return blackCall(100+displacement, strike+displacement, displacedVol*math.Sqrt(years))
}

// blackVol inverts a call on a forward of 100.
func blackVol(price, strike, years float64) float64 {
	low, high := 0.0, 1.0
	for range 50 {
		if middle := (low + high) / 2; blackCall(100, strike, middle*math.Sqrt(years)) < price {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

func displacedSurface() string {
	strikes := []float64{50, 60, 70, 80, 90, 100, 110, 125, 140, 160}
	list := func(values []float64) string { return strings.ReplaceAll(fmt.Sprint(values), " ", ", ") }
	var rows []string
	for _, years := range []float64{0.5, 1, 2} {
		var vols []float64
		for _, strike := range strikes {
			vols = append(vols, blackVol(displacedCall(strike, years), strike, years))
		}
		rows = append(rows, fmt.Sprintf("%g: %s", years, list(vols)))
	}
	return fmt.Sprintf("{strikes: %s, vols: {%s}}", list(strikes), strings.Join(rows, ", "))
}

func displaced(sets ...string) []string {
	market := "market={rate: 0, assets: {S: {spot: 100, surface: " + displacedSurface() + "}}}"
	return append([]string{market, "process={type: local_vol}", "reducers=sobol", "simulation.paths=32768"}, sets...)
}

func TestLocalVolRepricesOptionsInFewSteps(t *testing.T) {
	for _, c := range []struct{ strike, years float64 }{{100, 0.02}, {75, 0.7}, {100, 1}, {135, 1.5}, {120, 3}} {
		r := Price(t, displaced(fmt.Sprint("params.K=", c.strike), fmt.Sprint("product.maturity=", c.years))...)
		Near(t, fmt.Sprint("the call ", c), r.Price, r.StdErr, displacedCall(c.strike, c.years), 5e-4)
		if r.Steps > 20 || r.Calibration["S"].Quotes != 30 || len(r.Warnings) > 0 {
			t.Errorf("%v: %d steps, %+v, %v", c, r.Steps, r.Calibration, r.Warnings)
		}
	}
}

// Short steps leave only the error of the tables, which is 0.02% of this price if they hold the values at their points.
func TestLocalVolsTablesAddNoBias(t *testing.T) {
	const surface = "{strikes: [60, 80, 100, 120], vols: {6m: [0.35, 0.28, 0.22, 0.2], 1y: [0.33, 0.27, 0.225, 0.2]}}"
	r := Price(t, "market={rate: 0, assets: {S: {spot: 100, surface: "+surface+"}}}", "process={type: local_vol}",
		"product={maturity: 1, payoff: 'max(S - 100, 0)'}", "params={}", "reducers=sobol", "simulation={paths: 524288, steps: 64}")
	black := blackCall(100, 100, 0.225)
	Near(t, "the call", r.Price, r.StdErr, black, 6e-5)
}

func TestLocalVolKeepsItsForwardOnOneLongStep(t *testing.T) {
	r := Price(t, displaced("product={maturity: 1, payoff: S}", "simulation.steps=1")...)
	Near(t, "the forward", r.Price, r.StdErr, 100, 0)
}

// The chance of no touch is that of a Brownian motion with drift, by the reflection principle.
func TestLocalVolWatchesABarrier(t *testing.T) {
	const level = (80 + displacement) / (100 + displacement)
	d := -math.Log(level) / displacedVol
	want := normal(d-displacedVol/2) - normal(-d-displacedVol/2)/level
	r := Price(t, displaced("product.payoff=min(S[continuous]) > 80 ? 1 : 0", "reducers=auto")...)
	Near(t, "the no-touch", r.Price, r.StdErr, want, 5e-4)
}

// A − B is the same as the difference of two lognormal prices, so Margrabe's formula (1978) holds for it.
func TestLocalVolCorrelatesItsAssets(t *testing.T) {
	surface := displacedSurface()
	assets := fmt.Sprintf("market.assets={A: {spot: 100, surface: %s}, B: {spot: 100, surface: %s}, C: {spot: 200}}", surface, surface)
	for payoff, want := range map[string]float64{
		"max(A - B, 0)":       blackCall(200, 200, displacedVol*math.Sqrt(2-2*0.6)),
		"max(A + 100 - C, 0)": blackCall(200, 200, math.Sqrt(0.01+0.09-2*0.6*0.1*0.3)),
	} {
		r := Price(t, displaced(assets, "process={type: local_vol, correlation: 0.6, vol: {C: 30%}}", "product.payoff="+payoff)...)
		Near(t, payoff, r.Price, r.StdErr, want, 5e-4)
	}
}

func TestLocalVolRepricesAQuoteAfterCashDividends(t *testing.T) {
	want := blackCall(94, 90, blackVol(displacedCall(90, 1), 90, 1))
	for _, reducer := range []string{"sobol", "control"} {
		r := Price(t, displaced("market.assets.S.dividends={0.3: 4, 1: 2}", "params.K=90", "reducers="+reducer)...)
		Near(t, "the call by "+reducer, r.Price, r.StdErr, want, 5e-4)
	}
}

func TestNoVanillaIsAControlOnceDividendsUseUpTheForward(t *testing.T) {
	sets := displaced("market.assets.S.dividends={2.2: 60, 2.4: 41}", "product={maturity: 3, payoff: 'max(S - 5, 0)'}")
	plain, r := Price(t, sets...), Price(t, append(sets, "reducers=control")...)
	Near(t, "the call", r.Price, math.Hypot(r.StdErr, plain.StdErr), plain.Price, 0)
	if strings.Contains(r.Method, "vanilla") {
		t.Error(r.Method)
	}
}

// While strikes stay put, a quoted option keeps its vol, and so has Black's Greeks. Theta follows from the local vol.
func TestAQuotedOptionHasBlacksGreeksUnderLocalVol(t *testing.T) {
	vol := blackVol(displacedCall(110, 1), 110, 1)
	const h = 1e-3
	call := func(spot, vol float64) float64 { return blackCall(spot, 110, vol) }
	for _, reducer := range []string{"sobol", "control"} {
		g := Run(t, Spec(t, Base, displaced("params.K=110", "reducers="+reducer)...), mcdsl.WithGreeks()).Greeks
		Near(t, reducer+" delta", g.Delta["S"].Value, g.Delta["S"].StdErr, (call(100+h, vol)-call(100-h, vol))/(2*h), 1e-3)
		Near(t, reducer+" gamma", g.Gamma["S"].Value, g.Gamma["S"].StdErr, (call(100+h, vol)-2*call(100, vol)+call(100-h, vol))/(h*h), 5e-3)
		Near(t, reducer+" vega", g.Vega["S"].Value, g.Vega["S"].StdErr, (call(100, vol+h)-call(100, vol-h))/(2*h), 1e-3)
		Near(t, reducer+" theta", g.Theta.Value, g.Theta.StdErr, (displacedCall(110, 1-h)-displacedCall(110, 1+h))/(2*h), 5e-3)
	}
}

// The fitted vanilla's theta comes from Dupire's equation, and the other from the paths alone.
func TestThetaIsTheSameUnderControlsAcrossALargeDividend(t *testing.T) {
	theta := func(reducer string) (value, stdErr float64) {
		sets := displaced("market.rate=8%", "market.assets.S.dividends={2.6: 80}", "product.maturity=3", "params.K=35", "reducers="+reducer)
		g := Run(t, Spec(t, Base, sets...), mcdsl.WithGreeks()).Greeks
		return g.Theta.Value, g.Theta.StdErr
	}
	controlled, _ := theta("control")
	plain, stdErr := theta("sobol")
	Near(t, "theta", controlled, stdErr, plain, 2e-3)
}

func TestStrikesInMoneynessMoveWithTheSpot(t *testing.T) {
	sets := displaced("market.assets.S.surface={moneyness: [0.8, 1, 1.2], vols: {1y: [26%, 20%, 17%]}}", "reducers=control")
	delta := Run(t, Spec(t, Base, sets...), mcdsl.WithGreeks()).Greeks.Delta["S"]
	up, down := Price(t, append(sets, "market.assets.S.spot=100.5")...), Price(t, append(sets, "market.assets.S.spot=99.5")...)
	Near(t, "delta", delta.Value, delta.StdErr, up.Price-down.Price, 1e-3)
	if sticky := normal(0.1); delta.Value < sticky+0.05 {
		t.Errorf("delta is %g, which is no more than the %g of fixed strikes", delta.Value, sticky)
	}
}

func TestAFittedVanillaTakesOutTheErrorOfTheSteps(t *testing.T) {
	sets := displaced("product={maturity: 2, payoff: 'max(60 - S, 0)'}", "simulation.steps=1", "reducers=control")
	r := Price(t, sets...)
	if want := displacedCall(60, 2) - 40; math.Abs(r.Price-want) > 2e-4 || want < r.CI95[0] || want > r.CI95[1] {
		t.Errorf("the put is %g in %v, not %g", r.Price, r.CI95, want)
	}
}

// On a flat surface the twin's option and the fitted one are almost the same value, with means that differ a little.
func TestControlsAreSoundOnAFlatSurface(t *testing.T) {
	payoff := "product.payoff=max(geomean(S[dates]) - K, 0)"
	exact := Price(t, payoff, "reducers=sobol")
	for _, reducers := range []string{"control", "[sobol, control]"} {
		r := Price(t, payoff, "reducers="+reducers, "process={type: local_vol}",
			"market.assets.S.surface={moneyness: [0.8, 1, 1.2], vols: {6m: [25%, 25%, 25%]}}")
		Near(t, reducers, r.Price, math.Hypot(r.StdErr, exact.StdErr), exact.Price, 1e-4)
	}
}

// The twin's controls then leave almost no noise, so the interval must allow for the error of the fit.
func TestTheIntervalOnAFlatSurfaceHoldsBlacksPrice(t *testing.T) {
	for _, c := range []struct{ strike, years float64 }{{100, 1.0 / 365}, {100, 0.7}, {190, 3}} {
		w := Standard
		w.Years = c.years
		r := Price(t, "process={type: local_vol}", "market.assets.S.surface={strikes: [100], vols: {1y: [25%]}}",
			"simulation.paths=16384", fmt.Sprint("params.K=", c.strike), fmt.Sprint("product.maturity=", c.years))
		if want := w.Call(c.strike); want < r.CI95[0] || want > r.CI95[1] || r.Bias > 1e-3*want {
			t.Errorf("%v: %v against %.9g", c, r.CI95, want)
		}
	}
}

// At a total variance of 45, almost all of a call's value lies on paths that no run sees.
func TestAHeavyTailOnASurfaceComesFromTheForward(t *testing.T) {
	w := Standard
	w.Vol, w.Years = 3, 5
	for _, process := range []string{"process={type: local_vol}", "process={type: slv, mixing: 0}"} {
		sets := []string{
			process, "market.assets.S.surface={strikes: [100], vols: {1y: [300%]}}",
			"reducers=none", "simulation.paths=16384", "product.maturity=5",
		}
		r := Price(t, sets...)
		Near(t, process, r.Price, min(r.StdErr, 0.05), w.Call(100), 0)
		if r := Price(t, append(sets, "product.payoff=max(S - at(S, 1), 0) * (at(S, 2) > 1)")...); !Warns(r, "heavy tail") {
			t.Errorf("%s: %q", process, r.Warnings)
		}
	}
}

func TestTheTwinBringsTheGeometricControl(t *testing.T) {
	asian := "product.payoff=max(mean(S[dates]) - K, 0)"
	plain, exact := Price(t, displaced(asian, "reducers=none")...), Price(t, displaced(asian)...)
	r := Price(t, displaced(asian, "reducers=control")...)
	Near(t, "the Asian", r.Price, math.Hypot(r.StdErr, exact.StdErr), exact.Price, 3e-4)
	if gain := VarianceRatio(plain, r); gain < 100 || !strings.Contains(r.Method, "geometric") {
		t.Errorf("%s gains %.0f", r.Method, gain)
	}
}

// Without rates, early exercise of a put is worth nothing.
func TestLocalVolAllowsEarlyExercise(t *testing.T) {
	r := Price(t, displaced("product={maturity: 1, exercise: {dates: {count: 4}}, payoff: 'max(100 - S, 0)'}", "reducers=auto")...)
	Near(t, "the Bermudan", r.Price, r.StdErr, displacedCall(100, 1), 2e-3)
}

func TestLocalVolSaysWhatItLacksOrLeavesOut(t *testing.T) {
	if err := Refusal(t, Base, "process={type: local_vol}"); !strings.Contains(err.Error(), "S has neither a surface nor a vol") {
		t.Error(err)
	}
	if r := Price(t, displaced("process.vol=30%")...); !Warns(r, "vol is not used") {
		t.Error(r.Warnings)
	}
	r := Price(t, displaced("market.assets.S.surface.vols.2.5=10%")...)
	if adjusted := r.Calibration["S"].Adjusted; len(r.Warnings) != 1 || !Warns(r, "arbitrage") || len(adjusted) != 1 {
		t.Errorf("%v, %+v", r.Warnings, adjusted)
	}
}

// fittedProcess is gbm, with a fit that only counts how it is called.
func fittedProcess(t *testing.T, solved, adjusted *atomic.Int32) *registry.Registry {
	reg := mcdsl.NewRegistry()
	plugin := reg.Processes()[0]
	build := plugin.New
	plugin.Name = "fitted"
	plugin.New = func(config registry.Config, market registry.Market) (registry.Process, error) {
		spot := market.Assets[0].Spot
		values, err := config.Fit(registry.Fit{
			Name: "double", Inputs: []float64{spot},
			Solve: func() ([]float64, error) {
				solved.Add(1)
				return []float64{2 * spot}, nil
			},
			Adjust: func(inputs, values []float64) ([]float64, error) {
				adjusted.Add(1)
				return []float64{values[0] * spot / inputs[0]}, nil
			},
		})
		if err != nil || math.Abs(values[0]-2*spot) > 1e-9 {
			t.Errorf("the fit is %v at a spot of %g: %v", values, spot, err)
		}
		return build(config, market)
	}
	if err := reg.AddProcess(plugin); err != nil {
		t.Fatal(err)
	}
	return reg
}

func TestAProcessFitsOnceForItsGreeksAndForOtherTrades(t *testing.T) {
	var solved, adjusted atomic.Int32
	reg := fittedProcess(t, &solved, &adjusted)
	for _, c := range []struct {
		set  string
		want int32
	}{{"params.K=90", 1}, {"params.K=110", 1}, {"market.assets.S.spot=101", 2}} {
		spec := Spec(t, Base, "process.type=fitted", "simulation.paths=1024", c.set)
		if _, err := mcdsl.Price(t.Context(), reg, spec, mcdsl.WithGreeks()); err != nil {
			t.Fatal(err)
		}
		if solved.Load() != c.want || adjusted.Load() == 0 {
			t.Errorf("after %s it was solved %d times and adjusted %d", c.set, solved.Load(), adjusted.Load())
		}
	}
}
