package mcdsl_test

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/testkit"
)

const (
	smileMarket = `market:
  rate: 4%
  assets:
    S:
      spot: 100
      yield: 4%
      surface: {strikes: [80, 100, 120], vols: {1y: [25%, 21%, 19%], 2y: [26%, 23%, 21%]}}
    B: {spot: 50, surface: {moneyness: [100%], vols: {1y: [30%]}}}
    C: {spot: 10}
process: {type: gbm}
`
	smileCall = smileMarket + "product: {maturity: 2, payoff: 'max(S - 100, 0)'}\nsimulation: {paths: 8192}\n"
)

func fitOf(t *testing.T, sets ...string) map[string]float64 {
	t.Helper()
	fit, err := mcdsl.Fit(t.Context(), mcdsl.NewRegistry(), testkit.Spec(t, smileMarket, sets...))
	if err != nil {
		t.Fatal(err)
	}
	if forward := fit.Forwards["B"][0].Price; math.Abs(forward-50*math.Exp(0.04)) > 1e-12 {
		t.Errorf("the forward of B is %g", forward)
	}
	worst := map[string]float64{}
	for asset, c := range fit.Calibration {
		worst[asset] = c.MaxError
		if len(c.ByQuote) != c.Quotes {
			t.Errorf("%s has %d rows for %d quotes", asset, len(c.ByQuote), c.Quotes)
		}
	}
	return worst
}

func TestFitNeedsNoProductAndNoCorrelation(t *testing.T) {
	if worst := fitOf(t, "process.type=local_vol"); len(worst) != 2 || max(worst["S"], worst["B"]) > 1e-4 {
		t.Errorf("local vol misses by %v", worst)
	}
	// One vol for each expiry misses the 1y put by its distance from the money's vol.
	if worst := fitOf(t); math.Abs(worst["S"]-0.04) > 1e-4 || worst["B"] > 1e-4 {
		t.Errorf("gbm misses by %v", worst)
	}
	if worst := fitOf(t, "process.vol={S: 20%}"); len(worst) != 1 {
		t.Errorf("an asset with its own vol was fitted: %v", worst)
	}
}

