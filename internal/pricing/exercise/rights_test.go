package exercise_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	. "github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/result"
)

var (
	chooser = []string{
		"product.state={side: 1}", "product.payoff=max(side * (S - K), 0)", "product.exercise={dates: [3m], set: {side: -1}}",
	}
	compound = []string{
		"product.state={bought: 0}", "product.payoff=bought * max(S - K, 0)",
		"product.exercise={dates: [6m], value: -6, set: {bought: 1}}",
	}
	shout = []string{
		"product.state={locked: 0}", "product.payoff=max(max(S, locked) - K, 0)",
		"product.exercise={dates: dates, when: 'S > max(K, locked)', set: {locked: S}}",
	}
)

func and(sets []string, more ...string) []string { return slices.Concat(sets, more) }

// holds requires a price within four errors and its own bias of another, and that bias to be a small share of it.
func holds(t *testing.T, what string, r *mcdsl.Result, want, mostBias float64) {
	t.Helper()
	const ofReference = 2e-4 // The lattices and the quadrature are no better than this.
	Near(t, what, r.Price, r.StdErr, want, ofReference+r.Bias/want)
	if r.Bias > mostBias*want {
		t.Errorf("%s: the bias of %.3g is more than %g of the price", what, r.Bias, mostBias)
	}
}

// decidedAt is the value of getting, after some years, an amount that depends on the world as it is left then.
// The midpoint rule needs many prices, since a decision leaves a kink or a jump. They stay put as the world moves.
func decidedAt(w World, years float64, amount func(left World) float64) (value float64) {
	const reach, step = 4.0, 2e-4 // in the log of the price over 100
	left := w
	left.Years -= years
	mean, deviation := math.Log(w.Spot/100)+(w.Rate-w.Yield-w.Vol*w.Vol/2)*years, w.Vol*math.Sqrt(years)
	for x := -reach; x < reach; x += step {
		left.Spot = 100 * math.Exp(x+step/2)
		value += amount(left) * (Phi((x+step-mean)/deviation) - Phi((x-mean)/deviation))
	}
	return value * math.Exp(-w.Rate*years)
}

// chooserFormula is that of Rubinstein, "Options for the undecided" (1991).
func chooserFormula(w World) float64 {
	const years = 0.25 // until the choice
	first, left := w, w.Years-years
	first.Years = years
	return w.Call(100) + math.Exp(-w.Yield*left)*first.Put(100*math.Exp((w.Yield-w.Rate)*left))
}

func callOnCall(w World) float64 {
	return decidedAt(w, w.Years-0.5, func(left World) float64 { return max(left.Call(100)-6, 0) })
}

func TestOneDecisionMatchesItsFormulaUnderEveryReducer(t *testing.T) {
	ofCompound := callOnCall(Standard)
	for _, reducers := range []string{"none", "auto", "antithetic", "control", "conditional", "importance", "stratified", "moment_matching"} {
		sets := []string{"simulation.paths=16384", "reducers=" + reducers}
		holds(t, "a chooser under "+reducers, Price(t, and(chooser, sets...)...), chooserFormula(Standard), 1e-3)
		holds(t, "a compound under "+reducers, Price(t, and(compound, sets...)...), ofCompound, 1e-3)
	}
}

func TestACompoundOptionAtItsEdges(t *testing.T) {
	for _, c := range []struct{ vol, strike, premium float64 }{{0.01, 100, 2.9}, {0.9, 100, 25}, {0.25, 180, 0.1}} {
		w := Standard
		w.Vol = c.vol
		want := decidedAt(w, 0.5, func(left World) float64 { return max(left.Call(c.strike)-c.premium, 0) })
		r := Price(t, and(compound, fmt.Sprint("process.vol=", c.vol), fmt.Sprint("params.K=", c.strike),
			fmt.Sprint("product.exercise.value=", -c.premium))...)
		holds(t, fmt.Sprint(c), r, want, 0.02)
	}
}

func TestAnExtensibleCall(t *testing.T) {
	r := Price(t, "product.state={strike: 100, extended: 0}", "product.payoff=extended * max(S - strike, 0)",
		"product.exercise=[{dates: [6m], value: -1, set: {strike: 105, extended: 1}}, {dates: [6m], value: S - K}]")
	want := decidedAt(Standard, 0.5, func(left World) float64 { return max(left.Call(105)-1, left.Spot-100, 0) })
	holds(t, "price", r, want, 1e-3)
}

