package contract_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/explain"
	. "github.com/mcdsl/mcdsl/internal/testkit"
)

// identity checks that two products have the same price on the same paths, in random markets.
func identity(t *testing.T, left, right []string) {
	markets := rapid.Custom(func(t *rapid.T) []string {
		return []string{
			fmt.Sprint("params.K=", rapid.Float64Range(70, 130).Draw(t, "K")), fmt.Sprint("market.rate=", rapid.Float64Range(-0.02, 0.1).Draw(t, "rate")),
			fmt.Sprint("product.schedules.dates.count=", rapid.IntRange(1, 30).Draw(t, "dates")), fmt.Sprint("simulation.seed=", rapid.Uint64().Draw(t, "seed")),
			rapid.SampledFrom([]string{"process.vol=0.1", "process.vol=0.6", Heston}).Draw(t, "process"), "simulation.paths=777", "reducers=none",
		}
	})
	for example := range 25 {
		market := markets.Example(example)
		a, b := Price(t, slices.Concat(market, left)...), Price(t, slices.Concat(market, right)...)
		if math.Abs(a.Price-b.Price) > 1e-9 {
			t.Fatalf("in %v, %v gives %v and %v gives %v", market, left, a.Price, right, b.Price)
		}
	}
}

func payoff(text string) []string { return []string{"product.payoff=" + text} }

func TestInPlusOutIsVanilla(t *testing.T) {
	for _, low := range []string{"min(S[dates])", "min(S[continuous])"} {
		identity(t, payoff(fmt.Sprintf("(%[1]s < 90 ? max(S - K, 0) : 0) + (%[1]s >= 90) * max(S - K, 0)", low)), payoff("max(S - K, 0) + 1e-30 * "+low))
	}
}

func TestPutCallParity(t *testing.T) {
	identity(t, payoff("max(mean(S[dates]) - K, 0) - max(K - mean(S[dates]), 0)"), payoff("mean(S[dates] - K)"))
}

func TestEventsEqualTheirSeriesForm(t *testing.T) {
	identity(t, payoff("max(mean(S[dates]) - K, 0)"),
		[]string{"product.state={total: 0, n: 0}", "product.events=[{dates: dates, set: {total: total + S, n: i + 1}}]", "product.payoff=max(total / n - K, 0)"})
	identity(t, payoff("max(S[dates]) < 120 ? max(S - K, 0) : 0"), []string{"product.events=[{dates: dates, when: S >= 120, stop: true}]"})
	identity(t, payoff("sum(abs(S - prev(S))[dates])"),
		[]string{"product.state={last: 100, moved: 0}", "product.events=[{dates: dates, set: {last: S, moved: moved + abs(S - last)}}]", "product.payoff=moved"})
	identity(t, payoff("min(S[continuous]) > 85 ? S + 1e-30 * sum(S[dates]) : 0"),
		[]string{"product.events=[{dates: dates, when: 'min(S[continuous]) <= 85', stop: true}]", "product.payoff=S + 1e-30 * sum(S[dates])"})
}

func TestBridgesMatchTheirFormulas(t *testing.T) {
	r := Price(t, "product.payoff=min(S[continuous]) > 85 ? 1 : 0")
	if Near(t, "no-touch", r.Price, r.StdErr, Standard.NoTouch(85), 0); r.Steps != 1 {
		t.Errorf("one extreme took %d steps", r.Steps)
	}
	r = Price(t, "product.payoff=min(S[continuous]) > 80 and max(S[continuous]) < 125 ? 1 : 0", "simulation.paths=262144")
	Near(t, "double no-touch", r.Price, r.StdErr, Standard.DoubleNoTouch(80, 125), 0)
	r = Price(t, "product.start=6m", "product.payoff=min(S[continuous]) > 0.85 * at(S, start) ? 1 : 0")
	Near(t, "forward-starting no-touch", r.Price, r.StdErr, math.Exp(-0.025)*Standard.NoTouch(85), 0)
}