func TestFitAndPriceSayWhatTheyLack(t *testing.T) {
	reg := mcdsl.NewRegistry()
	_, noProduct := mcdsl.Price(t.Context(), reg, testkit.Spec(t, smileMarket))
	_, noSurface := mcdsl.Fit(t.Context(), reg, testkit.Spec(t, testkit.Base))
	_, unused := mcdsl.Fit(t.Context(), reg, testkit.Spec(t, smileMarket, "process.vol=20%"))
	_, neither := mcdsl.Parse([]byte("market: {rate: 0, assets: {S: {spot: 1}}}\nprocess: {type: gbm, vol: 0.2}"))
	for want, err := range map[string]error{
		"a spec needs product": noProduct, "no asset has a surface": noSurface, "uses no surface": unused, "needs product": neither,
		"C has no vol": testkit.Refusal(t, smileCall, "product.payoff=C"),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestGBMTakesTheVolsAtTheForward(t *testing.T) {
	for years, vol := range map[string]float64{
		"0.5": 0.21, "1": 0.21, "1.5": math.Sqrt((0.21*0.21 + 2*0.23*0.23) / 2 / 1.5), "2": 0.23, "3": 0.23,
	} {
		r := testkit.Run(t, testkit.Spec(t, smileCall, "product.maturity="+years))
		world := testkit.World{Spot: 100, Rate: 0.04, Yield: 0.04, Vol: vol}
		world.Years, _ = strconv.ParseFloat(years, 64)
		testkit.Near(t, years, r.Price, r.StdErr, world.Call(100), 1e-4)
		if len(r.Warnings) > 0 || r.Calibration["S"].Quotes != 6 {
			t.Errorf("got the warnings %q and %+v", r.Warnings, r.Calibration)
		}
	}
}

// Taken as the price's own vol, the quote would make this call about 7% too dear.
// The value is Black's on the net forward. An adjustment of the first order is 0.4% too high here.
func TestGBMRepricesTheQuoteAtTheForwardAfterYearsOfDividends(t *testing.T) {
	r := testkit.Price(t, "process={type: gbm}", "product={maturity: 5, payoff: 'max(S - 75, 0)'}",
		"market={rate: 0, assets: {S: {spot: 100, dividends: {0.5: 5, 1.5: 5, 2.5: 5, 3.5: 5, 4.5: 5}}}}",
		"market.assets.S.surface={strikes: [55, 75, 100], vols: {2y: [33%, 31%, 29%], 5y: [32%, 30%, 28%]}}")
	want := testkit.World{Spot: 75, Vol: 0.3, Years: 5}.Call(75)
	testkit.Near(t, "the call", r.Price, r.StdErr, want, 1e-4)
}

func TestGBMRepricesTheQuoteAtTheForwardDespiteCashDividends(t *testing.T) {
	const grid = "market.assets.S.surface={strikes: [88], vols: {2y: [23%]}}"
	r := testkit.Run(t, testkit.Spec(t, smileCall, grid, "market.assets.S.dividends={0.6: 6, 1.6: 6}", "product.payoff=max(S - 88, 0)"))
	want := testkit.World{Spot: 88, Rate: 0.04, Yield: 0.04, Vol: 0.23, Years: 2}.Call(88)
	testkit.Near(t, "price", r.Price, r.StdErr, want, 3e-3)
}

// The vol falls by 0.1 points for each unit of strike. A rise of the spot meets that only if the strikes stay.
func TestOnlyFixedStrikesPutTheSkewIntoDelta(t *testing.T) {
	world := testkit.World{Spot: 100, Rate: 0.04, Yield: 0.04, Vol: 0.2, Years: 2}
	delta := math.Exp(-0.08) * testkit.Phi(0.1*math.Sqrt2)
	vega := 100 * math.Exp(-0.08) * math.Exp(-0.01) / math.Sqrt(math.Pi)
	for axis, want := range map[string]float64{"moneyness: [80%, 90%, 1, 110%, 120%]": delta, "strikes: [80, 90, 100, 110, 120]": delta - 0.001*vega} {
		surface := "market.assets.S.surface={" + axis + ", vols: {2y: [22%, 21%, 20%, 19%, 18%]}}"
		r := testkit.Run(t, testkit.Spec(t, smileCall, surface), mcdsl.WithGreeks())
		testkit.Near(t, "price", r.Price, r.StdErr, world.Call(100), 1e-4)
		testkit.Near(t, axis, r.Greeks.Delta["S"].Value, r.Greeks.Delta["S"].StdErr, want, 3e-3)
		testkit.Near(t, "vega", r.Greeks.Vega["S"].Value, r.Greeks.Vega["S"].StdErr, vega, 3e-3)
	}
}

func TestASurfaceThatIsNotUsedIsWarnedOf(t *testing.T) {
	for _, process := range []string{"process.vol=20%", testkit.Heston} {
		if r := testkit.Run(t, testkit.Spec(t, smileCall, process)); !testkit.Warns(r, "does not use the surface of S") {
			t.Errorf("%s warns only of %q", process, r.Warnings)
		}
	}
}

// The broker's strangles at both deltas cost what their one vol says, on a steep smile.
func TestTheFittedSmileRepricesMarketStrangles(t *testing.T) {
	const surface = "market.assets.S.surface={delta: forward, butterfly: market, " +
		"quotes: {1y: {atm: 12%, rr25: -3%, bf25: 0.3%, rr10: -5.7%, bf10: 1.5%}}}"
	for z, vol := range map[float64]float64{0.6744897502: 0.123, 1.2815515655: 0.135} { // The quantiles of 25% and 10%.
		low, high := 100*math.Exp(vol*(vol/2-z)), 100*math.Exp(vol*(vol/2+z))
		payoff := fmt.Sprintf("product.payoff=max(%g - S, 0) + max(S - %g, 0)", low, high)
		r := testkit.Run(t, testkit.Spec(t, smileCall, surface, payoff, "process.type=local_vol", "product.maturity=1"))
		world := testkit.World{Spot: 100, Rate: 0.04, Yield: 0.04, Vol: vol, Years: 1}
		testkit.Near(t, payoff, r.Price, r.StdErr, world.Put(low)+world.Call(high), 3e-3)
	}
}
