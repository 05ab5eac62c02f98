package exercise_test

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/loss"
	. "github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/internal/testkit/property"
)

var seeds = flag.Int("seeds", 4, "seeds for each case of TestCoverage; docs/exercise.md uses more")

const (
	american = "product.exercise=american"
	// regressed is American too, but naming a degree keeps the lattice out.
	regressed = "product.exercise={dates: american, degree: 4}"
	noYield   = "market.assets.S.yield=0"
	putPayoff = "product.payoff=max(K - S, 0)"
	capped    = "product.payoff=min(max(S - K, 0), 10)"
	knockOut  = "product.payoff=max(S[continuous]) < 110 ? max(S - K, 0) : 0"
	// With no yield, both are best exercised at 110. That is QuantLib 1.29's analytic barrier, with the gain as rebate.
	cappedPrice = 7.375856
)

// plain is Base with no schedule, under the market of the capped call.
var plain = []string{"product.schedules={}", "market.rate=3%", noYield, "process.vol=30%"}

// tuned is the lattice's own price, extrapolated if the right is American.
func tuned(t testing.TB, sets ...string) (price, bias float64) {
	t.Helper()
	plan, err := engine.Open(mcdsl.NewRegistry(), Spec(t, Base, sets...), engine.Options{Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	policy, err := plan.Train(t.Context())
	if err != nil || !policy.Tuned {
		t.Fatalf("%v was not tuned: %v", sets, err)
	}
	sized, err := loss.Size(t.Context(), plan.Model, policy, policy.Waiting[0], 0, 1)
	if err != nil {
		t.Fatal(err)
	}
	return policy.Waiting[0] + sized.Correction, sized.Size
}

// The prices are QuantLib 1.29's, by the method of Andersen, Lake and Offengenden.
func TestTheLatticeExtrapolatesToTheAmericanPrice(t *testing.T) {
	for _, c := range []struct {
		sets []string
		want float64
	}{
		{nil, 8.565229},
		{[]string{"market.rate=2%", "market.assets.S.yield=5%", "product.payoff=max(S - K, 0)"}, 8.565229}, // By put-call symmetry.
		{[]string{"market.rate=8%", noYield, "process.vol=2%"}, 0.091855},
	} {
		got, bias := tuned(t, slices.Concat([]string{american, putPayoff}, c.sets)...)
		if math.Abs(got-c.want) > bias || bias > 5e-4*c.want {
			t.Errorf("%v: got %.7g with a bias of %.2g, want %.7g", c.sets, got, bias, c.want)
		}
	}
}

func TestTheIntervalHoldsBesideTheBoundary(t *testing.T) {
	for _, spot := range []float64{71, 72, 73} {
		w := Standard
		w.Spot = spot
		r := Price(t, american, putPayoff, fmt.Sprint("market.assets.S.spot=", spot), "simulation.paths=8192")
		if want := w.Lattice(put, 5000, 1); math.Abs(r.Price-want) > 4*r.StdErr+r.Bias {
			t.Errorf("at %g: got %.7g ± %.2g with a bias of %.2g, want %.7g", spot, r.Price, r.StdErr, r.Bias, want)
		}
	}
}

func TestAnAmericanRightIsUsedWhereItsValuePeaks(t *testing.T) {
	for name, c := range map[string]struct {
		sets []string
		want float64
	}{
		"a cap":             {[]string{capped}, cappedPrice},
		"a knock-out":       {[]string{knockOut}, cappedPrice},
		"one as an event":   {[]string{"product.events=[{dates: continuous, when: S >= 110, stop: true}]"}, cappedPrice},
		"a digital at 110":  {[]string{"product.payoff=S > 110 ? 10 : 0", "market.rate=0"}, 10 * (1 - noTouchAbove(110))},
		"a digital below":   {[]string{"product.payoff=S < 85 ? 1 : 0", "market.rate=0"}, 1 - World{Spot: 100, Vol: 0.3, Years: 1}.NoTouch(85)},
		"a cap, regressed":  {[]string{capped, regressed}, cappedPrice},
		"the issuer's side": {[]string{"product.payoff=-min(max(S - K, 0), 10)", "product.exercise={dates: american, by: issuer}"}, -cappedPrice},
	} {
		r := Price(t, slices.Concat(plain, []string{american, "simulation.paths=4096", "reducers=control"}, c.sets)...)
		if math.Abs(r.Price-c.want) > 4*r.StdErr+r.Bias || r.Bias > 0.04*math.Abs(c.want) {
			t.Errorf("%s: got %.6g ± %.2g with a bias of %.2g, want %.6g", name, r.Price, r.StdErr, r.Bias, c.want)
		}
	}
}

// noTouchAbove is the chance that a driftless price from 100, at a vol of 30%, stays under a level for a year. Its
// inverse is a price whose yield is minus the variance.
func noTouchAbove(level float64) float64 {
	return World{Spot: 1 / 100.0, Yield: -0.09, Vol: 0.3, Years: 1}.NoTouch(1 / level)
}

// The holder sees each fixing coming, and so is never knocked out of the money's worth.
func TestARightIsUsedTheInstantBeforeAFixing(t *testing.T) {
	half := World{Spot: 100, Rate: 0.05, Vol: 0.25, Years: 0.5}
	want := half.Call(110) + 10*half.Digital(110)
	const steps = 2000
	for k := range steps { // Below the barrier the call lives on. This is the midpoint rule on the law of the price.
		low, high := 110*float64(k)/steps, 110*float64(k+1)/steps
		later := half
		later.Spot = (low + high) / 2
		want += later.Call(100) * (half.Digital(low) - half.Digital(high))
	}
	r := Price(t, american, noYield, "product.events=[{dates: [6m], when: S > 110, stop: true}]")
	Near(t, "the price", r.Price, r.StdErr, want, 0)
}

// bermudanByQuadrature steps back by the trapezoidal rule (Andricopoulos, Widdicks, Duck and Newton, 2003). A tree's
// nodes are too far apart for a narrow peak at a high vol. The payoff must be 0 far from the spot.
func bermudanByQuadrature(w World, dates int, payoff func(price float64) float64) float64 {
	const eachSide = 500
	dt, spacing := w.Years/float64(dates), (1+2*w.Vol)/eachSide
	deviation, drift := w.Vol*math.Sqrt(dt), (w.Rate-w.Yield-w.Vol*w.Vol/2)*dt
	weights := make([]float64, 4*eachSide+1)
	for k := range weights {
		z := (float64(k-2*eachSide)*spacing - drift) / deviation
		weights[k] = math.Exp(-z*z/2-w.Rate*dt) * spacing / (deviation * math.Sqrt(2*math.Pi))
	}
	waiting, values := make([]float64, 2*eachSide+1), make([]float64, 2*eachSide+1)
	for range dates {
		for i := range values {
			values[i] = max(waiting[i], payoff(w.Spot*math.Exp(float64(i-eachSide)*spacing)))
		}
		for i := range waiting {
			waiting[i] = floats.Dot(values, weights[2*eachSide-i:][:len(values)])
		}
	}
	return waiting[eachSide]
}

func TestTheLatticeMatchesQuadratureOnAnyPayoff(t *testing.T) {
	property.Check(t, func(rt *rapid.T) {
		w := Standard
		w.Vol, w.Rate = rapid.Float64Range(0.1, 0.6).Draw(rt, "vol"), rapid.Float64Range(-0.02, 0.1).Draw(rt, "rate")
		peak, width := rapid.Float64Range(80, 125).Draw(rt, "peak"), rapid.Float64Range(8, 60).Draw(rt, "width")
		got, _ := tuned(t, with("product.schedules.dates.count=3", fmt.Sprint("process.vol=", w.Vol), fmt.Sprint("market.rate=", w.Rate),
			fmt.Sprintf("product.payoff=max(%v - abs(S - %v), 0)", width, peak))...)
		want := bermudanByQuadrature(w, 3, func(price float64) float64 { return max(width-math.Abs(price-peak), 0) })
		if math.Abs(got-want) > 2e-3*width {
			rt.Fatalf("got %g, want %g", got, want)
		}
	})
}

func TestTheLatticeAndRegressionAgreeOnContractsWithState(t *testing.T) {
	for name, sets := range map[string][]string{
		"a knock-in":       {"product.payoff=min(S[dates]) / 100 <= 0.85 ? max(K - S, 0) : 0"},
		"a continuous one": {"product.payoff=min(S[continuous]) < 85 ? max(K - S, 0) : 0"},
		"a count":          {"product.state={n: 0}", "product.events=[{dates: dates, when: S > 105, set: {n: n + 1}}, {dates: dates, when: n >= 2, pay: 1, stop: true}]"},
		"a swing":          {"product.exercise.rights=3", "market.assets.S.dividends={5m: 4}", "process.vol={6m: 35%, 1y: 28%}"},
	} {
		sets = with(append(sets, "product.schedules.dates.count=6", "simulation.paths=32768", "simulation.seed=5", "reducers=none")...)
		own, _ := tuned(t, sets...)
		followed, regressed := Price(t, sets...), Price(t, append(sets, "product.exercise.basis=hermite")...)
		Near(t, name, followed.Price, followed.StdErr, own, 1e-3)
		Near(t, name+", regressed", regressed.Price, 0, followed.Price, 4e-3)
	}
}

// To shout is to lock in the gain so far, and to be left with a call at the money.
func TestAShoutGainsFromMoreDates(t *testing.T) {
	const shout = "let left = max(T - t, 1e-12); let d = 0.245 * sqrt(left); " +
		"exp(-0.05 * left) * (S - K) + S * (exp(-0.02 * left) * normcdf(d) - exp(-0.05 * left) * normcdf(d - 0.25 * sqrt(left)))"
	var prices []*mcdsl.Result
	var own []float64
	for _, dates := range []int{260, 1040} {
		sets := []string{fmt.Sprint("product.schedules.dates.count=", dates), "product.exercise={dates: dates, value: '" + shout + "'}", "simulation.paths=2048"}
		price, _ := tuned(t, sets...)
		own = append(own, price)
		prices = append(prices, Price(t, sets...))
	}
	if gain := own[1] - own[0]; !(gain > 0 && gain < 0.02) {
		t.Errorf("the lattice goes from %g to %g", own[0], own[1])
	}
	for i, r := range prices {
		Near(t, "the price", r.Price, r.StdErr, own[i], 0)
	}
}

func TestExerciseTodayIsExactFarInsideTheBoundary(t *testing.T) {
	r := Price(t, american, putPayoff, "market.assets.S.spot=60")
	if r.Price != 40 || r.Bias > 1e-4 {
		t.Errorf("got %g with a bias of %g", r.Price, r.Bias)
	}
}

func TestTheBiasDoesNotDependOnTheThreads(t *testing.T) {
	spec := Spec(t, Base, regressed, putPayoff, "simulation.paths=2048")
	if one, three := Run(t, spec, mcdsl.WithThreads(1)), Run(t, spec, mcdsl.WithThreads(3)); one.Bias != three.Bias || !(one.Bias > 0) {
		t.Errorf("one thread gives %g, and three %g", one.Bias, three.Bias)
	}
}

// TestCoverage counts how often the interval holds the true price. With -v it prints the table in docs/exercise.md.
func TestCoverage(t *testing.T) {
	const butterfly = "product={maturity: 0.25, schedules: {dates: {count: 4}}, payoff: 'max(7.5 - abs(S - 124.4), 0)', exercise: {dates: dates}}"
	flies := []string{butterfly, "market.assets.S={spot: 88}", "process.vol=50%", "simulation.paths=16384"}
	bestOfTwo := []string{
		"params={K: 100}", "market.assets={A: {spot: 100, yield: 10%}, B: {spot: 100, yield: 10%}}", "process={type: gbm, vol: 20%, correlation: 0}",
		"product={maturity: 3, schedules: {dates: {count: 9}}, payoff: 'max(max(spots) - K, 0)', exercise: {dates: dates}}",
	}
	game := []string{
		"market.assets.S={spot: 105}", "process.vol=20%", "product.schedules.dates.count=24", putPayoff,
		"product.exercise=[{dates: dates}, {dates: dates, by: issuer, value: 'max(K - S, 0) + 3'}]",
	}
	var allHeld, all float64
	for _, c := range []struct {
		name  string
		sets  []string
		truth float64
	}{
		{"American put", []string{american, putPayoff}, 8.565229}, // QuantLib 1.29, as above.
		{"American put, regressed", []string{"product.exercise={dates: american, degree: 5}", putPayoff}, 8.565229},
		{"American capped call", append([]string{american, capped}, plain...), cappedPrice},
		{"Bermudan butterfly", flies, 0.479039}, // Quadrature on a fine lattice.
		{"Bermudan butterfly, regressed", append(slices.Clone(flies), "product.exercise.degree=5"), 0.479039},
		{"Bermudan call on the best of two", bestOfTwo, 13.902}, // Andersen and Broadie (2004).
		{"call on a call", compound, callOnCall(Standard)},
		{"two shouts on 6 dates", and(shout, "product.schedules.dates.count=6", "product.exercise.rights=2"), shoutTree(Standard, 2, 6)},
		{"put that the issuer can cancel", game, 2.77791}, // Crank-Nicolson on 3,000 prices.
	} {
		t.Run(c.name, func(t *testing.T) {
			held, width, n := 0.0, 0.0, float64(*seeds)
			for seed := range *seeds {
				sets := slices.Concat([]string{"simulation.paths=4096", fmt.Sprint("simulation.seed=", seed)}, c.sets)
				r := Run(t, Spec(t, Base, sets...), mcdsl.WithThreads(1))
				if r.CI95[0] <= c.truth && c.truth <= r.CI95[1] {
					held++
				}
				width += (r.CI95[1] - r.CI95[0]) / c.truth / n
			}
			t.Logf("| %s | %.0f%% | %.2g%% |", c.name, 100*held/n, 100*width)
			requireCoverage(t, held, n)
			allHeld += held
			all += n
		})
	}
	requireCoverage(t, allHeld, all)
}

// requireCoverage fails if so few intervals are two standard errors short of 93%.
func requireCoverage(t *testing.T, held, all float64) {
	t.Helper()
	const wanted = 0.93
	if held < wanted*all-2*math.Sqrt(wanted*(1-wanted)*all) {
		t.Errorf("%g of %g intervals hold the price", held, all)
	}
}
