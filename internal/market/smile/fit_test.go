package smile

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl/internal/compute/closedform"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/testkit/property"
)

const basisPoint = 1e-4

func TestCleanQuotesAreMatched(t *testing.T) {
	dividends := []market.Dividend{{Time: 0.4, Amount: 1}, {Time: 1, Amount: 1.5}, {Time: 2.4, Amount: 2}}
	for name, in := range map[string]Inputs{
		"ssvi":           quoted(usualTimes, 13, 3, ssvi),
		"with dividends": quoted(usualTimes, 13, 3, ssvi, dividends...),
		"three quotes":   quoted(usualTimes, 3, 0.7, ssvi),
		"one quote":      quoted([]float64{1}, 1, 0, ssvi),
		"a day and 30y":  quoted([]float64{1.0 / 365, 30}, 7, 2, ssvi),
		"a pegged rate":  quoted(usualTimes, 5, 0.02, func(_, x float64) float64 { return 0.003 + 0.05*x }),
		"a vol of 200%":  quoted(usualTimes, 5, 10, func(_, x float64) float64 { return 2 - x/50 }),
	} {
		c := fitted(in).Calibration(nil)
		if c.Quotes != len(in.Quotes) || c.MaxError > basisPoint || len(c.Adjusted) > 0 {
			t.Errorf("%s: %d quotes with errors up to %.2g, and %v", name, c.Quotes, c.MaxError, c.Adjusted)
		}
	}
}

func TestTheLocalVolOfADisplacedDiffusionIsFound(t *testing.T) {
	s := fitted(quoted(usualTimes, 15, 3.5, displaced))
	for _, years := range []float64{0.02, 0.2, 0.7, 2.5} {
		law := s.Law(0, years)
		for _, z := range []float64{-2, -0.9, 0, 0.3, 2} {
			x := z * 0.2 * math.Sqrt(years)
			if got, want := s.LocalVol(years, x), 0.1*(1+math.Exp(-x)); math.Abs(got-want) > 5*basisPoint {
				t.Errorf("the local vol at %g, %.2f is %.5f, not %.5f", years, x, got, want)
			}
			if got, want := law.Vol(law.forward*math.Exp(x)), displaced(years, x); math.Abs(got-want) > basisPoint/2 {
				t.Errorf("the Black vol at %g, %.2f is %.6f, not %.6f", years, x, got, want)
			}
		}
	}
}

func TestAFlatSurfaceGivesBlacksPricesWithinTheStatedError(t *testing.T) {
	const vol = 0.2
	in := quoted([]float64{0.5, 1}, 3, 1, func(_, _ float64) float64 { return vol })
	s := fitted(in)
	for _, span := range [][2]float64{{0, 0.001}, {0, 0.3}, {0, 0.5}, {0, 0.51}, {0, 10}, {0.01, 1}, {-0.01, 0.8}} {
		law := s.Law(span[0], span[1])
		forward, deviation := 100*math.Exp(in.Carry(span[0], span[1])), vol*math.Sqrt(span[1]-span[0])
		for _, z := range []float64{-4, -2.5, -1.1, 0, 0.01, 0.6, 2.5, 4} {
			strike := forward * math.Exp(z*deviation)
			put, allowed := law.Mean([]closedform.Piece{{Level: strike, Slope: -1}, {From: strike}})
			want := closedform.Vanilla{Strike: strike, Size: 1, Put: true}.Black(forward, deviation*deviation)
			if math.Abs(put-want) > allowed {
				t.Errorf("over %v, the put at %g deviations is off by %.2g times its error", span, z, (put-want)/allowed)
			}
			digital, allowed := law.Mean([]closedform.Piece{{}, {From: strike, Level: 1}})
			if want := closedform.NormCDF(-z - deviation/2); math.Abs(digital-want) > allowed {
				t.Errorf("over %v, the digital at %g deviations is off by %.2g times its error", span, z, (digital-want)/allowed)
			}
		}
		far, allowed := law.Mean([]closedform.Piece{{}, {From: forward * math.Exp(5.5*deviation), Level: 1}})
		if allowed < far {
			t.Errorf("over %v, a digital too far out to price is %g, with an error of only %g", span, far, allowed)
		}
	}
}

