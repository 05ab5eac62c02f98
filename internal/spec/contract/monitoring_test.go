package contract_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	. "github.com/mcdsl/mcdsl/internal/testkit"
)

func window(name, ends string) string {
	return "product.schedules." + name + "={" + ends + "every: continuous}"
}

func TestAWindowOverTheWholeLifeIsContinuous(t *testing.T) {
	identity(t, append(payoff("max(S[w]) - mean(S[w])"), window("w", ""), "simulation.steps=6"),
		append(payoff("max(S[continuous]) - mean(S[continuous])"), "simulation.steps=6"))
}

func TestOverlappingWindowsShareOnePath(t *testing.T) {
	windows := []string{window("a", "to: 0.6, "), window("b", "from: 0.3, "), window("both", "from: 0.3, to: 0.6, "), "simulation.steps=6"}
	const read = " + 1e-30 * (min(S[a]) + min(S[b]) + min(S[both]))"
	identity(t, append(payoff("min(min(S[a]), min(S[b])) + 0.6 * mean(S[a]) + 0.7 * mean(S[b])"+read), windows...),
		append(payoff("min(S[continuous]) + mean(S[continuous]) + 0.3 * mean(S[both])"+read), windows...))
}

func TestAWindowBarrierMatchesQuadrature(t *testing.T) {
	quarter, half := Standard.From(100, 0.75), Standard.From(100, 0.5)
	want := quarter.Expect(func(opening float64) float64 {
		if opening >= 120 {
			return 0
		}
		return half.From(opening, 0).ExpectUntouched(120, func(closing float64) float64 { return quarter.From(closing, 0).Call(100) })
	})
	for _, product := range [][]string{
		payoff("max(S[w]) < 120 ? " + call + " : 0"), events("{dates: w, when: S >= 120, stop: true}", call),
	} {
		r := Price(t, append(product, window("w", "from: 3m, to: 9m, "))...)
		Near(t, product[0], r.Price, r.StdErr, want, 5e-4)
	}
}

func TestAGeometricAverageIsExact(t *testing.T) {
	for _, from := range []float64{0, 0.75} {
		r := Price(t, "product.payoff=max(geomean(S[w]) - K, 0)", window("w", fmt.Sprint("from: ", from, ", ")))
		Near(t, "the call", r.Price, r.StdErr, Standard.GeometricCall(100, from), 0)
		if r.Steps > 2 || r.Bias != 0 {
			t.Errorf("it took %d steps, with a bias of %g", r.Steps, r.Bias)
		}
	}
}

// The prices are cases 1, 5 and 7 of Linetsky, "Spectral expansions for Asian (average price) options" (2004).
func TestArithmeticAveragesMatchLinetsky(t *testing.T) {
	asian := []string{"params.K=2", "product.payoff=max(mean(S[continuous]) - K, 0)", "market.assets.S={spot: 2}", fewerPaths}
	for want, market := range map[float64][]string{
		0.055986: {"market.rate=0.02", "process.vol=0.1"},
		0.246416: {"process.vol=0.5"},
		0.350095: {"process.vol=0.5", "product.maturity=2"},
	} {
		plain := Price(t, slices.Concat(asian, market, []string{"reducers=none"})...)
		controlled := Price(t, slices.Concat(asian, market, []string{"reducers={type: control, using: [geometric]}"})...)
		Near(t, "plain", plain.Price, plain.StdErr, want, 0)
		Near(t, "controlled", controlled.Price, controlled.StdErr, want, 2e-5)
		if ratio := VarianceRatio(plain, controlled); ratio < 300 {
			t.Errorf("in %v the geometric control takes the variance down only %.0f times", market, ratio)
		}
	}
}

func TestAnAverageHasTheMeanOfTheForwards(t *testing.T) {
	for _, process := range []string{"process.vol=0.8", Heston, "process={type: sde, factors: {S: {drift: 0.03 * S, diffusion: 25}}}"} {
		r := Price(t, process, "product.payoff=mean(S[continuous])", "market.assets.S.dividends={0.5: 5}", "reducers=sobol", fewerPaths)
		Near(t, process, r.Price, r.StdErr, discounted(1)*(100*math.Expm1(0.03)-5*math.Expm1(0.015))/0.03, 1e-5)
	}
}

func TestAnAverageKeepsItsLengthWhereDatesMoveToPeriods(t *testing.T) {
	r := Price(t, "process={type: garch, omega: 0.001, alpha: [0], beta: 0, periods: 4}", "market={rate: 0, assets: {S: {spot: 100}}}",
		"product={start: 0.2, maturity: 0.7, payoff: 'mean(S[continuous])'}", "reducers=sobol", fewerPaths)
	Near(t, "the average of a martingale", r.Price, r.StdErr, 100, 1e-6)
}

