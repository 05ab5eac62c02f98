package processes_test

import (
	"fmt"
	"math"
	"strings"
	"sync"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	. "github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/registry"
)

const (
	skewedSurface = "market.assets.S.surface={strikes: [60, 80, 100, 120, 150], " +
		"vols: {6m: [0.35, 0.28, 0.22, 0.19, 0.18], 1y: [0.33, 0.27, 0.225, 0.2, 0.185]}}"
	slv = "process={type: slv, v0: 0.04, kappa: 1.5, theta: 0.06, xi: 0.5, rho: -0.6}"
)

// shared lets the prices of one test share their fits, as the trades of a book do.
var shared = sync.OnceValue(mcdsl.NewRegistry)

func priceShared(t *testing.T, sets ...string) *mcdsl.Result {
	t.Helper()
	r, err := mcdsl.Price(t.Context(), shared(), Spec(t, Base, append([]string{"reducers=sobol", "simulation.paths=32768"}, sets...)...))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// agree requires two prices to lie within their errors and their biases of each other.
func agree(t *testing.T, what string, a, b *mcdsl.Result) {
	t.Helper()
	if math.Abs(a.Price-b.Price) > 4*math.Hypot(a.StdErr, b.StdErr)+a.Bias+b.Bias || a.Bias+b.Bias > 0.02*a.Price {
		t.Errorf("%s: %g ± %.2g (bias %.2g) against %g ± %.2g (bias %.2g)", what, a.Price, a.StdErr, a.Bias, b.Price, b.StdErr, b.Bias)
	}
}

func TestSLVRepricesItsQuotes(t *testing.T) {
	for strike, vol := range map[float64]float64{80: 0.27, 120: 0.2} {
		w := Standard
		w.Vol = vol
		r := priceShared(t, skewedSurface, slv, fmt.Sprint("params.K=", strike))
		if miss := math.Abs(r.Price - w.Call(strike)); miss > 4*r.StdErr+r.Bias || miss > 0.04 || len(r.Warnings) > 0 {
			t.Errorf("the call at %g is %g ± %.2g with a bias of %.2g, not %g; warnings: %q", strike, r.Price, r.StdErr, r.Bias, w.Call(strike), r.Warnings)
		}
		if fit := r.Calibration["S"]; fit.RMSError > 0.002 || fit.Quotes != 10 {
			t.Errorf("the particles' own repricing is %+v", fit)
		}
	}
}

func TestSLVWithoutMixingIsLocalVol(t *testing.T) {
	const barrier = "product.payoff=min(S[continuous]) > 80 ? max(S - K, 0) : 0"
	agree(t, "the barrier", priceShared(t, skewedSurface, barrier, slv, "process.mixing=0"), priceShared(t, skewedSurface, barrier, "process={type: local_vol}"))
}

func TestOnHestonsOwnSurfaceSLVIsHeston(t *testing.T) {
	surface := hestonSurface(t, Heston, []float64{60, 70, 80, 90, 100, 110, 120, 135}, 0.25, 0.5, 0.75, 1)
	const forwardStart = "product.payoff=100 * max(S / at(S, 0.5) - 1.05, 0)"
	r, heston := priceShared(t, surface, forwardStart, slv), priceShared(t, forwardStart, Heston)
	Near(t, "the forward start", r.Price, math.Hypot(r.StdErr, heston.StdErr), heston.Price, 0.01)

	checked, err := engine.Check(shared(), Spec(t, Base, surface, slv))
	if err != nil {
		t.Fatal(err)
	}
	calibrated, err := checked.Calibrate(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	leverage, _ := calibrated.Models[0].Process.(registry.Mapped).Map(0)
	for _, years := range []float64{0.375, 0.625, 0.875} {
		for _, moneyness := range []float64{0.8, 0.9, 1, 1.1} {
			Near(t, fmt.Sprint("the leverage at ", years, moneyness), leverage.At(years, moneyness), 0, 1, 0.04)
		}
	}
}

// A variance swap is a strip of Europeans (Demeterfi, Derman, Kamal and Zou, 1999), so the surface alone prices it.
func TestAVarianceSwapHasOnePriceOnOneSurface(t *testing.T) {
	swap := []string{skewedSurface, "product.schedules.dates.count=100", "product.payoff=1e4 * sum((log(S / prev(S)) ^ 2)[dates])"}
	local := priceShared(t, append(swap, "process={type: local_vol}")...)
	r := priceShared(t, append(swap, slv)...)
	Near(t, "under slv", r.Price, math.Hypot(r.StdErr, local.StdErr), local.Price, 0.01)
}

func TestSLVsVegaFallsOnTheSurface(t *testing.T) {
	r, err := mcdsl.Price(t.Context(), shared(), Spec(t, Base, skewedSurface, slv, "reducers=antithetic", "simulation.paths=16384"), mcdsl.WithGreeks())
	if err != nil {
		t.Fatal(err)
	}
	w := Standard
	w.Vol = 0.225
	vega, xi := r.Greeks.Vega["S"], r.Greeks.Vega["xi"]
	Near(t, "vega", vega.Value, vega.StdErr, w.Greeks(func(w World) float64 { return w.Call(100) })["vega S"], 0.03)
	// The leverage undoes a change of xi, which under Heston itself would be worth about −1.5.
	if math.Abs(xi.Value) > 4*xi.StdErr+0.3 {
		t.Errorf("a quoted option has the vega %+v to xi", xi)
	}
}

func TestSLVRefusesWhatNoLeverageCanMend(t *testing.T) {
	for words, sets := range map[string][]string{"no surface": {slv}, "starts at 0": {skewedSurface, slv, "process.v0=0"}} {
		if err := Refusal(t, Base, sets...); !strings.Contains(err.Error(), words) {
			t.Errorf("%v was refused with %v", sets, err)
		}
	}
}
