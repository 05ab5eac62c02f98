package contract_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/pricing/risk"
	. "github.com/mcdsl/mcdsl/internal/testkit"
)

// events is a product of some events and a payoff.
func events(list, payoff string, others ...string) []string {
	return append([]string{"product.events=[" + list + "]", "product.payoff=" + payoff}, others...)
}

// atHit is a continuous event.
func atHit(when, does string) string {
	return fmt.Sprintf("{dates: continuous, when: '%s', %s}", when, does)
}

const (
	call       = "max(S - K, 0)"
	fewerPaths = "simulation.paths=16384"
)

func discounted(t float64) float64 { return math.Exp(-Standard.Rate * t) }

func TestAHitsTimeHasItsTrueLawInOneStep(t *testing.T) {
	for _, c := range []struct {
		level, vol float64
		pay        string
		of         func(t float64) float64
	}{
		{125, 0.25, "1", func(float64) float64 { return 1 }},
		{90, 0.25, "t", func(t float64) float64 { return t }},
		{99.5, 0.25, "sqrt(t)", math.Sqrt},
		{102, 0.01, "t * t", func(t float64) float64 { return t * t }},
		{50, 2, "exp(-20 * t)", func(t float64) float64 { return math.Exp(-20 * t) }},
		{110, 0.25, "S * t", func(t float64) float64 { return 110 * t }},
	} {
		when := fmt.Sprint("S >= ", c.level)
		if c.level < 100 {
			when = fmt.Sprint("S <= ", c.level)
		}
		r := Price(t, events(atHit(when, "pay: '"+c.pay+"'"), "0", fmt.Sprint("process.vol=", c.vol), "reducers=sobol")...)
		w := Standard
		w.Vol = c.vol
		Near(t, c.pay+" when "+when, r.Price, r.StdErr, w.AtHit(c.level, func(t float64) float64 { return c.of(t) * discounted(t) }), 1e-6)
		if r.Steps != 1 || r.Bias != 0 {
			t.Errorf("%s took %d steps, with a bias of %g", when, r.Steps, r.Bias)
		}
	}
}

// After a hit the price starts afresh from the level, which gives the joint law of the time and the path's high.
// Given the time of the hit, the other asset is lognormal, so an option on it is Black's formula under that time's law.
func TestAnotherAssetHasItsTrueLawAtAHit(t *testing.T) {
	const vol = 0.4
	w := Standard
	for _, c := range []struct{ correlation, level, strike float64 }{{0.99, 99, 98.5}, {-0.5, 101, 100}, {0, 80, 100}} {
		want := w.AtHit(c.level, func(time float64) float64 {
			motion := (math.Log(c.level/w.Spot) - (w.Rate-w.Yield-w.Vol*w.Vol/2)*time) / w.Vol
			shared := vol * c.correlation
			given := World{
				Spot: 100 * math.Exp(shared*motion-shared*shared*time/2), Rate: w.Rate,
				Vol: vol * math.Sqrt(1-c.correlation*c.correlation), Years: time,
			}
			return given.Call(c.strike)
		})
		when := fmt.Sprint("S >= ", c.level)
		if c.level < w.Spot {
			when = fmt.Sprint("S <= ", c.level)
		}
		r := Price(t, events(atHit(when, fmt.Sprintf("pay: 'max(B - %g, 0)'", c.strike)), "0",
			"market.assets.B={spot: 100}", fewerPaths, "simulation.steps=4",
			fmt.Sprintf("process={type: gbm, vol: {S: %g, B: %g}, correlation: %g}", w.Vol, vol, c.correlation))...)
		Near(t, fmt.Sprintf("%+v", c), r.Price, r.StdErr, want, 0)
	}
}

