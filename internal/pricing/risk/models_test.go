package risk_test

import (
	"fmt"
	"maps"
	"math"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	. "github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/result"
)

// numbers are a spec's, by path.
type numbers map[string]float64

const spot, rate = "market.assets.S.spot", "market.rate"

// matchFormula sets some numbers in Base, and requires the risk to each to be the slope of a formula in them.
func matchFormula(t *testing.T, at numbers, price func(numbers) float64, sets ...string) {
	t.Helper()
	for path, value := range at {
		sets = append(sets, fmt.Sprint(path, "=", value))
	}
	r := riskOf(t, sets...)
	for path, value := range at {
		h := 1e-4 * math.Abs(value)
		up, down := maps.Clone(at), maps.Clone(at)
		up[path] += h
		down[path] -= h
		near(t, path, r.Risk[path], (price(up)-price(down))/(2*h), 0.05)
	}
}

const reversion, rateVol, hullWhite = "rates.reversion", "rates.vol", "rates={type: hull_white, correlation: {S: 0}}"

// The forward is lognormal, with the variance of the spot over the bond (Merton, 1973).
func TestRiskOfACallUnderHullWhite(t *testing.T) {
	const years = 5
	call := func(x numbers) float64 {
		a, s, vol := x[reversion], x[rateVol], x["process.vol"]
		b := -math.Expm1(-a*years) / a
		ofBond := s * s / (a * a) * (years - 2*b - math.Expm1(-2*a*years)/(2*a))
		variance := vol*vol*years + 2*x["rates.correlation.S"]*vol*s*(years-b)/a + ofBond
		return World{Spot: x[spot], Rate: x[rate], Yield: Standard.Yield, Vol: math.Sqrt(variance / years), Years: years}.Call(100)
	}
	at := numbers{spot: 100, rate: 0.05, "process.vol": 0.25, reversion: 0.1, rateVol: 0.015, "rates.correlation.S": 0.3}
	matchFormula(t, at, call, hullWhite, "product.maturity=5")
}

// The formula is that of Jamshidian, "An exact bond option formula" (1989).
func TestRiskOfABondOption(t *testing.T) {
	const expiry, maturity = 2, 5
	call := func(x numbers) float64 {
		a := x[reversion]
		vol := x[rateVol] * -math.Expm1(-a*(maturity-expiry)) / a * math.Sqrt(-math.Expm1(-2*a*expiry)/(2*a*expiry))
		return World{Spot: math.Exp(-x[rate] * maturity), Rate: x[rate], Vol: vol, Years: expiry}.Call(x["params.K"])
	}
	at := numbers{rate: 0.05, "params.K": 0.86, reversion: 0.1, rateVol: 0.015}
	matchFormula(t, at, call, hullWhite, "product={maturity: 2, payoff: 'max(discount(5) - K, 0)'}")
}

// The price in the pricing currency is lognormal (Reiner, "Quanto mechanics", 1992).
func TestRiskOfAComposite(t *testing.T) {
	const exchange, own, other, correlation = "market.assets.X.spot", "process.vol.S", "process.vol.X", "process.correlation.S.X"
	call := func(x numbers) float64 {
		vol := math.Sqrt(x[own]*x[own] + x[other]*x[other] + 2*x[correlation]*x[own]*x[other])
		return World{Spot: x[spot] * x[exchange], Rate: x[rate], Vol: vol, Years: 1}.Call(100)
	}
	matchFormula(t, numbers{spot: 100, exchange: 1.1, rate: 0.05, own: 0.25, other: 0.1, correlation: 0.4}, call,
		"market.assets={S: {spot: 1, currency: X}, X: {spot: 1, yield: 3%}}", "process={type: gbm, vol: {S: 0.1}, correlation: {S: {X: 0}}}",
		"product.payoff=max(X * S - K, 0)")
}

