package smile

import (
	"cmp"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/closedform"
)

// fault is why a quote is dropped before the fit, or is likely to be missed by it.
type fault int

const (
	sound fault = iota
	worthless
	aboveLaterExpiries
	belowEarlierExpiry
	notConvex
	outOfLine
)

func (f fault) String() string {
	return [...]string{
		sound:              "",
		worthless:          "its price is too near 0, or its upper bound, to tell a vol",
		aboveLaterExpiries: "calendar arbitrage: it is dearer than at the next two expiries",
		belowEarlierExpiry: "calendar arbitrage: it is cheaper than at an earlier expiry",
		notConvex:          "butterfly arbitrage: the prices around it are not convex in the strike",
		outOfLine:          "close to arbitrage: it is out of line with the quotes around it",
	}[f]
}

const (
	// mostDepth is the deviations out of the money at which a price is about 1e-15 of the forward.
	mostDepth = 7.5
	// Above mostDeviation a call is worth nearly the forward, and below leastDeviation nearly nothing.
	mostDeviation, leastDeviation = 6, 1e-6
)

// screen finds the quotes that the fit must not see. Since that goes forwards in time, a quote that is too high
// would be matched, and all later ones blamed; so one that both of the next expiries contradict is dropped here.
func screen(expiries []expiry, faults []fault) {
	for i, e := range expiries {
		for k, q := range e.quotes {
			deviation := q.vol * math.Sqrt(e.time)
			switch {
			case !(q.depth(e.time) <= mostDepth && deviation <= mostDeviation && deviation >= leastDeviation):
				faults[e.first+k] = worthless
			case i+2 < len(expiries) && expiries[i+1].contradicts(e.time, q) && expiries[i+2].contradicts(e.time, q):
				faults[e.first+k] = aboveLaterExpiries
			case e.isSpike(k) && !e.isConvexAround(k):
				faults[e.first+k] = notConvex
			}
		}
	}
}

// isSpike reports whether a quote is far above both of the two nearest, as a slip of the keyboard can be. Least
// squares would rather give up all the others.
func (e expiry) isSpike(k int) bool {
	const ratio = 1.5
	if len(e.quotes) < 3 {
		return false
	}
	first := min(max(k-1, 0), len(e.quotes)-3)
	for j := first; j < first+3; j++ {
		if j != k && e.quotes[k].vol-e.quotes[k].spread <= ratio*e.quotes[j].vol {
			return false
		}
	}
	return true
}

// contradicts reports whether an earlier quote's bid has more total variance than this expiry's asks on both
// sides of its moneyness.
func (e expiry) contradicts(t float64, earlier quote) bool {
	const rounding = 1e-9
	above, _ := slices.BinarySearchFunc(e.quotes, earlier.x-rounding, func(q quote, x float64) int { return cmp.Compare(q.x, x) })
	if above == len(e.quotes) || above == 0 && e.quotes[0].x > earlier.x+rounding {
		return false
	}
	lower, upper := e.quotes[max(above-1, 0)], e.quotes[above]
	ask := max(lower.vol+lower.spread, upper.vol+upper.spread)
	return (earlier.vol-earlier.spread)*math.Sqrt(t) > ask*math.Sqrt(e.time)
}

// price is a quote's normalised price.
func (e expiry) price(k int) float64 {
	return closedform.NormalisedBlack(e.quotes[k].x, e.quotes[k].vol*math.Sqrt(e.time))
}

// put is a quote's strike, and the price of the put, as shares of the forward. Below the quotes both are 0.
func (e expiry) put(k int) (strike, value float64) {
	if k < 0 {
		return 0, 0
	}
	strike = math.Exp(e.quotes[k].x)
	return strike, e.price(k)*math.Sqrt(strike) + max(strike-1, 0)
}

// isConvexAround reports whether all butterflies that hold a quote have a price of at least 0.
func (e expiry) isConvexAround(k int) bool {
	// slope is the put's, in the strike, from the quote below. Above the quotes it is 1.
	slope := func(k int) float64 {
		if k == len(e.quotes) {
			return 1
		}
		lowStrike, low := e.put(k - 1)
		highStrike, high := e.put(k)
		return (high - low) / (highStrike - lowStrike)
	}
	for middle := max(k-1, 0); middle <= min(k+1, len(e.quotes)-1); middle++ {
		if slope(middle+1) < slope(middle) {
			return false
		}
	}
	return true
}

// diagnose names the arbitrage that a quote is part of, given the fitted prices at the expiry before.
func (e expiry) diagnose(k int, m *mesh, before []float64) fault {
	switch {
	case len(before) > 0 && math.Log(e.price(k)) < m.stencilAt(e.quotes[k].x, len(before)).logPrice(before):
		return belowEarlierExpiry
	case !e.isConvexAround(k):
		return notConvex
	}
	return outOfLine
}