// A price without drift falls by 1 before it rises by x with the chance x/(1 + x). One step holds nearly all of that race.
func TestTheHighAtAFallIsTheHighBeforeIt(t *testing.T) {
	for _, rise := range []float64{0.1, 0.5, 2} {
		r := Price(t, events(atHit("S <= 99", fmt.Sprintf("pay: 'max(S[continuous]) < %g'", 100+rise)), "0",
			"market={rate: 0, assets: {S: {spot: 100}}}", "process.vol=40%", "reducers=none", fewerPaths)...)
		Near(t, fmt.Sprint("a rise of ", rise), r.Price, r.StdErr, rise/(1+rise), 0)
	}
}

func TestAHitsTimeAgreesWithTheSamePathsHigh(t *testing.T) {
	r := Price(t, events(atHit("S >= 110", "set: {when: t}"), "'max(S[continuous]) >= 130 ? when : 0'",
		"product.state={when: 0}", "reducers=sobol")...)
	want := discounted(1) * Standard.AtHit(110, func(t float64) float64 {
		return t * Standard.From(110, t).AtHit(130, func(float64) float64 { return 1 })
	})
	Near(t, "the time, where the high is passed", r.Price, r.StdErr, want, 0)
}

func TestEveryReducerPricesARebate(t *testing.T) {
	want := Standard.DownAndOutCall(100, 90) + 5*Standard.OneTouch(90)
	// The dates that pay nothing let the contract end early, which is where the controls are then valued.
	for _, list := range []string{"", ", {dates: dates, pay: 0}"} {
		for _, reducers := range []string{
			"none", "auto", "antithetic", "moment_matching", "stratified", "sobol", "importance", "control",
			"{type: control, using: [delta, gamma]}",
		} {
			r := Price(t, events(atHit("S <= 90", "pay: 5, stop: true")+list, call, "reducers="+reducers, fewerPaths)...)
			Near(t, reducers+list, r.Price, r.StdErr, want, 0)
		}
	}
}