// Heston fits its own surface exactly. So a move of the quotes to the surface of another xi does what that xi does.
func TestRiskPassesThroughAFitOfHeston(t *testing.T) {
	const h = 1e-4
	own := Variance{V0: 0.04, Kappa: 2, Theta: 0.06, Xi: 0.4, Rho: -0.6}
	more := own
	more.Xi += h
	slopes, rows := numbers{}, []string{}
	for expiry, years := range map[string]float64{"6m": 0.5, "1y": 1} {
		w, vols := Standard.From(100, 1-years), []string{}
		for k, strike := range []float64{80, 100, 120} {
			vol := w.ImpliedVol(strike, w.HestonCall(strike, own))
			vols = append(vols, fmt.Sprint(vol))
			slopes[fmt.Sprint("market.assets.S.surface.vols.", expiry, ".", k)] = (w.ImpliedVol(strike, w.HestonCall(strike, more)) - vol) / h
		}
		rows = append(rows, expiry+": ["+strings.Join(vols, ", ")+"]")
	}
	r := riskOf(t, "market.assets.S.surface={strikes: [80, 100, 120], vols: {"+strings.Join(rows, ", ")+"}}",
		"process={type: heston, kappa: 2}", "params.K=110", "product.maturity=0.75", "simulation.paths=16384")
	var got result.Estimate
	for path, slope := range slopes {
		got.Value += slope * r.Risk[path].Value
		got.StdErr += math.Abs(slope) * r.Risk[path].StdErr
	}
	w := Standard.From(100, 0.25)
	near(t, "along xi", got, (w.HestonCall(110, more)-w.HestonCall(110, own))/h, 0.02)
}

// Each scheme leaves far more in the delta than its sampling error.
func TestTheStepsBiasIsInADerivativesError(t *testing.T) {
	v := Variance{V0: 0.04, Kappa: 0.5, Theta: 0.04, Xi: 1, Rho: -0.9}
	want := Standard.Greeks(func(w World) float64 { return w.HestonCall(110, v) })["delta S"]
	for _, sets := range [][]string{{"simulation.steps=4"}, {"simulation.steps=32", "process.scheme=euler"}} {
		sets = append([]string{"process={type: heston, v0: 0.04, kappa: 0.5, theta: 0.04, xi: 1, rho: -0.9}", "params.K=110"}, sets...)
		got := greeksOf(t, append(sets, "simulation.paths=16384")...)["delta S"]
		near(t, fmt.Sprint("delta under ", sets), got, want, 0.5)
	}
}

// matchQuotedVega requires a call at a quote of 22.5% to have Black's vega there, and none on any other number of the model.
// It uses no control, which would make that so by itself.
func matchQuotedVega(t *testing.T, quote string, mostError float64, sets ...string) *mcdsl.Result {
	t.Helper()
	w := Standard
	w.Vol = 0.225
	vega := w.Greeks(func(w World) float64 { return w.Call(100) })["vega S"]
	r := riskOf(t, append(sets, "reducers=sobol", "simulation.paths=16384")...)
	near(t, quote, r.Risk[quote], vega, mostError)
	for path, got := range r.Risk {
		isModels := strings.Contains(path, "surface") || strings.HasPrefix(path, "process")
		// The blur's rule does not reach the quotes of other expiries, which get a thousandth of the vega for it.
		if isModels && path != quote && math.Abs(got.Value) > 4*got.StdErr+1e-3*vega {
			t.Errorf("%v: the risk to %s is %+v", sets, path, got)
		}
	}
	return r
}

func TestAQuotesVegaHoldsItsErrorUnderEachModelThatRepricesIt(t *testing.T) {
	const quote = "market.assets.S.surface.vols.1y.2"
	matchQuotedVega(t, quote, 0.04, skew, "process={type: local_vol}", "simulation.steps=20")
	matchQuotedVega(t, quote, 0.04, skew, "process={type: local_vol}", "simulation.steps=128")
	matchQuotedVega(t, quote, 0.1, skew, "process={type: local_vol}", "rates={type: hull_white, reversion: 0.1, vol: 1%, correlation: 0.3}")
	matchQuotedVega(t, quote, 0.1, skew, "process={type: slv, v0: 0.04, kappa: 1.5, theta: 0.06, xi: 0.5, rho: -0.6}")
}

func TestStepsThatCannotTellStrikesApartAreWarnedOf(t *testing.T) {
	const dense = "market.assets.S.surface={strikes: [85, 90, 95, 100, 105, 110, 115], vols: {1y: [0.225, 0.225, 0.225, 0.225, 0.225, 0.225, 0.225]}}"
	r := matchQuotedVega(t, "market.assets.S.surface.vols.1y.3", 1, dense, "process={type: local_vol}", "simulation.steps=24")
	if !Warns(r, "the time steps blur the risk to market.assets.S.surface.*") {
		t.Errorf("the warnings are %q", r.Warnings)
	}
}
