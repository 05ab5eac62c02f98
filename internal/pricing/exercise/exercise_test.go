package exercise_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	. "github.com/mcdsl/mcdsl/internal/testkit"
)

var bermudanPut = []string{"product.payoff=max(K - S, 0)", "product.schedules.dates.count=12", "product.exercise={dates: dates}"}

func put(price float64) float64 { return max(100-price, 0) }

func with(sets ...string) []string { return slices.Concat(bermudanPut, sets) }

// The figures are those of Lyuu's worked example.
func TestEightPaths(t *testing.T) {
	spec, err := mcdsl.Load("../../../specs/eight-paths.yaml")
	if err != nil {
		t.Fatal(err)
	}
	plan, err := engine.Open(mcdsl.NewRegistry(), spec, engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	run, err := plan.Price(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	r := run.Priced
	fit, _ := run.Fitted.Estimates.Policy.Dates[2].Rules[0].Keep.At([]graph.Ref{graph.Const(92.5815)}).Value()
	Near(t, "the year-2 fit", fit*math.Exp(0.1), 0, 2.2558, 3e-5)
	Near(t, "the European value", r.Exercise.European, 0, 1.3680, 4e-5)
	Near(t, "the price", r.Price, 0, 4.66262, 1e-6)
}

func TestEveryBasisGivesTheLatticePrice(t *testing.T) {
	want := Standard.Lattice(put, 12, 200)
	for _, basis := range terms.Bases {
		r := Price(t, with("product.exercise.basis="+basis, "product.exercise.degree=4", "product.exercise.regressors=[S]")...)
		Near(t, basis, r.Price, r.StdErr, want, 1e-3)
	}
}

func TestAmericanPricesAreWithinATenthOfAPercent(t *testing.T) {
	for _, c := range []struct {
		world World
		sets  []string
	}{
		{Standard, nil},
		{World{Spot: 120, Rate: 0.05, Yield: 0.02, Vol: 0.25, Years: 1}, []string{"market.assets.S.spot=120"}},
		{World{Spot: 80, Rate: 0.05, Yield: 0.02, Vol: 0.25, Years: 1}, []string{"market.assets.S.spot=80"}},
	} {
		r := Price(t, with(append(c.sets, "product.exercise=american")...)...)
		Near(t, "price", r.Price, r.StdErr, (c.world.Lattice(put, 3000, 1)+c.world.Lattice(put, 3001, 1))/2, 1e-3)
	}
}

func TestAPriceIsNeverBelowExerciseToday(t *testing.T) {
	for _, spot := range []string{"68", "70", "71", "72"} {
		r := Price(t, with("product.exercise={dates: [0, 1m, 2m]}", "market.assets.S.spot="+spot, Heston, "simulation.paths=300")...)
		if now := Price(t, "product.payoff=K - "+spot, "market.rate=0").Price; r.Price < now {
			t.Errorf("at %s the price is %g", spot, r.Price)
		}
	}
}

func TestScalingTheNotionalChangesNothingElse(t *testing.T) {
	for _, seed := range []string{"simulation.seed=1", "simulation.seed=2", "simulation.seed=3", "simulation.seed=4"} {
		small, large := Price(t, with(Heston, seed)...), Price(t, with(Heston, seed, "product.payoff=1e9 * max(K - S, 0)")...)
		Near(t, "the price", large.Price/1e9, 0, small.Price, 1e-9)
		for i, date := range small.Exercise.Dates {
			Near(t, "a chance", large.Exercise.Dates[i].Chance, 0, date.Chance, 1e-9)
		}
	}
}

// The fitted boundary is valued on a lattice, so no pricing error hides its loss.
func TestAPolicyOnFewTrainingPathsLosesLittle(t *testing.T) {
	const dates, stepsPerDate, seeds = 50, 40, 6
	call := func(price float64) float64 { return max(price-100, 0) }
	for _, c := range []struct {
		name     string
		world    World
		payoff   func(float64) float64
		sets     []string
		mostLoss float64
	}{
		{"a low vol", World{Spot: 100, Rate: 0.1, Vol: 0.1, Years: 1}, put, []string{"market.rate=0.1", "market.assets.S.yield=0", "process.vol=0.1"}, 1.5e-4},
		{
			"heavy tails", World{Spot: 100, Rate: 0.05, Yield: 0.05, Vol: 0.9, Years: 5}, call,
			[]string{"market.assets.S.yield=0.05", "process.vol=0.9", "product.maturity=5", "product.payoff=max(S - K, 0)"}, 3e-4,
		},
		{"few paths in the money", World{Spot: 125, Rate: 0.05, Yield: 0.02, Vol: 0.25, Years: 1}, put, []string{"market.assets.S.spot=125"}, 4e-5},
	} {
		best, loss := c.world.Lattice(c.payoff, dates, stepsPerDate), 0.0
		for seed := range seeds {
			r := Price(t, with(append(c.sets, fmt.Sprint("product.schedules.dates.count=", dates), fmt.Sprint("simulation.seed=", seed), "simulation.paths=256", "reducers=none")...)...)
			value := c.world.LatticeUnder(func(date int, price, waiting float64) float64 {
				if d := r.Exercise.Dates[date]; date == dates-1 || d.Boundary != nil && (price > *d.Boundary) == (d.Side == "above") {
					return c.payoff(price)
				}
				return waiting
			}, dates, stepsPerDate)
			loss += (1 - value/best) / seeds
		}
		if !(loss < c.mostLoss) {
			t.Errorf("with %s the policy loses %.2g", c.name, loss)
		}
	}
}

// In these, the European of the last payment says little about the paths that can exercise.
func TestAnExerciseValueUnlikeTheLastPaymentGetsAGoodPolicy(t *testing.T) {
	const dates = 12
	struck := func(strike, side float64) func(float64) float64 {
		return func(price float64) float64 { return max(side*(price-strike), 0) }
	}
	for _, c := range []struct {
		early, last         string
		earlyPays, lastPays func(float64) float64
	}{
		{"max(100 - S, 0)", "max(S - 120, 0)", put, struck(120, 1)},
		{"max(S - 110, 0)", "max(80 - S, 0)", struck(110, 1), struck(80, -1)},
		{"max(100 - S, 0)", "max(70 - S, 0)", put, struck(70, -1)},
		{"max(110 - S, 0)", "max(55 - S, 0)", struck(110, -1), struck(55, -1)},
		{"1", "max(75 - S, 0)", func(float64) float64 { return 1 }, struck(75, -1)},
	} {
		want := Standard.LatticeUnder(func(date int, price, waiting float64) float64 {
			if date == dates-1 {
				return c.lastPays(price)
			}
			return max(waiting, c.earlyPays(price))
		}, dates, 200)
		r := Price(t, with("product.payoff="+c.last, "product.exercise={dates: [1m, 2m, 3m, 4m, 5m, 6m, 7m, 8m, 9m, 10m, 11m], value: '"+c.early+"'}")...)
		Near(t, c.early+" or "+c.last, r.Price, r.StdErr, want, 1e-3)
	}
}

func TestASecondRegionOfExerciseIsKept(t *testing.T) {
	payoff := func(price float64) float64 { return put(price) + max(price-120, 0) }
	r := Price(t, with("product.payoff=max(K - S, 0) + max(S - 120, 0)", "market.assets.S.yield=0.07", "product.maturity=2")...)
	Near(t, "price", r.Price, r.StdErr, World{Spot: 100, Rate: 0.05, Yield: 0.07, Vol: 0.25, Years: 2}.Lattice(payoff, 12, 200), 1e-3)
}

func TestARegressorNeedsAValueOnlyWhereExercisePays(t *testing.T) {
	r := Price(t, with("product.exercise.regressors=[sqrt(K - S)]")...)
	Near(t, "price", r.Price, r.StdErr, Standard.Lattice(put, 12, 200), 1e-3)
}

func TestTheEuropeanControlCutsVarianceAHundredfold(t *testing.T) {
	plain, controlled := Price(t, with("reducers=none")...), Price(t, with("reducers=[{type: control, using: european}]")...)
	if ratio := VarianceRatio(plain, controlled); ratio < 100 {
		t.Errorf("the ratio is %.0f", ratio)
	}
	Near(t, "the European value", plain.Exercise.European, plain.Exercise.EuropeanStdErr, Standard.Put(100), 0)
}

func TestRegressorsAreInferred(t *testing.T) {
	for want, sets := range map[string][]string{
		"variance":             {Heston},
		"running sum":          {"product.payoff=max(K - mean(S[dates]), 0)"},
		"running maximum":      {"product.payoff=max(S[continuous]) - S"},
		"rank 3 of the assets": {"market.assets={A: {spot: 90}, B: {spot: 100}, C: {spot: 110}}", "process.correlation=0.3", "product.payoff=max(K - min(spots), 0)"},
	} {
		if got := Price(t, with(append(sets, "simulation.paths=256")...)...).Exercise.Regressors; !slices.Contains(got, want) {
			t.Errorf("want %s among %q", want, got)
		}
	}
}

// A small gap shows that the policy has all the state that it needs, with no reference price.
func TestBoundsBracketThePriceClosely(t *testing.T) {
	const call = "product.exercise={dates: dates, value: 100, by: issuer}"
	for name, sets := range map[string][]string{
		"put":                {},
		"knock-in callable":  {call, "product.events=[{dates: dates, pay: 1}]", "product.payoff=min(S[dates]) < 75 ? min(S, 100) : 100"},
		"stop and state":     {"product.state={n: 0}", "product.events=[{dates: dates, when: S > 110, set: {n: n + 1}}, {dates: dates, when: n >= 2, pay: 1, stop: true}]"},
		"premium to pay":     {"product.events=[{dates: dates, pay: -1}]"},
		"call and dividends": {"product.payoff=max(S - K, 0)", "market.assets.S.dividends={5.5m: 6}"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := Run(t, Spec(t, Base, with(append(sets, "product.schedules.dates.count=6", "simulation.paths=16384")...)...), mcdsl.WithBounds())
			var gap float64
			if e := r.Exercise; e.Upper != nil {
				gap = *e.Upper - r.Price
			} else {
				gap = r.Price - *e.Lower
			}
			if gap < 0 || gap > 0.06 {
				t.Errorf("the gap is %.4f on a price of %.4f", gap, r.Price)
			}
		})
	}
}

func TestAPoorPolicyIsShownUp(t *testing.T) {
	spec := Spec(t, Base, with("product.exercise.regressors=[1]", "product.payoff=max(S - K, 0)", "market.assets.S.yield=0", "reducers=none")...)
	r := Run(t, spec, mcdsl.WithBounds())
	w := Standard
	w.Yield = 0
	if upper := *r.Exercise.Upper + 3**r.Exercise.UpperStdErr; !Warns(r, "below the European") || upper < w.Call(100) || r.Price > w.Call(100)-0.5 {
		t.Errorf("the price is %g, the upper bound %g, and the warnings %q", r.Price, upper, r.Warnings)
	}
}

func TestAsManyRightsAsDatesIsAStrip(t *testing.T) {
	r, want := Price(t, with("product.exercise.rights=4", "product.schedules.dates.count=4")...), 0.0
	for w := Standard; w.Years > 0; w.Years -= 0.25 {
		want += w.Put(100)
	}
	Near(t, "the swing", r.Price, r.StdErr, want, 0)
}

func TestTheBoundaryIsWhereWaitingStopsPaying(t *testing.T) {
	r := Price(t, with("product.schedules.dates.count=2", "simulation.paths=262144")...)
	first := r.Exercise.Dates[0]
	there := World{Spot: *first.Boundary, Rate: 0.05, Yield: 0.02, Vol: 0.25, Years: 0.5}
	if first.Side != "below" || math.Abs(there.Put(100)-put(there.Spot)) > 0.01 {
		t.Errorf("%s %g, waiting is worth %g and exercise %g", first.Side, there.Spot, there.Put(100), put(there.Spot))
	}
}

// Hardly any path ends in the money, and all the value lies in the first weeks. The lattice gives the true price.
func TestARegressionExercisesAPutThatTheDriftSoonTakesOutOfTheMoney(t *testing.T) {
	sets := []string{
		"market={rate: 8%, assets: {S: {spot: 100}}}", "process.vol=2%", "simulation.paths=131072", "reducers=sobol",
		"product={maturity: 1, schedules: {d: {count: 200}}, payoff: 'max(100 - S, 0)', exercise: {dates: d}}",
	}
	tuned, r := Price(t, sets...), Price(t, append(sets, "product.exercise.degree=5")...)
	Near(t, "the put", r.Price, math.Hypot(r.StdErr, tuned.StdErr), tuned.Price, 0.002)
}

func TestARareChanceToExerciseIsStillTaken(t *testing.T) {
	half, strip := Standard, 0.0
	half.Years = 0.5
	for w := Standard; w.Years > 0; w.Years -= 0.25 {
		strip += w.Call(230)
	}
	for product, want := range map[string]float64{
		"exercise: {dates: [6m], value: 'max(S - 190, 0)'}":                           half.Call(190),
		"exercise: {dates: [3m, 6m, 9m, 1y], value: 'max(S - 230, 0)', rights: 4}":    strip,
		"payoff: '-1e5 * (S < 38)', exercise: {dates: [9m], value: 0}":                0,
		"payoff: '1e7 * (S < 35)', exercise: {dates: [11m], value: 1e-3, by: issuer}": -1,
	} {
		r := Price(t, "product={maturity: 1, "+product+"}")
		if want < 0 && r.Price > 1e-3 || want >= 0 && !(math.Abs(r.Price-want) <= 4*r.StdErr+1e-2*want+1e-6) {
			t.Errorf("%s = %g ± %.2g, want %g", product, r.Price, r.StdErr, want)
		}
	}
	touch := Price(t, with("product.payoff=S < 45 ? 1 : 0")...)
	stopped := Price(t, with("product={maturity: 1, schedules: {d: {count: 12}}, events: [{dates: d, when: S < 45, pay: 1, stop: true}]}")...)
	Near(t, "a Bermudan digital", touch.Price, math.Hypot(touch.StdErr, stopped.StdErr), stopped.Price, 0.01)
}

// Just before the dividend, the call is worth the better of exercise and a Black-Scholes call on what is left.
func TestAnAmericanCallWaitsForItsDividend(t *testing.T) {
	half := World{Spot: 100, Rate: 0.05, Vol: 0.25, Years: 0.5}
	want := half.Expect(func(price float64) float64 {
		after := half
		after.Spot = max(price-8, 1e-9)
		return max(price-100, after.Call(100))
	})
	r := Price(t, "market.assets.S={spot: 100, dividends: {6m: 8}}", "product.exercise=american")
	Near(t, "price", r.Price, r.StdErr, want, 5e-4)
}

func TestBoundsAreRefusedWhereTheyHaveNoMeaning(t *testing.T) {
	for want, sets := range map[string][]string{"has none": nil, "one side": with("product.exercise=[{dates: dates}, {dates: dates, by: issuer, value: 20}]")} {
		if _, err := mcdsl.Price(t.Context(), mcdsl.NewRegistry(), Spec(t, Base, sets...), mcdsl.WithBounds()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
