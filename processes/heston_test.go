package processes_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	. "github.com/mcdsl/mcdsl/internal/testkit"
)

// twoHestons has one asset that breaks Feller's condition, and one that does not.
var twoHestons = []string{
	"market={rate: 4%, assets: {A: {spot: 100}, B: {spot: 100}}}",
	"process={type: heston, v0: {A: 0.04, B: 0.09}, kappa: {A: 0.5, B: 2}, theta: {A: 0.04, B: 0.07}, xi: {A: 1, B: 0.4}," +
		" rho: {A: -0.9, B: -0.4}, correlation: 0.65}",
	"simulation.paths=16384",
}

// fourier is the price of a call or put on one Heston asset, by the adaptive quadrature of the cross-checks. That shares
// only the characteristic function with the fit, and the reference cases hold it to published prices.
func fourier(t *testing.T, sets ...string) float64 {
	t.Helper()
	comparison, err := mcdsl.Compare(t.Context(), mcdsl.NewRegistry(), Spec(t, Base, append(sets, "simulation={paths: 2, steps: 1}")...))
	if err != nil {
		t.Fatal(err)
	}
	return comparison.CrossChecks[0].Price
}

func TestEachHestonAssetKeepsItsOwnLaw(t *testing.T) {
	const market = "market={rate: 4%, assets: {S: {spot: 100}}}"
	want := fourier(t, market, "process={type: heston, v0: 0.04, kappa: 0.5, theta: 0.04, xi: 1, rho: -0.9}", "product.payoff=max(90 - S, 0)") +
		fourier(t, market, "process={type: heston, v0: 0.09, kappa: 2, theta: 0.07, xi: 0.4, rho: -0.4}", "product.payoff=max(S - 110, 0)")
	for _, sets := range [][]string{
		{"reducers=sobol"}, {"reducers=conditional,control"}, {"reducers=conditional", "process.correlation=1"}, {"reducers=antithetic", "process.correlation=-1"},
	} {
		r := Price(t, slices.Concat(twoHestons, sets, []string{"product.payoff=max(90 - A, 0) + max(B - 110, 0)"})...)
		Near(t, fmt.Sprint(sets), r.Price, r.StdErr, want, 1e-3)
	}
}

// Without vol of variance the exchange option is Margrabe's, whatever each rho is.
func TestHestonPricesGetTheCorrelationThatWasAskedFor(t *testing.T) {
	want := World{Spot: 100, Vol: math.Sqrt(0.04 + 0.09 - 2*0.65*0.2*0.3), Years: 1}.Call(100)
	for _, reducers := range []string{"sobol", "conditional,sobol"} {
		r := Price(t, append(twoHestons, "process.xi=1e-4", "process.kappa=0", "product.payoff=max(A - B, 0)", "reducers="+reducers)...)
		Near(t, reducers, r.Price, r.StdErr, want, 1e-4)
	}
}

func TestVariancesAreListedInTheOrderOfSpots(t *testing.T) {
	r := Price(t, append(twoHestons, "product.assets=[B, A]", "product.payoff=variances[0]", "reducers=none")...)
	Near(t, "B's variance", r.Price, r.StdErr, math.Exp(-0.04)*(0.07+0.02*math.Exp(-2)), 0)
	if r := Price(t, Heston, "params.variances=3", "product.payoff=variances"); r.StdErr != 0 {
		t.Errorf("a parameter named variances has the error %g", r.StdErr)
	}
	if err := Refusal(t, Base, append(twoHestons, "product.payoff=A + B + variance")...); !strings.Contains(err.Error(), "variances[0]") {
		t.Errorf("a lone variance was refused with %v", err)
	}
}

// hestonSurface is the setting of a surface with the vols of a Heston process on Base's market.
func hestonSurface(t *testing.T, process string, strikes []float64, times ...float64) string {
	t.Helper()
	var rows []string
	for _, years := range times {
		var vols []string
		for _, strike := range strikes {
			price := fourier(t, process, fmt.Sprint("product.maturity=", years), fmt.Sprint("params.K=", strike))
			low, high := 0.0, 3.0
			for range 50 {
				w := Standard
				w.Years, w.Vol = years, (low+high)/2
				if w.Call(strike) < price {
					low = w.Vol
				} else {
					high = w.Vol
				}
			}
			vols = append(vols, fmt.Sprint(low))
		}
		rows = append(rows, fmt.Sprintf("%g: [%s]", years, strings.Join(vols, ", ")))
	}
	return fmt.Sprintf("market.assets.S.surface={strikes: %s, vols: {%s}}", strings.ReplaceAll(fmt.Sprint(strikes), " ", ", "), strings.Join(rows, ", "))
}

