package hybrid_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/result"
)

// The vols of the rate and of the exchange rate are far above any market's, so that one year shows their effects.
const base = `
market:
  rate: 4%
  assets:
    S: {spot: 100, yield: 1%}
    FX: {spot: 0.9, yield: 2%}
process: {type: gbm, vol: {S: 25%, FX: 20%}, correlation: -0.5}
product: {maturity: 1, assets: [S], schedules: {dates: {count: 4}}, payoff: S}
simulation: {paths: 16384}
reducers: sobol
`

const (
	foreign  = "market.assets.S.currency=FX"
	random   = "rates={type: hull_white, reversion: 10%, vol: 8%, correlation: {S: 0.5, FX: -0.3}}"
	smileOfS = "market.assets.S.surface={strikes: [60, 80, 100, 125, 160], vols: {1y: [33%, 29%, 26%, 24%, 23%]}}"
	smileFX  = "market.assets.FX.surface={moneyness: [70%, 100%, 140%], vols: {1y: [22%, 20%, 21%]}}"
	heston   = "v0: 0.06, kappa: 1.5, theta: 0.06, xi: {S: 0.6, FX: 0.3}, rho: -0.6, correlation: -0.5"
)

// One registry lets the prices share their fits.
var shared = mcdsl.NewRegistry()

