package smile

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/market"
)

// moves are the inputs that risk moves, each by an amount.
var moves = map[string]func(in *Inputs, by float64){
	"a quote":    func(in *Inputs, by float64) { in.Quotes[2*9+3].Vol += by / 10 },
	"all quotes": shiftVols,
	"the spot":   func(in *Inputs, by float64) { in.Spot *= 1 + by },
	"a dividend": func(in *Inputs, by float64) { in.Dividends[0].Amount += 100 * by },
	"the rate": func(in *Inputs, by float64) {
		carry := in.Carry
		in.Carry = func(from, to float64) float64 { return carry(from, to) + by*(to-from) }
	},
}

func shiftVols(in *Inputs, by float64) {
	for i := range in.Quotes {
		in.Quotes[i].Vol += by
	}
}

func moved(in Inputs, move func(*Inputs, float64), by float64) Inputs {
	in.Quotes, in.Dividends = slices.Clone(in.Quotes), slices.Clone(in.Dividends)
	move(&in, by)
	return in
}

func TestASmallRefitHasTheDerivativesOfANewFit(t *testing.T) {
	in := quoted(usualTimes, 9, 2.5, ssvi, market.Dividend{Time: 0.4, Amount: 2})
	base := fitted(in)
	// These lie between the quotes in both time and strike.
	read := func(s *Smile) []float64 {
		return []float64{s.Law(0, 0.35).Vol(93), s.Law(0, 0.7).Vol(90), s.Law(0, 2.5).Vol(117), s.LocalVol(0.7, -0.02) / 10}
	}
	for name, move := range moves {
		const small, wide = 1e-7, 1e-3
		still, kept := read(base), read(base.Refit(moved(in, move, small)))
		up, down := read(fitted(moved(in, move, wide))), read(fitted(moved(in, move, -wide)))
		for i := range still {
			got, want := (kept[i]-still[i])/small, (up[i]-down[i])/(2*wide)
			if math.Abs(got-want) > 0.001+0.02*math.Abs(want) {
				t.Errorf("by %s, value %d has the derivative %.5f, and %.5f between new fits", name, i, got, want)
			}
		}
	}
}

func TestAVanillasVegaFallsOnItsOwnQuote(t *testing.T) {
	const by = 1e-7
	in := quoted(usualTimes, 9, 2.5, ssvi)
	base := fitted(in)
	before := base.Calibration(nil).ByQuote
	for i := range in.Quotes {
		refit := base.Refit(moved(in, func(in *Inputs, by float64) { in.Quotes[i].Vol += by }, by))
		for j, q := range refit.Calibration(nil).ByQuote {
			share := (q.ModelVol - before[j].ModelVol) / by
			if i == j {
				share--
			}
			if math.Abs(share) > 0.01 {
				t.Errorf("the share of %s in the vol of %s is off by %.3f", in.Quotes[i].Label, q.Label, share)
			}
		}
	}
}

func TestResponsesAreWhatASmallRefitOfEachQuoteShows(t *testing.T) {
	const by = 1e-7
	in := quoted(usualTimes, 9, 2.5, ssvi, market.Dividend{Time: 0.4, Amount: 2})
	in.Quotes[2*9+4].Vol += 0.2 // The fit drops this one.
	base := fitted(in)
	for quote, response := range base.Responses(3) {
		refit := base.Refit(moved(in, func(in *Inputs, by float64) { in.Quotes[quote].Vol += by }, by))
		floats.Scale(by, response)
		size := floats.Norm(response, math.Inf(1))
		if isDropped := base.fit.weights[quote] == 0; isDropped != (size == 0) || isDropped != (quote == 2*9+4) {
			t.Errorf("%s has the weight %g, and moves the knots by %g", in.Quotes[quote].Label, base.fit.weights[quote], size)
		}
		for i, bent := range base.Bent(response).slices {
			if gap := floats.Distance(bent.logVols, refit.slices[i].logVols, math.Inf(1)); gap > 1e-4*size+1e-11 {
				t.Errorf("%s moves the knots by up to %g, and those of slice %d are off by %g", in.Quotes[quote].Label, size, i, gap)
			}
		}
	}
}

func TestALargeRefitStillMatchesTheQuotesOnTheSameGrids(t *testing.T) {
	in := quoted(usualTimes, 9, 2.5, ssvi, market.Dividend{Time: 0.4, Amount: 2})
	base := fitted(in)
	for name, move := range moves {
		refit := base.Refit(moved(in, move, 0.02))
		if c := refit.Calibration(nil); c.MaxError > basisPoint {
			t.Errorf("after a move of %s the errors reach %.2g", name, c.MaxError)
		}
		before, after := base.Returns(0.9, 1.1), refit.Returns(0.9, 1.1)
		if before.From != after.From || before.To != after.To || len(before.Variance) != len(after.Variance) {
			t.Errorf("a move of %s has moved the grid", name)
		}
	}
}

func TestARefitSharesWhatHasNotMoved(t *testing.T) {
	in := quoted(usualTimes, 9, 2.5, ssvi)
	base := fitted(in)
	refit := base.Refit(moved(in, moves["a quote"], 1e-6))
	if refit.Returns(0.1, 0.2) != base.Returns(0.1, 0.2) || refit.Returns(0.2, 0.3) == base.Returns(0.2, 0.3) {
		t.Error("exactly the steps before the expiry that precedes the moved quote should be shared")
	}
	if base.Returns(1.1, 1.2) != base.Returns(1.7, 1.8) {
		t.Error("equal steps between two expiries are not shared")
	}
}

// Under a displaced diffusion the price plus its forward is lognormal, so the cumulants of the log return follow by
// quadrature.
func TestReturnsHaveTheirTrueCumulants(t *testing.T) {
	const years, step = 0.25, 0.01
	returns := fitted(quoted([]float64{2}, 15, 3.5, displaced)).Returns(1, 1+years)
	for _, share := range []float64{0.4, 0.5, 0.6} {
		i := int(share * float64(len(returns.Variance)))
		x := returns.From + (returns.To-returns.From)*float64(i)/float64(len(returns.Variance)-1)
		var moments [4]float64
		for z := -6.0; z < 6; z += step {
			logReturn := math.Log((math.Exp(x)+1)*math.Exp(0.1*math.Sqrt(years)*z-0.005*years)-1) - x
			for k := range moments {
				moments[k] += math.Pow(logReturn, float64(k)) * math.Exp(-z*z/2) * step / math.Sqrt(2*math.Pi)
			}
		}
		mean := moments[1]
		variance, third := moments[2]-mean*mean, moments[3]-3*mean*moments[2]+2*mean*mean*mean
		if math.Abs(returns.Variance[i]/variance-1) > 0.002 || math.Abs(returns.Third[i]/third-1) > 0.02 {
			t.Errorf("from %.2f they are %.5g and %.4g, not %.5g and %.4g", x, returns.Variance[i], returns.Third[i], variance, third)
		}
	}
}

// BenchmarkRefit moves each quote in turn, and works out a dozen steps under it.
func BenchmarkRefit(b *testing.B) {
	in := quoted(benchmarkTimes, 17, 3, ssvi)
	base := fitted(in)
	for i := 0; b.Loop(); i++ {
		refit := base.Refit(moved(in, func(in *Inputs, by float64) { in.Quotes[i%len(in.Quotes)].Vol += by }, 1e-7))
		for step := range 12 {
			refit.Returns(float64(step)/4, float64(step+1)/4)
		}
	}
}