func TestTheGreeksOfACompoundOption(t *testing.T) {
	r := Run(t, Spec(t, Base, compound...), mcdsl.WithGreeks())
	want, g := Standard.Greeks(callOnCall), r.Greeks
	for name, got := range map[string]result.Estimate{"delta S": g.Delta["S"], "vega S": g.Vega["S"], "rho": g.Rho, "theta": g.Theta} {
		Near(t, name, got.Value, got.StdErr, want[name], 5e-3)
	}
}

func TestAControlThatReadsStateKeepsItsMean(t *testing.T) {
	control := fmt.Sprintf("reducers={type: control, using: [{payoff: 'max(side * (S - K), 0)', price: %.12g}]}", Standard.Call(100))
	holds(t, "price", Price(t, and(chooser, control)...), chooserFormula(Standard), 1e-3)
}

// shoutTree prices up to so many shouts on equal dates, on a trinomial tree. After a shout the rest is a call at the
// money with one shout fewer, which scales with the price, so one tree for each count serves.
func shoutTree(w World, shouts, dates int) float64 {
	const steps = 720
	dt := w.Years / steps
	dx, drift := w.Vol*math.Sqrt(3*dt), (w.Rate-w.Yield-w.Vol*w.Vol/2)*dt
	spread, tilt := (w.Vol*w.Vol*dt+drift*drift)/(dx*dx), drift/dx
	ratio := func(node int) float64 { return math.Exp(float64(node) * dx) }
	values := make([][]float64, shouts+1)
	for k := range values {
		for node := -steps; node <= steps; node++ {
			values[k] = append(values[k], max(ratio(node)-1, 0))
		}
		values[k][steps] = dx / 12 // This corrects the sum for the kink on that node.
	}
	for step := steps - 1; step >= 0; step-- {
		discount := math.Exp(-w.Rate * dt * float64(steps-step))
		for k, v := range values {
			for i := range 2*step + 1 {
				v[i] = math.Exp(-w.Rate*dt) * ((spread-tilt)/2*v[i] + (1-spread)*v[i+1] + (spread+tilt)/2*v[i+2])
				if k > 0 && i > step && step%(steps/dates) == 0 {
					v[i] = max(v[i], (ratio(i-step)-1)*discount+ratio(i-step)*values[k-1][step])
				}
			}
		}
	}
	return w.Spot * values[shouts][0]
}

func TestShoutsMatchATree(t *testing.T) {
	for _, c := range []struct{ shouts, dates int }{{1, 12}, {1, 60}, {2, 6}, {3, 16}} {
		r := Price(t, and(shout, fmt.Sprintf("product.schedules.dates.count=%d", c.dates), fmt.Sprintf("product.exercise.rights=%d", c.shouts))...)
		holds(t, fmt.Sprint(c), r, shoutTree(Standard, c.shouts, c.dates), 5e-3)
	}
}

func TestAnAmericanShoutsIntervalHoldsItsPrice(t *testing.T) {
	holds(t, "price", Price(t, and(shout, "product.exercise.dates=american")...), shoutTree(Standard, 1, 720), 0.015)
}

// A right that opens at a level is a one-touch, less what its dates miss. That goes as the root of their spacing.
func TestTheBiasCoversWhatDatesMissOfALevel(t *testing.T) {
	r := Price(t, "product.payoff=0", "product.exercise={dates: american, when: S >= 120, value: 1}", "simulation.paths=32768")
	if ratio := r.Bias / (Standard.OneTouch(120) - r.Price); ratio < 1 || ratio > 2 {
		t.Errorf("the bias is given as %g, which is %g times the true one", r.Bias, ratio)
	}
}