func TestBridgesOfTwoAssetsMatchAVeryFineGrid(t *testing.T) {
	sets := []string{"market.assets={A: {spot: 100, yield: 2%}, B: {spot: 100, yield: 2%}}", "product.payoff=min(min(spots[continuous])) > 80 ? 1 : 0", "reducers=sobol"}
	coarse, fine := Price(t, append(sets, "process.correlation=0.8")...), Price(t, append(sets, "process.correlation=0.8", "simulation.steps=2000")...)
	Near(t, "at a correlation of 0.8", coarse.Price, math.Hypot(coarse.StdErr, fine.StdErr), fine.Price, 0)
	r := Price(t, append(sets, "process.correlation=1")...)
	Near(t, "at a correlation of 1", r.Price, r.StdErr, Standard.NoTouch(80), 0)
}

func TestADividendComesBeforeAnythingObservesIt(t *testing.T) {
	for payoff, want := range map[string]float64{"at(S, 0.5)": 90, "min(S[continuous])": 0, "S": 0, "max(S[continuous])": 100} {
		r := Price(t, "market={rate: 0, assets: {S: {spot: 100, dividends: {0: 7, 6m: 10, 1y: 500}}}}", "process.vol=0", "product.payoff="+payoff)
		Near(t, payoff, r.Price, 0, want, 1e-12)
	}
}

// seasoned began on Monday 14 December, and is valued on the Friday.
const seasoned = `
market: {date: 2026-12-18, rate: 0, assets: {S: {spot: 100, fixings: {2026-12-14: 90, 2026-12-15: 80, 2026-12-16: 120, 2026-12-17: 110}}}}
process: {type: gbm, vol: 0}
product: {start: 2026-12-14, maturity: 2026-12-22, schedules: {daily: {every: 1bd}}, payoff: S}
`

func TestSeasonedTrades(t *testing.T) {
	const coupons = "product.events=[{dates: daily, pay: S}]"
	for name, c := range map[string]struct {
		sets []string
		want float64
	}{
		"the past joins a series":             {payoff("sum(S[daily])"), 610},
		"today's fixing outranks the spot":    {append(payoff("sum(S[daily])"), "market.assets.S.fixings.2026-12-18=101"), 611},
		"paid coupons are gone":               {[]string{coupons}, 400},
		"unsettled ones are not":              {[]string{coupons, "product.settle=2bd"}, 630},
		"paid coupons need no fixings":        {[]string{coupons, "market.assets.S.fixings={}"}, 400},
		"a trade that has ended":              {[]string{"product.events=[{dates: daily, when: S > 115, pay: 7, stop: true}]"}, 0},
		"one whose rebate is still to settle": {[]string{"product.events=[{dates: daily, when: S > 115, pay: 7, stop: true}]", "product.settle=1w"}, 7},
		"one that has matured":                {[]string{"product.maturity=2026-12-17"}, 0},
		"extremes from fixings":               {payoff("max(S[continuous]) - min(S[continuous])"), 40},
		"extremes as given":                   {append(payoff("min(S[continuous])"), "product.extremes={S: {low: 75}}"), 75},
		"a past right was not used":           {[]string{"product.exercise={dates: daily}"}, 100},
		"a quoted date is on the scale of t":  {payoff("sum((t >= \"2026-12-17\")[daily])"), 4},
		"a date between days is one of them":  {[]string{"product.maturity=2026-12-24", "product.schedules.daily={count: 8}", "product.events=[{dates: daily, pay: 1}]", "product.payoff=0"}, 6},
		"t counts from the start":             {payoff("365 * (T + at(t, \"2026-12-16\"))"), 10},
	} {
		if r := Run(t, Spec(t, seasoned, c.sets...)); math.Abs(r.Price-c.want) > 1e-9 || r.StdErr != 0 {
			t.Errorf("%s: got %g ± %g, want %g", name, r.Price, r.StdErr, c.want)
		}
	}
	for _, needsIt := range []string{"sum(S[daily])", "min(S[continuous])"} {
		err := Refusal(t, seasoned, "product.payoff="+needsIt, "market.assets.S.fixings={2026-12-14: 90, 2026-12-15: 80, 2026-12-17: 110}")
		if !strings.Contains(err.Error(), "no fixing for 2026-12-16") {
			t.Errorf("%s: got %v", needsIt, err)
		}
	}
}