func TestHitsMatchClosedForms(t *testing.T) {
	w := Standard
	doubleTouch := 1 - w.DoubleNoTouch(85, 120) - w.Rate*quad.Fixed(func(t float64) float64 {
		return w.From(100, 1-t).DoubleNoTouch(85, 120)
	}, 0, 1, 50, nil, 0)
	upThenDown := func(low float64) float64 {
		return w.AtHit(110, func(t float64) float64 { return discounted(t) * w.From(110, t).OneTouch(low) })
	}
	// With B as the numeraire, A's drift gains their covariance.
	underB := World{Spot: 100, Rate: 0.05, Yield: 0.02 + 0.7*0.25*0.25, Vol: 0.25, Years: 1}
	forward := w.From(100, 0.5)
	for name, c := range map[string]struct {
		sets       []string
		want       float64
		takesSteps bool
	}{
		"a double touch": {events(atHit("S <= 85 or S >= 120", "pay: 1, stop: true"), "0"), doubleTouch, true},
		"two events that both stop": {
			events(atHit("S <= 85", "pay: 1, stop: true")+","+atHit("S >= 120", "pay: 1, stop: true"), "0"), doubleTouch, true,
		},
		"the price at either level is a martingale": {
			events(atHit("abs(S - 100) >= 15", "pay: S, stop: true"), "S", "market.assets.S.yield=0"), 100, true,
		},
		"the nearer level comes first, however written": {
			events(atHit("S >= 111", "pay: 1, stop: true")+","+atHit("S >= 110", "pay: 2")+","+atHit("S >= 112", "pay: 9"), "0"),
			w.OneTouch(111) + 2*w.OneTouch(110), true,
		},
		"a ladder that only sets state": {
			events(atHit("S >= 120", "set: {x: 20}")+","+atHit("S >= 110", "set: {x: 10}"), "x", "product.state={x: 0}"),
			10 * discounted(1) * (w.AtHit(110, func(float64) float64 { return 1 }) + w.AtHit(120, func(float64) float64 { return 1 })), false,
		},
		"one hit arms another": {
			events(atHit("S <= (x ? 95 : 0)", "pay: 1")+","+atHit("S >= 110", "set: {x: true}"), "0", "product.state={x: false}"),
			upThenDown(95), true,
		},
		"one hit puts a level beside the price": {
			events(atHit("S >= 110", "set: {x: S - 1}")+","+atHit("S <= x", "pay: 1"), "0", "product.state={x: 0}"),
			upThenDown(109), true,
		},
		"another asset at the hit": {
			events(atHit("A >= 115", "pay: B"), "0", "market.assets={A: {spot: 100, yield: 2%}, B: {spot: 1}}", "process.correlation=-0.7"),
			underB.AtHit(115, func(float64) float64 { return 1 }), true,
		},
		"a level that an event fixes as the window opens": {
			events("{dates: [0.5], set: {x: 1.1 * S}}, {dates: {from: 0.5, every: continuous}, when: S >= x, pay: 1}", "0", "product.state={x: 0}"),
			discounted(0.5) * forward.OneTouch(110), false,
		},
		"a level from a price at a later start": {
			events(atHit("S / at(S, start) <= 90%", "pay: t"), "0", "product.start=0.5", "product.maturity=0.5"),
			discounted(0.5) * forward.AtHit(90, func(t float64) float64 { return t * discounted(t) }), false,
		},
		"a window that may open beyond the level": {
			events("{dates: {from: 0.5, every: continuous}, when: S >= 100, pay: S, stop: true}", "S", "market.assets.S.yield=0"), 100, false,
		},
		"the high up to the hit": {events(atHit("S >= 110", "pay: 'max(S[continuous])'"), "0"), 110 * w.OneTouch(110), false},
		// By Itô's formula, S − (r − q)·∫S dt is a martingale.
		"an average up to the hit": {
			events(atHit("S >= 110", "pay: 'S - 0.3 * t * mean(S[continuous])', stop: true"), "S - 0.3 * mean(S[continuous])",
				"market.rate=0", "market.assets.S.yield=-0.3"), 100, true,
		},
		// So is (M − S)² − σ²·t for a Brownian motion's high M, since M − S is the size of another (Lévy).
		"the high up to a hit below": {
			events(atHit("S <= 90", "pay: '(max(S[continuous]) - S) ^ 2 - 400 * t', stop: true"), "100 + (max(S[continuous]) - S) ^ 2 - 400",
				"market.rate=0", "process={type: sde, factors: {S: {drift: 0, diffusion: 20}}}"), 100 * (2*Phi(0.5) - 1), true,
		},
		"a curve of rates, and a lag": {
			events(atHit("S >= 110", "pay: 1, settle: 0.25"), "0", "market.rate={0.5: 2%, 1.1: 30%}", "market.assets.S.yield={0.5: -1%, 1.1: 27%}"),
			w.AtHit(110, func(t float64) float64 {
				paid := t + 0.25
				return math.Exp(-max(0.02*paid, min(0.01+(paid-0.5)*0.32/0.6, 0.3*paid)))
			}), false,
		},
	} {
		r := Price(t, append(c.sets, "reducers=sobol", fewerPaths)...)
		Near(t, name, r.Price, r.StdErr, c.want, 1e-5)
		if takesSteps := r.Steps >= 100; takesSteps != c.takesSteps {
			t.Errorf("%s took %d steps", name, r.Steps)
		}
	}
}

func TestAHitUnderADiscretisedProcess(t *testing.T) {
	for _, process := range []string{
		"{type: heston, v0: 0.0625, kappa: 1, theta: 0.0625, xi: 0.001, rho: 0}",
		"{type: sde, factors: {S: {drift: 0.03 * S, diffusion: 0.25 * S}}}",
	} {
		r := Price(t, events(atHit("S >= 115", "pay: S * t"), "0", "process="+process, "reducers=sobol", fewerPaths)...)
		Near(t, process, r.Price, r.StdErr, Standard.AtHit(115, func(t float64) float64 { return 115 * t * discounted(t) }), 2e-3)
	}
}