func TestACallablePuttableConvertible(t *testing.T) {
	w := Standard
	w.Years = 5
	want := w.LatticeUnder(func(date int, price, waiting float64) float64 {
		quarter := date + 1
		switch {
		case quarter == 20:
			waiting = 100
		case quarter >= 8:
			waiting = min(waiting, max(price, 110))
		}
		if quarter == 12 {
			waiting = max(waiting, 105)
		}
		return 1 + max(waiting, price)
	}, 20, 100)
	spec, err := mcdsl.Load("../../../specs/convertible.yaml", Sets("simulation.paths=65536")...)
	if err != nil {
		t.Fatal(err)
	}
	r := Run(t, spec)
	holds(t, "price", r, want, 1e-3)

	// The bond ends by one of its rights, or else is repaid.
	chances, repaid := map[string]float64{}, r.CashFlows[len(r.CashFlows)-1].EndChance
	for _, row := range r.Exercise.Dates {
		if row.Time < 5 {
			chances[fmt.Sprint(row.Right, row.By)] += row.Chance
		}
	}
	Near(t, "the chances", chances["1holder"]+chances["2holder"]+chances["3issuer"]+repaid, 0, 1, 1e-9)
	if chances["2holder"] < 0.05 {
		t.Errorf("the chances are %v", chances)
	}
}

func TestAConditionLimitsARight(t *testing.T) {
	want := Standard.LatticeUnder(func(date int, price, waiting float64) float64 {
		switch {
		case date == 11:
			return put(price)
		case date >= 6:
			return max(waiting, put(price))
		}
		return waiting
	}, 12, 200)
	holds(t, "price", Price(t, with("product.exercise.when=t > 0.51")...), want, 1e-3)
}

func TestUsingARightPassesOverTheRest(t *testing.T) {
	holder, issuer := "{dates: [6m], value: 120}", "{dates: [6m], value: 90, by: issuer}"
	for rights, want := range map[string]float64{holder + ", " + issuer: 120, issuer + ", " + holder: 90} {
		for dates, years := range map[string]float64{"[6m]": 0.5, "maturity": 1} {
			r := Price(t, "product.payoff=100", "product.exercise=["+strings.ReplaceAll(rights, "[6m]", dates)+"]")
			Near(t, rights+" on "+dates, r.Price, 0, want*math.Exp(-0.05*years), 1e-12)
		}
	}
}

func TestAChoiceAtMaturityIsExact(t *testing.T) {
	r := Price(t, and(chooser, "product.exercise.dates=maturity", "product.outputs={put: side < 0}")...)
	Near(t, "a straddle", r.Price, r.StdErr, Standard.Call(100)+Standard.Put(100), 1e-9)
	below := 1 - Standard.Digital(100)*math.Exp(0.05)
	Near(t, "the output", r.Outputs["put"].Value, r.Outputs["put"].StdErr, below, 0)
	Near(t, "the chance", r.Exercise.Dates[0].Chance, 2e-3, below, 0)
}

func TestADecisionCanMoveABarrier(t *testing.T) {
	r := Price(t, "product.state={level: 1}", "product.exercise={dates: [6m], by: issuer, when: S > 90, value: 1, set: {level: 90}}",
		"product.events=[{dates: continuous, when: S <= level, stop: true}]")
	want := decidedAt(Standard, 0.5, func(left World) float64 {
		if left.Spot <= 90 {
			return left.Call(100)
		}
		return min(left.Call(100), 1+left.DownAndOutCall(100, 90))
	})
	holds(t, "price", r, want, 1e-3)
}