// The seasoned trade's prices are 90, 80, 120 and 110 from Monday, and 100 from Friday to maturity on Tuesday.
func TestThePastOfContinuousMonitoring(t *testing.T) {
	const (
		noFixings = "market.assets.S.fixings={}"
		rebate    = "pay: 7, stop: true"
	)
	midweek := window("w", "from: 2026-12-16, to: 2026-12-17, ")
	for name, c := range map[string]struct {
		sets  []string
		want  float64
		warns string
	}{
		"a window that is over":         {append(payoff("min(S[w])"), midweek), 110, ""},
		"extremes do not stand for one": {append(payoff("min(S[w])"), midweek, "product.extremes={S: {low: 75}}"), 110, ""},
		"a window that is open":         {append(payoff("max(S[w])"), window("w", "from: 2026-12-17, ")), 110, ""},
		"an average":                    {payoff("mean(S[continuous])"), (85 + 100 + 115 + 105 + 400) / 8.0, ""},
		"a geometric one that is over":  {append(payoff("geomean(S[w]) ^ 2"), midweek), 120 * 110, ""},

		"no hit so far":            {events(atHit("S <= 79", rebate), "S"), 100, ""},
		"a rebate that was paid":   {events(atHit("S >= 115", rebate), "S"), 0, "ended on 2026-12-16"},
		"one still to settle":      {events(atHit("S >= 115", "pay: S, stop: true, settle: 2bd"), "S"), 115, "ended on 2026-12-16"},
		"a hit today":              {events(atHit("S <= 75", rebate), "S", "market.assets.S.spot=70"), 7, ""},
		"a hit at the start":       {events(atHit("S <= 95", "set: {x: S}"), "x"), 90, ""},
		"the day of a hit":         {events(atHit("S >= 115", "set: {x: 365 * t}"), "x"), 2, ""},
		"the first of two":         {events(atHit("S >= 115", "set: {x: 1}")+","+atHit("S <= 85", "set: {x: 2}"), "x"), 1, ""},
		"a hit before it is armed": {events(atHit("S >= 115", "set: {x: 85}")+","+atHit("S <= x", rebate), "S"), 100, ""},
		"a hit outside the window": {events("{dates: w, when: S <= 85, stop: true}", "S", midweek), 100, ""},

		"extremes that rule a hit out": {events(atHit("S <= 79", rebate), "S", noFixings, "product.extremes={S: {low: 80}}"), 100, ""},
		"and today's price after them": {
			events(atHit("S <= 79", rebate), "S", noFixings, "product.extremes={S: {low: 80}}", "market.assets.S.spot=70"), 7, "",
		},
		"extremes that show one":     {events(atHit("S <= 79", rebate), "S", "product.extremes={S: {low: 78}}"), 0, "but not when"},
		"a knock-in by its extremes": {events(atHit("S <= 79", "set: {x: S}"), "x", noFixings, "product.extremes={S: {low: 78}}"), 79, "but not when"},
		"a fixing that dates it":     {events(atHit("S <= 85", "set: {x: 365 * t}"), "x", "product.extremes={S: {low: 78}}"), 1, ""},
		"that fixing alone":          {events(atHit("S >= 115", "set: {x: 1}"), "x", "market.assets.S.fixings={2026-12-16: 120}"), 1, "no fixing for 2026-12-14"},
		"extremes with no market date": {
			events(atHit("S <= 79", rebate), "S", "market={rate: 0, assets: {S: {spot: 100}}}", "product.schedules={}",
				"product.start=-1", "product.maturity=2", "product.extremes={S: {low: 80}}"), 100, "",
		},
		"an event that settles after the payoff": {
			events("{dates: maturity, pay: 3, settle: 1w}", "S", "product.maturity=2026-12-17"), 3, "ended on",
		},
		"one that settles before it": {
			events("{dates: maturity, pay: 3, settle: none}", "S", "product.maturity=2026-12-17", "product.settle=1w"), 110, "ended on",
		},
	} {
		r := Run(t, Spec(t, seasoned, append(c.sets, "product.state={x: 0}", "simulation.paths=256")...))
		if math.Abs(r.Price-c.want) > 1e-9*max(c.want, 1) || !Warns(r, c.warns) {
			t.Errorf("%s: got %.12g and the warnings %q, want %g", name, r.Price, r.Warnings, c.want)
		}
	}
	for want, sets := range map[string][]string{
		"add extremes":              events(atHit("S <= 79", rebate), "S", noFixings),
		"low of S so far":           events(atHit("S <= 79", rebate), "S", noFixings, "market.assets.S.spot=70"),
		"the average of S":          append(payoff("mean(S[continuous])"), noFixings),
		"extremes have no dates":    events("{dates: w, when: S <= 85, stop: true}", "S", midweek, noFixings, "product.extremes={S: {low: 78}}"),
		"the price depends on that": events(atHit("S <= 79", "set: {x: t}"), "x", "product.extremes={S: {low: 78}}"),
		"that day's fixing":         events(atHit("S <= 79", rebate+", settle: 1y"), "S", "product.extremes={S: {low: 78}}"),
	} {
		if err := Refusal(t, seasoned, append(sets, "product.state={x: 0}")...); !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v", sets, err)
		}
	}
}

func TestExtremesCannotShowAHitOfALevelThatARightHasMoved(t *testing.T) {
	// The low of 70 may have come while the level was still 50.
	const spec = `
market: {date: 2026-12-21, rate: 0, assets: {S: {spot: 100}}}
process: {type: gbm, vol: 20%}
product:
  start: 2026-06-01
  maturity: 2027-06-01
  state: {H: 50}
  extremes: {S: {low: 70}}
  events: [{dates: continuous, when: S <= H, stop: true}]
  exercise: {dates: [2026-12-01], set: {H: 80}, used: [2026-12-01]}
  payoff: 100`
	if err := Refusal(t, spec); !strings.Contains(err.Error(), "no fixing for 2026-12-01") {
		t.Errorf("got %v", err)
	}
}
