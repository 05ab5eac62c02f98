package exercise

import "github.com/mcdsl/mcdsl/internal/compute/kernel"

// boundaryBins is how finely a boundary is placed within the range of prices.
const boundaryBins = 1024

// sharpen finds the one level of the price that keeps the most of the fitted advantage. Where the price is
// the whole state and the level keeps nearly all that is not chance, it becomes the rule: that is cheaper than
// the polynomial, and right in the tails, where the polynomial is not.
func (in *induction) sharpen(rule *Rule, prices, advantage []float64, stdErr float64, priceAlone bool) {
	const bins, nearlyAll, wellWithin = boundaryBins, 0.97, 0.1
	f, low, high := &in.fitter, rule.Axes[0].Low, rule.Axes[0].High
	perBin, total := (bins-1e-6)/(high-low), f.sum(advantage)
	var gain [bins]float64
	for k, price := range prices[:f.members] {
		gain[min(max(int((price-low)*perBin), 0), bins-1)] += advantage[k]
	}
	best, bestBin, above, below := 0.0, 0, false, 0.0
	for bin := range gain {
		if below += gain[bin]; below > best {
			best, bestBin, above = below, bin, false
		}
		if total-below > best && bin < bins-1 {
			best, bestBin, above = total-below, bin, true
		}
	}
	if best == 0 {
		return
	}
	b := &Boundary{Level: low + float64(bestBin+1)/perBin, Above: above, Open: bestBin == bins-1}
	waits, missed := gain[bestBin+1:], 0.0
	if above {
		waits = gain[:bestBin+1]
	}
	for _, g := range waits {
		missed += max(g, 0)
	}
	all := (f.sumOfSizes(advantage) + total) / 2
	// Deep in the region the true advantage is small, and the fit dips below 0 by chance. That is not counted
	// against the level if it is well within the fit's error. What the level misses outside always is.
	wiggles := min(all-best-missed, wellWithin*stdErr*float64(f.members))
	rule.Boundary, rule.Sharp = b, priceAlone && best+wiggles >= nearlyAll*all
	if !rule.Sharp {
		return
	}
	if above {
		in.compute(kernel.Sub, advantage, prices, column{b.Level})
	} else {
		in.compute(kernel.Sub, advantage, column{b.Level}, prices)
	}
}
