package training

import (
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
)

const (
	// boundaryBins is how finely a boundary is placed within the range of prices.
	boundaryBins = 1024
	// A level becomes the rule if it keeps this share of the fitted advantage. A lower share would lose second regions
	// of exercise, and a higher one would keep the polynomial's wiggles. It was set by trial, as was the next.
	nearlyAll = 0.97
	// A dip in the advantage is put down to chance if it is within this share of the fit's standard error.
	byChance = 0.1
)

// sharpen finds the one level of the price that keeps the most of the fitted advantage. Where the price is
// the whole state and the level keeps nearly all that is not chance, it becomes the rule: that is cheaper than
// the polynomial, and right in the tails, where the polynomial is not.
func (in *induction) sharpen(fit *ruleFit, stdErr float64) {
	f, s := fit.features, fit.sample
	prices := s.Gather(in.history.column(fit.date, f.Values[0]))
	low, high := fit.rule.Keep.Axes[0].Low, fit.rule.Keep.Axes[0].High
	binsPerUnit := (boundaryBins - 1e-6) / (high - low) // The highest price falls just inside the last bin.
	gains := gainsByBin(prices[:s.Members()], fit.advantage, low, binsPerUnit)
	total := s.Sum(fit.advantage)
	best := bestCut(gains, total)
	if best.gain == 0 {
		return
	}
	level := low + float64(best.bin+1)/binsPerUnit
	region := &exercise.Region{Below: !best.above}
	if best.bin < boundaryBins-1 { // Otherwise every path that could exercise did.
		region.Levels = []float64{level}
	}
	// Where the right is used within a range of prices, the best single level lies far out in a tail and misses more
	// than it keeps. To show it would mislead.
	missed := best.missed(gains)
	if missed <= best.gain {
		fit.rule.Boundary = region.Nearest(level)
	}

	// Deep in the region the true advantage is small, and the fit dips below 0 by chance. That is not counted
	// against the level if it is well within the fit's error. What the level misses outside always is.
	all := (s.SumAbs(fit.advantage) + total) / 2
	dips := min(all-best.gain-missed, byChance*stdErr*float64(s.Members()))
	if !f.PriceAlone || !(best.gain+dips >= nearlyAll*all) {
		return
	}
	fit.rule.Region = region
	fit.rule.Boundary = region.Nearest(level)
	if best.above {
		in.apply(kernel.Sub, fit.advantage, prices, column{level})
	} else {
		in.apply(kernel.Sub, fit.advantage, column{level}, prices)
	}
}

// gainsByBin adds up the gains from exercise in bins of the price, the first of which begins at low.
func gainsByBin(prices, gains []float64, low, binsPerUnit float64) []float64 {
	sums := make([]float64, boundaryBins)
	for k, price := range prices {
		bin := min(max(int((price-low)*binsPerUnit), 0), boundaryBins-1)
		sums[bin] += gains[k]
	}
	return sums
}

// cut exercises in the bins up to and including one, or in those above it.
type cut struct {
	bin   int
	above bool
	gain  float64
}

// bestCut has the greatest gain, which is 0 if none gains.
func bestCut(gains []float64, total float64) (best cut) {
	below := 0.0
	for bin, gain := range gains {
		below += gain
		if below > best.gain {
			best = cut{bin: bin, gain: below}
		}
		if total-below > best.gain && bin < len(gains)-1 {
			best = cut{bin: bin, above: true, gain: total - below}
		}
	}
	return best
}

// missed is the gain in the bins where the cut waits.
func (c cut) missed(gains []float64) (sum float64) {
	waits := gains[c.bin+1:]
	if c.above {
		waits = gains[:c.bin+1]
	}
	for _, gain := range waits {
		sum += max(gain, 0)
	}
	return sum
}