// The reference is the mean, over the lognormal price before the dividend, of Black's formula after it (Haug, Haug and
// Lewis, "Back to basics: a new approach to the discrete dividend problem", 2003).
func TestACashDividendComesOffThePrice(t *testing.T) {
	for _, amount := range []float64{5, 70} {
		in := quoted([]float64{0.25}, 3, 1, func(_, _ float64) float64 { return 0.3 }, market.Dividend{Time: 0.5, Amount: amount})
		law := fitted(in).Law(0, 1)
		for _, strike := range []float64{1e-9, 0.8 * law.forward, 1.2 * law.forward} {
			const step = 0.002
			want := 0.0
			for z := -8.0; z < 8; z += step {
				before := 100 * math.Exp(in.Carry(0, 0.5)+z*math.Sqrt(0.045)-0.0225)
				if before > amount {
					after := (before - amount) * math.Exp(in.Carry(0.5, 1))
					want += closedform.Vanilla{Strike: strike, Size: 1}.Black(after, 0.045) * math.Exp(-z*z/2) * step / math.Sqrt(2*math.Pi)
				}
			}
			if got := law.Call(strike); math.Abs(got-want) > 0.002 {
				t.Errorf("after a dividend of %g the call at %.3g is %.5f, not %.5f", amount, strike, got, want)
			}
		}
	}
}

func TestABadQuoteIsDroppedAndLeavesTheOthersAlone(t *testing.T) {
	for _, c := range []struct {
		index  int
		by     float64
		reason string
	}{
		{3*9 + 4, -0.08, "calendar arbitrage"},
		{3*9 + 4, 0.05, "butterfly arbitrage"},
		{2*9 + 3, 0.4, "calendar arbitrage"},
		{5*9 + 4, 2, "butterfly arbitrage"},
		{5 * 9, 2, "butterfly arbitrage"},
		{4, -0.17, "butterfly arbitrage"},
	} {
		in := quoted(usualTimes, 9, 1.6, ssvi)
		in.Quotes[c.index].Vol += c.by
		got, label := fitted(in).Calibration(nil), in.Quotes[c.index].Label
		if len(got.Adjusted) != 1 || got.Adjusted[0].Label != label || !got.Adjusted[0].Dropped || got.MaxError > basisPoint {
			t.Errorf("%s moved by %g: errors up to %.2g, and %+v", label, c.by, got.MaxError, got.Adjusted)
			continue
		}
		if reason := got.Adjusted[0].Reason; !strings.HasPrefix(reason, c.reason) {
			t.Errorf("%s moved by %g: the reason is %q", label, c.by, reason)
		}
		if warning := Warning("S", got); !strings.Contains(warning, "arbitrage") || !strings.Contains(warning, label) {
			t.Errorf("the warning is %q", warning)
		}
	}
}

func TestAnExpiryBelowTheOneBeforeIsDropped(t *testing.T) {
	in := quoted([]float64{1, 1.1, 2}, 5, 1, func(t, x float64) float64 {
		if t == 1.1 {
			return 0.1
		}
		return ssvi(t, x)
	})
	s := fitted(in)
	if c := s.Calibration(nil); c.Quotes != 10 || c.MaxError > basisPoint || !slices.Equal(s.Expiries(), []float64{1, 2}) {
		t.Errorf("%d quotes at %v, with errors up to %.2g", c.Quotes, s.Expiries(), c.MaxError)
	}
}

// chain has mids that lie anywhere within most of a spread of 30 basis points around the true vol.
func chain(expiries, strikes int) Inputs {
	times := make([]float64, expiries)
	for i := range times {
		times[i] = 0.02 * math.Pow(100, float64(i)/float64(expiries-1))
	}
	in, random := quoted(times, strikes, 3, ssvi), rand.New(rand.NewPCG(1, 2))
	for i := range in.Quotes {
		q := &in.Quotes[i]
		q.Vol += 20 * basisPoint * (random.Float64() - 0.5)
		q.Bid, q.Ask = q.Vol-15*basisPoint, q.Vol+15*basisPoint
	}
	return in
}

func TestANoisyChainIsSmoothedWithinItsSpreads(t *testing.T) {
	in := chain(10, 100)
	s := fitted(in)
	c, squares := s.Calibration(nil), 0.0
	for _, q := range c.ByQuote {
		if q.ModelVol < q.BidVol || q.ModelVol > q.AskVol {
			t.Errorf("%+v is outside its spread", q)
		}
		squares += math.Pow(q.ModelVol-ssvi(q.Time, math.Log(q.Strike/in.Forward(q.Time))), 2)
	}
	if rms := math.Sqrt(squares / float64(c.Quotes)); rms > 3*basisPoint { // The mids themselves are off by 5.8.
		t.Errorf("the fit is %.1f basis points from the true vols", rms/basisPoint)
	}
}