func TestAFitRecoversTheParametersOfHestonsOwnSurface(t *testing.T) {
	for _, c := range []struct {
		want  map[string]float64
		times []float64
		fixed string
	}{
		{map[string]float64{"v0": 0.04, "kappa": 1.5, "theta": 0.06, "xi": 0.5, "rho": -0.6}, []float64{0.25, 1, 3}, ""},
		{map[string]float64{"v0": 0.2, "kappa": 12, "theta": 0.07, "xi": 3, "rho": -0.5}, []float64{0.05, 0.25, 2}, ""},
		{map[string]float64{"v0": 0.02, "kappa": 0.3, "theta": 0.04, "xi": 1, "rho": 0.7}, []float64{1, 10, 30}, ", kappa: 0.3"},
	} {
		var given string
		for name, value := range c.want {
			given += fmt.Sprintf(", %s: %g", name, value)
		}
		surface := hestonSurface(t, "process={type: heston"+given+"}", []float64{75, 90, 100, 115, 135}, c.times...)
		r := Price(t, surface, "process={type: heston"+c.fixed+"}", "simulation={paths: 2, steps: 1}")
		got := r.Calibration["S"]
		if got.RMSError > 1e-6 || len(got.Parameters) != 5-strings.Count(c.fixed, ":") {
			t.Errorf("the fit to %v is %+v", c.want, got)
		}
		for name, value := range got.Parameters {
			Near(t, name, value, 0, c.want[name], 1e-3)
		}
	}
}

func TestADoubtfulFitIsWarnedOf(t *testing.T) {
	for words, vols := range map[string]string{
		"poorly":     "{3m: [0.2, 0.3, 0.2], 1y: [0.3, 0.22, 0.3]}",
		"on a bound": "{3m: [0.4, 0.4, 0.4], 1y: [0.2, 0.2, 0.2], 2y: [0.13, 0.13, 0.13]}",
		"one expiry": "{1y: [0.26, 0.22, 0.2]}",
	} {
		r := Price(t, "market.assets.S.surface={strikes: [80, 100, 120], vols: "+vols+"}", "process={type: heston, xi: 0.5, rho: -0.3}", "simulation={paths: 2, steps: 1}")
		if !Warns(r, words) {
			t.Errorf("%s has the warnings %q", vols, r.Warnings)
		}
	}
	if err := Refusal(t, Base, "process={type: heston, v0: 0.04, kappa: 1, xi: 0.5}"); !strings.Contains(err.Error(), "no theta, rho, and no surface") {
		t.Errorf("missing parameters were refused with %v", err)
	}
}

func TestAFitOfHestonWarnsOfLargeCashDividends(t *testing.T) {
	for dividend, want := range map[string]bool{"4": false, "15": true} {
		r := Price(t, skewedSurface, "market.assets.S.dividends={0.8: "+dividend+"}", "process={type: heston}", "simulation.paths=256")
		if Warns(r, "only to first order") != want {
			t.Errorf("a dividend of %s gave %q", dividend, r.Warnings)
		}
	}
}

func TestAFittedHestonRepricesItsQuotesAcrossCashDividends(t *testing.T) {
	r := Price(t, hestonSurface(t, Heston, []float64{80, 90, 100, 110, 125}, 0.5, 1), "market.assets.S.dividends={0.8: 4}", "product.payoff=max(K - S, 0)",
		"process={type: heston}", "reducers=sobol")
	fit, err := mcdsl.Fit(t.Context(), mcdsl.NewRegistry(), Spec(t, Base,
		hestonSurface(t, Heston, []float64{80, 90, 100, 110, 125}, 0.5, 1), "market.assets.S.dividends={0.8: 4}", "process={type: heston}"))
	if err != nil {
		t.Fatal(err)
	}
	// Black's formula is on the forward net of the dividend.
	net := Standard
	net.Spot, net.Vol = 100-4*math.Exp(-0.03*0.8), fit.Calibration["S"].ByQuote[7].ModelVol
	Near(t, "the put", r.Price, r.StdErr, net.Put(100), 3e-3)
}