func TestARightThatWasUsedIsReplayed(t *testing.T) {
	begun := and(shout, "market.date=2026-01-01", "market.assets.S.fixings={2025-10-01: 120, 2025-11-03: 95}",
		"product.start=2025-07-01", "product.maturity=2027-01-01", "product.exercise.dates=[2025-10-01, 2025-11-03, 2026-07-02]")
	r := Price(t, and(begun, "product.exercise.used=[2025-10-01]")...)
	Near(t, "price", r.Price, r.StdErr, 20*math.Exp(-0.05)+Standard.Call(120), 1e-9)

	for used, want := range map[string]string{
		"[2025-11-03]": "did not hold", "[2025-10-02]": "not offered", "[2026-07-02]": "still to come", "[2025-10-01, 2025-11-03]": "rights is 1",
	} {
		if err := Refusal(t, Base, and(begun, "product.exercise.used="+used)...); !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	lapsed := and(begun, "product.exercise.dates=[2025-10-01]")
	if !Warns(Price(t, lapsed...), "unused") || Warns(Price(t, and(lapsed, "product.exercise.used=[]")...), "unused") {
		t.Error("a right that has lapsed should be warned of, unless the spec says that it went unused")
	}
}

func TestBoundsServeSeveralDecisions(t *testing.T) {
	few := []string{"simulation.paths=8192", "product.schedules.dates.count=4"}
	swing := with("product.exercise.rights=2", few[1])
	for name, c := range map[string]struct {
		sets []string
		want float64
	}{
		"a chooser":  {chooser, chooserFormula(Standard)},
		"two shouts": {and(shout, "product.exercise.rights=2"), shoutTree(Standard, 2, 4)},
		"a swing":    {swing, Price(t, swing...).Price},
		// This policy cannot see the price, so only the bound is near.
		"a blind chooser": {and(chooser, "product.exercise.regressors=[t]"), chooserFormula(Standard)},
	} {
		e := Run(t, Spec(t, Base, and(c.sets, few...)...), mcdsl.WithBounds()).Exercise
		if margin := 4 * *e.UpperStdErr; *e.Upper < c.want-margin || *e.Upper > 1.005*c.want+margin {
			t.Errorf("%s: the bound is %g ± %.2g, and the price %g", name, *e.Upper, *e.UpperStdErr, c.want)
		}
	}
}

func TestAPolicyForRightsDoesNotDependOnTheThreads(t *testing.T) {
	spec := Spec(t, Base, and(shout, "product.exercise.rights=2", "product.schedules.dates.count=14", "simulation.paths=4096")...)
	var results []*mcdsl.Result
	for _, threads := range []int{1, 3} {
		plan, err := engine.Open(mcdsl.NewRegistry(), spec, engine.Options{Threads: threads})
		if err != nil {
			t.Fatal(err)
		}
		run, err := plan.Price(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		results = append(results, &run.Priced.Result)
	}
	if a, b := results[0], results[1]; a.Price != b.Price || a.Bias != b.Bias {
		t.Errorf("%v with a bias of %v, but %v with %v", a.Price, a.Bias, b.Price, b.Bias)
	}
}

// forSomeMarkets checks a property on a few markets, which are the same on every run.
func forSomeMarkets(t *testing.T, check func(t *testing.T, market []string, strike float64)) {
	for seed := range 4 {
		drawn := rapid.SliceOfN(rapid.Float64Range(0, 1), 4, 4).Example(seed)
		market := []string{
			fmt.Sprintf("process.vol=%g", 0.05+0.6*drawn[0]), fmt.Sprintf("market.rate=%g", 0.1*drawn[1]-0.01),
			fmt.Sprintf("market.assets.S.yield=%g", 0.08*drawn[2]), "simulation.paths=8192", "reducers=sobol",
		}
		check(t, market, 90+20*drawn[3])
	}
}

func TestAChooserWithNoChoiceIsItsCall(t *testing.T) {
	forSomeMarkets(t, func(t *testing.T, market []string, strike float64) {
		market = and(market, fmt.Sprintf("params.K=%g", strike))
		call := Price(t, market...)
		for _, none := range []string{"product.exercise.set={side: 1}", "product.exercise.when=S < 0"} {
			r := Price(t, slices.Concat(market, chooser, []string{none})...)
			Near(t, none, r.Price, math.Hypot(r.StdErr, call.StdErr), call.Price, 1e-9)
		}
	})
}

func TestAnExtraRightServesItsSide(t *testing.T) {
	forSomeMarkets(t, func(t *testing.T, market []string, level float64) {
		const own = "{dates: [3m, 9m], set: {side: -1}}"
		price := func(rights string) *mcdsl.Result {
			return Price(t, slices.Concat(market, chooser, []string{"product.exercise=[" + rights + "]"})...)
		}
		without := price(own)
		for by, sign := range map[string]float64{"holder": 1, "issuer": -1} {
			for _, extra := range []string{fmt.Sprintf("value: %g", level/8), "value: -1, set: {side: -side}"} {
				r := price(fmt.Sprintf("%s, {dates: dates, by: %s, %s}", own, by, extra))
				if sign*(r.Price-without.Price) < -4*math.Hypot(r.StdErr, without.StdErr)-r.Bias-without.Bias {
					t.Errorf("%v: the %s's right with %s takes the price from %g to %g", market, by, extra, without.Price, r.Price)
				}
			}
		}
	})
}