func TestAnySurfaceGivesAFitWithoutArbitrage(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		times := rapid.SliceOfNDistinct(rapid.SampledFrom([]float64{0.003, 0.1, 0.103, 0.5, 2, 20}), 1, 3, rapid.ID).Draw(t, "times")
		slices.Sort(times)
		level := rapid.SampledFrom([]float64{0.05, 1, 1, 1, 8}).Draw(t, "level")
		noise := rapid.SampledFrom([]float64{0.002, 0.02, 0.3, 2}).Draw(t, "noise")
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		in := quoted(times, rapid.IntRange(1, 7).Draw(t, "strikes"), rapid.Float64Range(0.1, 3).Draw(t, "reach"),
			func(t, x float64) float64 { return level * ssvi(t, x) * math.Exp(noise*random.NormFloat64()) },
			market.Dividend{Time: 0.3, Amount: rapid.SampledFrom([]float64{0, 2, 30}).Draw(t, "dividend")})
		s := fitted(in)

		c := s.Calibration(nil)
		if math.IsNaN(c.RMSError) || c.Quotes+len(c.Adjusted) < len(in.Quotes) {
			t.Fatalf("the calibration is %+v", c)
		}
		for _, q := range c.ByQuote {
			if q.Reason == "" && math.Abs(q.ModelVol-q.MarketVol) > 1.1*movedMiss {
				t.Fatalf("%+v is missed without a reason", q)
			}
		}
		from := 0.0
		for _, to := range append(times, 25) {
			returns := s.Returns(from, to)
			for i, variance := range returns.Variance {
				if !(variance > 0) || math.IsInf(variance, 0) || math.IsNaN(returns.Third[i]-returns.Third[i]) {
					t.Fatalf("from %g to %g the cumulants are %g and %g", from, to, variance, returns.Third[i])
				}
			}
			from = to
		}
		checkNoArbitrage(t, s)
	})
}

// checkNoArbitrage allows the solution of Dupire's equation an error of 0.1% of the price at the money.
func checkNoArbitrage(t *rapid.T, s *Smile) {
	var before Law
	for _, years := range s.Expiries() {
		law := s.Law(0, years)
		call := func(law Law, moneyness float64) float64 { return law.Call(moneyness*law.forward) / law.forward }
		allowed := 1e-3 * call(law, 1)
		for z := -3.0; z <= 3; z += 0.25 {
			k := math.Exp(z * law.vol * math.Sqrt(years))
			h := k * min(law.vol*math.Sqrt(years), 1) / 4
			if butterfly := call(law, k-h) - 2*call(law, k) + call(law, k+h); !(butterfly > -allowed) {
				t.Fatalf("at %g, the butterfly at %g is %g under %+v", years, k, butterfly, s.slices)
			}
			if before.prices != nil && call(law, k) < call(before, k)-allowed {
				t.Fatalf("at %g, the call at %g has fallen from %g to %g", years, k, call(before, k), call(law, k))
			}
		}
		before = law
	}
}

func TestAFitSurvivesAsNumbers(t *testing.T) {
	in := quoted(usualTimes, 5, 2, ssvi)
	in.Quotes[12].Vol = 0.05
	fit := New(in)
	numbers := fit.Numbers()
	read, ok := FromNumbers(numbers, len(in.Quotes))
	if !ok || !slices.Equal(read.Of(in).Calibration(nil).ByQuote, fit.Of(in).Calibration(nil).ByQuote) {
		t.Error("the fit has changed")
	}
	if _, ok := FromNumbers(numbers[:len(numbers)-1], len(in.Quotes)); ok {
		t.Error("a fit that was cut short is accepted")
	}
}

var benchmarkTimes = []float64{1.0 / 12, 2.0 / 12, 0.25, 1.0 / 3, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3}

func BenchmarkFit(b *testing.B) {
	for name, in := range map[string]Inputs{"grid of 204": quoted(benchmarkTimes, 17, 3, ssvi), "chain of 8000": chain(40, 200)} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				New(in)
			}
		})
	}
}