func TestALevelMayReadTheProcessAtTheStart(t *testing.T) {
	priceOf := func(when string) float64 {
		return Price(t, events(atHit(when, "pay: 1"), "0", Heston, "reducers=none", "simulation.paths=512")...).Price
	}
	Near(t, "the price", priceOf("S <= 2000 * at(variance, start)"), 0, priceOf("S <= 80"), 1e-12)
}

func TestHitsOnAPathWithNoVol(t *testing.T) {
	// The price is 100·exp(t/10), less any dividend.
	still := []string{"process.vol=0", "market.rate=0", "market.assets.S.yield=-0.1", "product.state={x: 0}", "simulation.paths=256"}
	dividend := "market.assets.S.dividends={0.5: 20}"
	for name, c := range map[string]struct {
		sets []string
		want float64
	}{
		"the time":                      {events(atHit("S >= 105", "pay: t"), "0"), 10 * math.Log(1.05)},
		"a jump past the level":         {events(atHit("S <= 90", "pay: S + t"), "0", dividend), 100*math.Exp(0.05) - 20 + 0.5},
		"a jump on the last date":       {events(atHit("S <= 90", "pay: t, stop: true"), "50", "market.assets.S.dividends={1: 30}"), 1},
		"a jump past two, as written":   {events(atHit("S <= 88", "pay: 1, stop: true")+","+atHit("S <= 95", "pay: 2"), "0", dividend), 1},
		"a hit just before a dividend":  {events(atHit("S >= 105", "pay: S"), "0", dividend), 105},
		"a price that begins beyond":    {events(atHit("S >= 90", "pay: S + t"), "0"), 100},
		"a price just on the level":     {events(atHit("S < 100", "pay: 1")+","+atHit("S <= 100", "pay: 2"), "0"), 2},
		"once only":                     {events(atHit("S >= 101", "pay: 1")+", {dates: dates, pay: 10}", "0"), 31},
		"coupons until the hit":         {events("{dates: dates, pay: 10},"+atHit("S >= 105", "pay: 1, stop: true"), "100"), 11},
		"state on dates that read it":   {events(atHit("S >= 105", "set: {x: 1}"), "'sum(x[dates]) + 10 * at(x, 0.5)'"), 12},
		"a series up to the hit":        {events(atHit("S >= 108", "pay: 'sum(t[dates])'"), "0"), 1},
		"a level that steps down":       {events("{dates: dates, set: {x: x + 10}},"+atHit("S >= 121 - x", "pay: t"), "0"), 2.0 / 3},
		"one that does so at the end":   {events("{dates: dates, set: {x: x + 10}},"+atHit("S >= 135 - x", "pay: t"), "0"), 1},
		"a window that closes too soon": {events("{dates: {to: 0.4, every: continuous}, when: S >= 105, pay: 1}", "0"), 0},
		"an average up to the hit":      {events(atHit("S >= 105", "pay: 'geomean(S[continuous]) ^ 2'"), "0"), 100 * 105},
		"extremes up to a jump":         {events(atHit("S <= 90", "pay: 'max(S[continuous]) - min(S[continuous])'"), "0", dividend), 20},
		"a window that has closed by then": {
			events(atHit("S >= 105", "pay: 'max(S[w])'"), "0", window("w", "to: 0.3, ")), 100 * math.Exp(0.03),
		},
		"a hit's state in another hit": {events(atHit("S >= 106", "pay: x")+","+atHit("S >= 103", "set: {x: S}"), "0"), 103},
	} {
		if r := Price(t, slices.Concat(still, c.sets)...); math.Abs(r.Price-c.want) > 1e-8 {
			t.Errorf("%s: got %.12g, want %.12g", name, r.Price, c.want)
		}
	}
}