func TestLikelySlipsAreWarnedOf(t *testing.T) {
	for want, sets := range map[string][]string{
		"ended on 2026-12-16":       {"product.events=[{dates: daily, when: S > 115, stop: true}]"},
		"on 2026-12-15 is 0":        {"product.payoff=sum(S[daily])", "market.assets.S.fixings.2026-12-15=0"},
		"after market.date are not": {"market.assets.S.fixings.2026-12-21=99"},
		"give product.start":        {"product={maturity: 2026-12-22, payoff: S}"},
		"no expression uses it":     {"params={K: 1}", "params.K=2"},
	} {
		if r := Run(t, Spec(t, seasoned, sets...)); !Warns(r, want) || len(r.Warnings) != 1 {
			t.Errorf("got %q, want %q", r.Warnings, want)
		}
	}
}

func TestSchedules(t *testing.T) {
	const dated = `
market: {date: 2026-12-31, rate: 0, holidays: [2027-01-01, 2027-05-31], assets: {S: {spot: 100}}}
process: {type: gbm, vol: 0.2}
product: {maturity: 5m, payoff: 'sum(S[d])', schedules: {d: [1m]}}
`
	for sets, want := range map[[2]string]string{
		{"{every: 1m}", "none"}:                                   "01-31 02-28 03-31 04-30 05-31",
		{"{every: 1m}", "following"}:                              "02-01 03-01 03-31 04-30 06-01",
		{"{every: 1m}", "modified_following"}:                     "01-29 02-26 03-31 04-30 05-28",
		{"{every: 2m}", "none"}:                                   "02-28 04-30 05-31",
		{"{every: 2bd, to: 8d}", "none"}:                          "01-05 01-07 01-08",
		{"{every: 1w, from: 2027-05-20}", "none"}:                 "05-20 05-27 05-31",
		{"{count: 3, from: 10 Jan 2027, to: 2027/01/30}", "none"}: "01-10 01-20 01-30 05-31",
		{"[2w, 19-Mar-2027]", "following"}:                        "01-14 03-19 06-01",
	} {
		plan, err := engine.Open(mcdsl.NewRegistry(), Spec(t, dated, "product.schedules.d="+sets[0], "product.roll="+sets[1]), engine.Options{})
		if err != nil {
			t.Fatal(err)
		}
		timeline, err := explain.Timeline(t.Context(), plan)
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, date := range timeline.Dates {
			got = append(got, date.Date[5:])
		}
		if joined := strings.Join(got, " "); joined != want && joined != want+" 05-31" {
			t.Errorf("%v: got %s, want %s", sets, joined, want)
		}
	}
}

func TestCurvesAreLinearInTheirTotals(t *testing.T) {
	for maturity, total := range map[string]float64{"0.5": 0.01, "1.5": 0.06, "3": 0.15} {
		r := Price(t, "market.rate={1y: 2%, 2y: 5%}", "product.payoff=1", "product.maturity="+maturity)
		Near(t, "the discount factor", r.Price, 0, math.Exp(-total), 1e-14)
	}
	w := Standard
	w.Vol = math.Sqrt((0.09*0.5 + 0.0625*1.5) / 2)
	r := Price(t, "process.vol={6m: 30%, 18m: 25%}")
	Near(t, "the call", r.Price, r.StdErr, w.Call(100), 1e-10)
}
