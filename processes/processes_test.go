package processes_test

import (
	"math"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
	. "github.com/mcdsl/mcdsl/internal/testkit"
)

const threeAssets = "market.assets={A: {spot: 100}, B: {spot: 100}, C: {spot: 100}}"

func TestHestonTendsToBlackScholesAsXiVanishes(t *testing.T) {
	w := Standard
	w.Vol = math.Sqrt(0.06 - 0.02*(1-math.Exp(-1.5))/1.5)
	for _, xi := range []string{"0", "1e-9", "1e-6", "1e-4"} {
		for _, rho := range []string{"-1", "0.5", "1"} {
			r := Price(t, Heston, "process.xi="+xi, "process.rho="+rho, "reducers=sobol")
			Near(t, "xi "+xi+", rho "+rho, r.Price, r.StdErr, w.Call(100), 3e-4)
		}
	}
}

func TestHestonKeepsItsForwardAndMeanVarianceAtTheEdges(t *testing.T) {
	for _, edge := range [][]string{{"process.xi=2"}, {"process.rho=1"}, {"process.v0=0"}, {"process.kappa=0", "process.xi=1"}, {"process.v0=0", "process.theta=0"}} {
		sets := append([]string{Heston, "reducers=none"}, edge...)
		r := Price(t, append(sets, "product.payoff=S")...)
		Near(t, strings.Join(edge, " "), r.Price, r.StdErr, 100*math.Exp(-0.02), 1e-12)
	}
	r := Price(t, Heston, "process.xi=2", "product.payoff=variance", "market.rate=0")
	Near(t, "the mean variance", r.Price, r.StdErr, 0.06-0.02*math.Exp(-1.5), 0)
}

func TestGARCHVarianceFollowsItsRecursion(t *testing.T) {
	h, before, shock := 4e-4, 4e-4, 1+0.2*0.2
	for period := range 10 {
		lagged := before * shock
		if period == 0 {
			lagged = 4e-4 // h0 stands for each squared shock before the first period
		}
		h, before = 8e-5+0.3*h*shock+0.15*lagged+0.2*h, h
	}
	r := Price(t, "process={type: garch, omega: 8e-5, alpha: [0.3, 0.15], beta: 0.2, lambda: 0.2, h0: 4e-4, periods: 10}", "product.payoff=variance", "market.rate=0")
	Near(t, "the mean variance", r.Price, r.StdErr, 10*h, 0)
}

func TestGARCHWarnsWhenItMovesADate(t *testing.T) {
	const garch = "process={type: garch, omega: 1e-5, alpha: 0.1, beta: 0.8}"
	moved, exact := Price(t, garch, "product.maturity=0.251"), Price(t, garch, "product.maturity=0.25")
	if !Warns(moved, "nearest period") || len(exact.Warnings) > 0 || math.Abs(moved.Price/exact.Price-1) > 1e-9 {
		t.Errorf("got %g with %q, and %g with %q", moved.Price, moved.Warnings, exact.Price, exact.Warnings)
	}
}

// An arithmetic Brownian motion's maximum has the mean σ·√(2T/π), wherever it starts.
func TestSDEPricesMayBeNegative(t *testing.T) {
	r := Price(t, "process={type: sde, factors: {S: {drift: 0, diffusion: 3}}}", "market={rate: 0, assets: {S: {spot: -1}}}", "product.payoff=max(S[continuous])", "simulation.steps=4")
	Near(t, "the maximum", r.Price, r.StdErr, 3*math.Sqrt(2/math.Pi)-1, 0)
}

func TestAnSDEsLowStaysAboveItsFloor(t *testing.T) {
	if r := Price(t, "process={type: sde, factors: {S: {drift: 0, diffusion: 30, floor: 95}}}", "product.payoff=min(S[continuous]) < 95", "reducers=none"); r.Price != 0 {
		t.Errorf("the low is below the floor with a chance of %g", r.Price)
	}
}

func TestPeriodsKeepTheOrderOfDates(t *testing.T) {
	const steady = "process={type: garch, omega: 0, alpha: 0, beta: 1, h0: 0, periods: 12}"
	rising := Price(t, steady, "market.assets.S.yield=0", "product={start: 0.24, maturity: 0.5, payoff: 'min(S[continuous]) / at(S, start)'}")
	Near(t, "the low since a start that was moved", rising.Price, 0, math.Exp(-0.05*0.75), 1e-12)
	dropping := Price(t, steady, "market={rate: 0, assets: {S: {spot: 100, dividends: {0.51: 10}}}}", "product.payoff=S - min(S[continuous])", "product.exercise=american")
	Near(t, "the rise from the low of a price that only drops", dropping.Price+1, 0, 1, 1e-12)
}