func run(t *testing.T, sets []string, options ...mcdsl.Option) *mcdsl.Result {
	t.Helper()
	r, err := mcdsl.Price(t.Context(), shared, testkit.Spec(t, base, sets...), options...)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func price(t *testing.T, sets []string, payoff string, more ...string) *mcdsl.Result {
	t.Helper()
	return run(t, slices.Concat(sets, more, []string{"product.payoff=" + payoff}))
}

func TestEveryPairingKeepsItsMartingalesAndItsOptions(t *testing.T) {
	for name, process := range map[string][]string{
		"gbm":       {smileOfS, "process.vol={FX: 20%}"},
		"local_vol": {smileOfS, smileFX, "process={type: local_vol, correlation: -0.5}"},
		"heston":    {"process={type: heston, " + heston + "}"},
		"slv":       {smileOfS, smileFX, "process={type: slv, mixing: {S: 1, FX: 0}, " + heston + "}"},
	} {
		for _, with := range [][]string{{foreign}, {random}, {foreign, random}} {
			t.Run(fmt.Sprint(name, len(with), with[0][:5]), func(t *testing.T) {
				sets := slices.Concat(process, with)
				inPayment, rate, worth := "", 0.04, 1.0
				if with[0] == foreign {
					inPayment, rate, worth = "FX * ", 0.02, 0.9
					r := price(t, sets, "FX + 0 * S")
					testkit.Near(t, "the currency", r.Price, r.StdErr, 0.9*math.Exp(-0.02), 0)
				}
				r := price(t, sets, inPayment+"S")
				testkit.Near(t, "the asset", r.Price, r.StdErr, worth*100*math.Exp(-0.01), 3e-4)

				// An option is worth what it is in its own currency, which for a surface is Black's price.
				strike, want := 80.0, testkit.World{Spot: 100, Rate: rate, Yield: 0.01, Vol: 0.29, Years: 1}.Put(80)
				atHome := append(slices.Clone(process), fmt.Sprint("market.rate=", rate), "reducers=auto")
				switch {
				case name == "heston" && with[0] != foreign:
					return // Its parameters are given, so the rate adds to its vol.
				case name == "heston":
					want = price(t, atHome, "max(80 - S, 0)").Price
				case name == "gbm":
					strike = 100 * math.Exp(rate-0.01)
					want = price(t, atHome, fmt.Sprintf("max(%v - S, 0)", strike)).Price
				}
				put := fmt.Sprintf("%smax(%v - S, 0)", inPayment, strike)
				for _, reducers := range []string{"sobol", "control"} {
					r = price(t, sets, put, "reducers="+reducers)
					testkit.Near(t, "a put with "+reducers, r.Price, r.StdErr, worth*want, 5e-3)
				}
			})
		}
	}
}

// mertonPut is a put under gbm and Hull-White, whose forward is lognormal (Merton, 1973).
func mertonPut(reversion, rateVol, correlation, years float64) float64 {
	const points = 4000
	variance := 0.0
	for k := range points {
		left := years * (float64(k) + 0.5) / points
		bond := rateVol * left
		if reversion != 0 {
			bond = rateVol * (1 - math.Exp(-reversion*left)) / reversion
		}
		variance += (0.25*0.25 + 2*correlation*0.25*bond + bond*bond) / points
	}
	return testkit.World{Spot: 100, Rate: 0.04, Yield: 0.01, Vol: math.Sqrt(variance), Years: years}.Put(110)
}

func hullWhite(reversion, vol, correlation float64) string {
	return fmt.Sprintf("rates={type: hull_white, reversion: %v, vol: %v, correlation: {S: %v}}", reversion, vol, correlation)
}

func TestAPutIsMertonsInOneStepAtTheEdges(t *testing.T) {
	for _, c := range [][3]float64{{0, 0.02, 0.4}, {0.1, 0, 0.4}, {5, 0.05, -1}, {-0.05, 0.01, 1}} {
		r := price(t, []string{hullWhite(c[0], c[1], c[2]), "product.maturity=10"}, "max(110 - S, 0)")
		testkit.Near(t, fmt.Sprint(c), r.Price, r.StdErr, mertonPut(c[0], c[1], c[2], 10), 1e-6)
		if r.Bias != 0 {
			t.Errorf("%v has a bias of %g", c, r.Bias)
		}
	}
}

func TestGreeksAndRiskReachTheRatesOptions(t *testing.T) {
	const h = 1e-5
	sets := []string{hullWhite(0.1, 0.02, 0.4), "product.maturity=10", "product.payoff=max(110 - S, 0)"}
	r := run(t, sets, mcdsl.WithGreeks(), mcdsl.WithRisk())
	at := mertonPut(0.1, 0.02, 0.4, 10)
	vega, byCorrelation := (mertonPut(0.1, 0.02+h, 0.4, 10)-at)/h, (mertonPut(0.1, 0.02, 0.4+h, 10)-at)/h
	theta := (mertonPut(0.1, 0.02, 0.4, 10-h) - at) / h
	for _, c := range []struct {
		name string
		got  result.Estimate
		want float64
	}{
		{"vega", r.Greeks.Vega["rates.vol"], vega}, {"risk to vol", r.Risk["rates.vol"], vega},
		{"correlation", r.Greeks.Correlation["S,rates"], byCorrelation}, {"theta", r.Greeks.Theta, theta},
		{"risk to correlation", r.Risk["rates.correlation.S"], byCorrelation},
	} {
		testkit.Near(t, c.name, c.got.Value, c.got.StdErr, c.want, 1e-3)
	}
}

func TestEachReducerAgreesWithNone(t *testing.T) {
	const note = "product.events=[{dates: dates, when: S > 115, pay: 20 * discount(3), stop: true}]"
	for _, with := range [][]string{{foreign}, {random, note}, {foreign, random}} {
		const payoff = "max(mean(S[dates]) - 100, 0)"
		plain := price(t, with, payoff, "reducers=none", "simulation.paths=524288")
		for _, reducer := range []string{"sobol", "control", "importance", "antithetic", "stratified", "moment_matching", "auto"} {
			r := price(t, with, payoff, "reducers="+reducer)
			testkit.Near(t, fmt.Sprint(with, reducer), r.Price, math.Hypot(r.StdErr, plain.StdErr), plain.Price, 0)
		}
	}
	own := fmt.Sprintf("reducers={type: control, using: [{payoff: S, price: %v}]}", 100*math.Exp(-0.01))
	r := price(t, []string{random, own}, "S")
	testkit.Near(t, "a user's own control", r.Price, 0, 100*math.Exp(-0.01), 1e-8)
}

// A martingale keeps its mean when it is stopped at a hit.
func TestAHitIsDiscountedAlongItsPath(t *testing.T) {
	atHit := func(pay string) string {
		return "product.events=[{dates: continuous, when: S <= 90, pay: '" + pay + "', stop: true}]"
	}
	r := price(t, []string{random, "market.assets.S.yield=0", atHit("S")}, "S")
	testkit.Near(t, "the asset", r.Price, r.StdErr, 100, 1e-4)
	for _, sets := range [][]string{{random}, {"market.rate={6m: 1%, 2y: 4%}"}} {
		r = price(t, append(sets, atHit("discount(2)")), "discount(2)")
		testkit.Near(t, "a bond", r.Price, r.StdErr, math.Exp(-0.08), 1e-4)
	}
}

func TestForwardsAllowForDividendsAndCurrencies(t *testing.T) {
	const dividends = "market.assets.S.dividends={6m: 2, 2y: 3, 4y: 9}"
	forward := func(rate float64) float64 {
		growth := func(years float64) float64 { return math.Exp((rate - 0.01) * years) }
		return 100*growth(3) - 2*growth(2.5) - 3*growth(1)
	}
	for _, sets := range [][]string{{dividends}, {dividends, random}} {
		r := price(t, sets, "forward(S, 3) * discount(3)")
		testkit.Near(t, "at home", r.Price, r.StdErr, forward(0.04)*math.Exp(-0.12), 1e-9)
		r = price(t, sets, "forward(spots, 3)[0] * forward(FX, 3) * discount(3)", foreign)
		testkit.Near(t, "abroad", r.Price, r.StdErr, 0.9*forward(0.02)*math.Exp(-0.06), 1e-9)
	}
}

func TestGBMsFitToASurfaceAllowsForRatesAndDividends(t *testing.T) {
	sets := []string{
		"market.assets.S.surface={strikes: [100], vols: {4y: [24%], 10y: [26%]}}", "process={type: gbm}", "product.maturity=10",
		"market.assets.S.dividends={3y: 5, 7y: 5}", "simulation.paths=65536",
	}
	fixed := price(t, sets, "max(120 - S, 0)")
	r := price(t, sets, "max(120 - S, 0)", hullWhite(0.03, 0.015, 0.4))
	testkit.Near(t, "a put", r.Price, r.StdErr, fixed.Price, 2e-3)
}

func TestDiscountWithFixedRatesIsExactAndHasARho(t *testing.T) {
	const text = `
market: {rate: 3%}
params: {discount: 2}
product: {maturity: 2, schedules: {all: [1, 2]}, events: [{dates: [0, 1], pay: discount * sum(discount(all))}]}`
	r := testkit.Run(t, testkit.Spec(t, text), mcdsl.WithGreeks())
	first, second := 2*math.Exp(-0.03), 2*math.Exp(-0.06)
	testkit.Near(t, "the price", r.Price, 0, first+2*second, 1e-14)
	testkit.Near(t, "rho", r.Greeks.Rho.Value, 0, -first-4*second, 1e-4)
}

// A payer's right is best used just as a fixed payment drops out of the annuity.
func TestAnAmericanRightIsOfferedWhereAnAnnuityJumps(t *testing.T) {
	const text = `
market: {rate: {1y: 2%, 12y: 4%}}
product:
  maturity: 9.7
  schedules: {fixed: {every: 1y}}
  exercise: {dates: fixed, value: 'max(1 - discount(T) - 3.7% * sum(discount(fixed)), 0)'}`
	bermudan := testkit.Run(t, testkit.Spec(t, text))
	american := testkit.Run(t, testkit.Spec(t, text, "product.exercise.dates=american"))
	testkit.Near(t, "the American", american.Price, 0, bermudan.Price, 1e-12)
}

func TestWhatCannotBeServedIsRefused(t *testing.T) {
	const sde = "process={type: sde, correlation: 0, factors: {S: {drift: 0, diffusion: 1}, FX: {drift: 0, diffusion: 1}}}"
	const quiet = "market.assets.S.surface={strikes: [100], vols: {1y: [3%]}}"
	for words, sets := range map[string][]string{
		"FX has no vol":                   {foreign, "process.vol={S: 20%}"},
		"S and FX need a correlation":     {foreign, "process={type: gbm, vol: 20%}"},
		"which a quanto drift needs":      {foreign, sde},
		"garch cannot serve random rates": {random, "process={type: garch, omega: 1e-5, alpha: 0.1, beta: 0.8}"},
		"no rate can have":                {foreign, random, "rates.correlation=0.9"},
		"has a currency itself":           {foreign, "market.assets.FX.currency=S"},
		"pays dividends":                  {foreign, "market.assets.FX.dividends={1y: 1}"},
		"USD is not an asset":             {"market.assets.S.currency=USD"},
		"no rates model":                  {"rates={type: hullwhite}"},
		"which has passed":                {"product.payoff=discount(0.5)"},
		"must be known in advance":        {"product.payoff=discount(S)"},
		"needs the name of an asset":      {"product.payoff=forward(2 * S, 3)"},
		"only prices have a past":         {"product.start=-0.5", "product.payoff=at(discount(1), 0)"},
		"by 1 years, the random rate":     {random, quiet, "process={type: gbm}"},
		"more than its surface allows":    {random, quiet, "process={type: local_vol}", "rates.correlation=0"},
	} {
		if err := testkit.Refusal(t, base, sets...); !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}

func TestDoubtfulSpecsAreWarnedOf(t *testing.T) {
	for words, sets := range map[string][]string{
		"spots holds the exchange rate FX": {foreign, "product={maturity: 1, payoff: min(spots)}"},
		"paths too rare":                   {hullWhite(0, 0.04, 0), "product={maturity: 30, payoff: 1}"},
	} {
		if r := run(t, sets); !testkit.Warns(r, words) {
			t.Errorf("got %q, want %q", r.Warnings, words)
		}
	}
}