func TestALagInBusinessDaysFollowsTheDayOfTheHit(t *testing.T) {
	// The price gains a thousandth of its logarithm a day from Monday, so it reaches the level on Thursday.
	r := Price(t, events(atHit("log(S / 100) >= 0.003", "pay: 1, settle: 2bd"), "0",
		"market={date: 2026-12-14, rate: 0.365, assets: {S: {spot: 100}}}", "process.vol=0", "simulation.paths=256")...)
	Near(t, "a payment on the next Monday", r.Price, 0, math.Exp(-0.007), 1e-9)
}

func TestAStopAtAHitIsAKnockOut(t *testing.T) {
	identity(t, events(atHit("S <= 85", "stop: true"), call), payoff("min(S[continuous]) > 85 ? "+call+" : 0"))
}

func TestAKnockInAndAKnockOutMakeAVanilla(t *testing.T) {
	// The last factor keeps the same draws in use on both sides.
	identity(t, events(atHit("S >= 115", "set: {hit: true}"), "'(hit ? S : 0) + (max(S[continuous]) < 115 ? S : 0)'", "product.state={hit: false}"),
		payoff("S + 1e-30 * max(S[continuous])"))
}

func TestAConditionIsSolvedForItsLevels(t *testing.T) {
	two := []string{"market.assets={A: {spot: 100}, B: {spot: 50}}", "process.correlation=0.5", "simulation.steps=8", "simulation.paths=512", "reducers=none"}
	for _, forms := range [][]string{
		{"A <= 80", "80 >= A", "A / at(A, 0) <= 80%", "not (A > 80)", "100 - A >= 20", "-A >= -80", "log(A / 100) <= log(0.8)", "A + 5 <= 85 or K < 0"},
		{"A <= 80 or B <= 40", "min(spots / at(spots, 0)) <= 0.8", "min(A, 2 * B) <= 80"},
	} {
		want := Price(t, events(atHit(forms[0], "pay: A"), "0", two...)...).Price
		for _, form := range forms[1:] {
			Near(t, form, Price(t, events(atHit(form, "pay: A"), "0", two...)...).Price, 0, want, 1e-12)
		}
	}
}

func TestARebateWithEarlyExercise(t *testing.T) {
	half := Standard.From(100, 0.5)
	want := 12*half.OneTouch(80) + half.ExpectUntouched(80, func(price float64) float64 {
		later := half.From(price, 0)
		waiting := 12*later.OneTouch(80) + later.ExpectUntouched(80, func(last float64) float64 { return max(100-last, 0) })
		return max(waiting, 100-price)
	})
	r := Price(t, events(atHit("S <= 80", "pay: 12, stop: true"), "max(K - S, 0)", "product.exercise={dates: [0.5]}")...)
	Near(t, "a put that can be exercised once", r.Price, r.StdErr, want, 1e-3)
}

func TestGreeksOfHitsAndAverages(t *testing.T) {
	for name, c := range map[string]struct {
		sets  []string
		price func(World) float64
	}{
		"a one-touch":      {events(atHit("S >= 120", "pay: 1, stop: true"), "0"), func(w World) float64 { return w.OneTouch(120) }},
		"one near at hand": {events(atHit("S <= 98", "pay: 1, stop: true"), "0"), func(w World) float64 { return w.OneTouch(98) }},
		// Time that passes with the price at 100 adds that much to the average.
		"a geometric call": {payoff("max(geomean(S[continuous]) - K, 0)"), func(w World) float64 {
			share := w.Years
			left := World{Spot: math.Pow(w.Spot, share) * math.Pow(100, 1-share), Rate: w.Rate, Vol: share * w.Vol, Years: share}
			left.Yield = w.Rate - share*(w.Rate-w.Yield-w.Vol*w.Vol/2) - left.Vol*left.Vol/2
			return left.GeometricCall(100, 0)
		}},
	} {
		want := Standard.Greeks(c.price)
		for greek, got := range risk.Each(Run(t, Spec(t, Base, c.sets...), mcdsl.WithGreeks()).Greeks) {
			Near(t, name+": "+greek.String(), got.Value, got.StdErr, want[greek.String()], 0.005)
		}
	}
}