func TestCorrelationsAreThoseGiven(t *testing.T) {
	for correlation, want := range map[string][2]float64{
		"-0.5": {-0.5, -0.5}, "1": {1, 1}, "{A: {B: 1, C: 0.3}, C: {B: 0.3}}": {1, 0.3}, "[[1, 0, 0.6], [0, 1, 0.8], [0.6, 0.8, 1]]": {0, 0.6},
		// Higham (2002), section 4, gives the nearest correlation matrix to this one.
		"[[1, 1, 0], [1, 1, 1], [0, 1, 1]]": {0.7607, 0.1573},
	} {
		for i, other := range []string{"B", "C"} {
			r := Price(t, threeAssets, "process={type: gbm, vol: 1, repair: true, correlation: "+correlation+"}", "market.rate=0.5",
				"product.payoff=exp(0.5) * log(A / 100) * log("+other+" / 100) + 1e-30 * (B + C)", "reducers=sobol")
			Near(t, correlation+" of A and "+other, r.Price, r.StdErr, want[i], 4e-4)
		}
	}
}

func TestBadProcessesAreRefused(t *testing.T) {
	for want, sets := range map[string][]string{
		"A and B need a correlation":            {threeAssets, "product.payoff=A + B"},
		"the correlation of B and C is missing": {threeAssets, "product.payoff=sum(spots)", "process.correlation={A: {B: 0.5, C: 0.5}}"},
		"is both 0.5 and 0.4":                   {threeAssets, "product.payoff=A + B", "process.correlation={A: {B: 0.5}, B: {A: 0.4}}"},
		"must be 3 by 3":                        {threeAssets, "product.payoff=A + B", "process.correlation=[[1, 0], [0, 1]]"},
		"smallest eigenvalue is -0.2":           {threeAssets, "product.payoff=sum(spots)", "process.correlation=-0.6"},
		"B has no vol":                          {threeAssets, "product.payoff=B", "process.vol={A: 0.2}"},
		"total variance falls":                  {"process.vol={6m: 40%, 1y: 20%}"},
		"moves one asset":                       {threeAssets, "product.payoff=A + B", "process={type: garch, omega: 1e-5, alpha: 0.1, beta: 0.85}"},
		"only the milstein scheme":              {Heston, "process.boundary=reflect"},
		"did you mean -60%?":                    {Heston, "process.rho=-60"},
		"no long-run variance":                  {"process={type: garch, omega: 0, alpha: 0.06, beta: 0.94}"},
		"needs it above 0":                      {"market.assets.S.spot=0"},
		"needs a start":                         {"process={type: sde, factors: {S: {drift: 0, diffusion: v}, v: {drift: 0, diffusion: 1}}}"},
		"see only the present":                  {"process={type: sde, factors: {S: {drift: prev(S), diffusion: 1}}}"},
		"already has a meaning":                 {Heston, "params={K: 1, variance: 2}"},
	} {
		if err := Refusal(t, Base, sets...); !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", sets, err, want)
		}
	}
}

func TestGivenPathsAreAllUsedAndNeverInterpolated(t *testing.T) {
	files := dsl.WithFS(fstest.MapFS{"p.csv": {Data: []byte("0;1\n" + strings.Repeat("100;110,5\n100;90\n100;130\n", 101))}})
	price := func(sets ...string) (*mcdsl.Result, error) {
		spec, err := mcdsl.Parse([]byte(Base), append(Sets(append(sets, "process={type: paths, file: p.csv}", "simulation={}")...), files)...)
		if err != nil {
			t.Fatal(err)
		}
		return mcdsl.Price(t.Context(), mcdsl.NewRegistry(), spec)
	}
	r, err := price()
	if err != nil || r.Paths != 303 {
		t.Fatalf("got %+v and %v", r, err)
	}
	Near(t, "price", r.Price, 0, math.Exp(-0.05)*13.5, 1e-14)
	for want, set := range map[string]string{"no such column": "product.maturity=0.5", "no reducer applies": "reducers=antithetic", "starts at 100": "market.assets.S.spot=99"} {
		if _, err := price(set); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", set, err, want)
		}
	}
}