func TestAHitsCashFlowSpansItsTimes(t *testing.T) {
	r := Price(t, events(atHit("S <= 90", "pay: 5, stop: true"), call, "reducers=none")...)
	hit, end := r.CashFlows[0], r.CashFlows[1]
	if hit.From == nil || hit.From.Time != 0 || hit.Time != 1 || end.From != nil {
		t.Fatalf("the flows are %+v", r.CashFlows)
	}
	Near(t, "the sum of the present values", hit.PresentValue+end.PresentValue, 0, r.Price, 1e-12)
	Near(t, "the cash at the hit", hit.Expected, 0, 5*hit.EndChance, 1e-12)
	Near(t, "its present value", hit.PresentValue, 0.01, 5*Standard.OneTouch(90), 0)
}

func TestEventsSettleApart(t *testing.T) {
	r := Price(t, events("{dates: [0.5], pay: 1}, {dates: [0.5, 1], pay: 10, settle: 1y}, {dates: [0.5], pay: 3, settle: none}",
		"100", "product.settle=0.25")...)
	want := discounted(0.75) + 10*(discounted(1.5)+discounted(2)) + 3*discounted(0.5) + 100*discounted(1.25)
	Near(t, "the price", r.Price, 0, want, 1e-14)
	r = Price(t, events("{dates: [0.5], when: S > 0, pay: 10, settle: 1y, stop: true}, {dates: [0.5], pay: 3}", "100")...)
	Near(t, "a stop between them", r.Price, 0, 10*discounted(1.5), 1e-12)
}

func TestWhatCannotBeWatchedIsRefusedWithAMend(t *testing.T) {
	two := "market.assets={S: {spot: 100}, B: {spot: 50}}"
	for _, c := range []struct{ event, want string }{
		{atHit("S + B <= 120", "pay: 1"), "every: 1d"},
		{atHit("S <= B", "pay: 1"), "one asset's own price"},
		{atHit("max(spots) <= 40", "pay: 1"), "one asset's own price"},
		{atHit("S <= 90 and B <= 40", "pay: 1"), "not by and"},
		{atHit("S <= 90 * exp(t)", "pay: 1"), "cannot read t"},
		{atHit("S == 90", "pay: 1"), "equality"},
		{atHit("K > 0", "pay: 1"), "must read a price"},
		{atHit("S <= at(S, 0.5)", "pay: 1"), "looks ahead"},
		{atHit("S <= 0.9 * max(S[continuous])", "pay: 1"), "running extreme"},
		{atHit("S <= 90", "pay: prev(S)"), "no schedule is in use"},
		{atHit("S <= 90", "stop: true, settle: 1d"), "nothing to settle"},
		{"{dates: continuous, pay: 1}", "this one has none"},
		{"{dates: {from: 9m, to: 3m, every: continuous}, when: S < 90, pay: 1}", "closes before it opens"},
		{"{dates: {count: 3, every: continuous}, when: S < 90, pay: 1}", "count"},
	} {
		if err := Refusal(t, Base, events(c.event, "S", two)...); !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v", c.event, err)
		}
	}
	err := Refusal(t, Base, "product.exercise={dates: {from: 3m, every: continuous}}")
	if !strings.Contains(err.Error(), "not for exercise") {
		t.Errorf("exercise in a window: got %v", err)
	}
}

func TestARebateThatExerciseAlwaysPrecedesIsNotMissing(t *testing.T) {
	put := func(level string) []string {
		return events(atHit("S <= "+level, "pay: 3, stop: true"), "'max(K - S, 0)'", "product.exercise=american", "simulation.paths=4096")
	}
	if r := Price(t, put("55")...); Warns(r, "no path was paid") {
		t.Errorf("a put that is exercised long before its barrier gave %q", r.Warnings)
	}
	if r := Price(t, put("10")...); !Warns(r, "no path was paid 3") {
		t.Errorf("a barrier that no path can reach gave %q", r.Warnings)
	}
}
