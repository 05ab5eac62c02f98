package quotes

import (
	"math"
	"slices"
)

// A stale quote is known by the arbitrage that it offers. Calls' prices must fall with the strike and be convex in it,
// and some such curve passes within every bid and ask exactly if no bid lies above the lower convex hull of the asks.
// While one does, either it or one of the two asks below it is stale, and the one whose removal mends most is dropped.
// Mids that are merely noisy stay, for the fit to smooth within their spreads.

// band is an option's bid and ask as those of an undiscounted call.
type band struct {
	index            int // among the options, or absent for the forward itself, which is the call of strike 0
	strike, bid, ask float64
}

// arbitrage is what a set of bands offers.
type arbitrage struct {
	count int     // of the bids that are too high
	total float64 // of their excess
	// parties is the places of the bid with the largest excess and of the asks that it is traded against.
	parties []int
}

// staleAmong marks the stale ones among an expiry's options, which are in the order of their strikes.
func staleAmong(options []option, forward, discount float64) []bool {
	// Each drop takes a few passes over the options, so this bounds the time that a file of nonsense can take.
	const mostDrops = 500
	bands := []band{{index: absent, bid: forward, ask: forward}}
	for i, o := range options {
		intrinsic := 0.0
		if o.side == put {
			intrinsic = forward - o.strike
		}
		bands = append(bands, band{
			index: i, strike: o.strike, bid: o.bid/discount + intrinsic, ask: o.ask/discount + intrinsic,
		})
	}
	isStale := make([]bool, len(options))
	for range mostDrops {
		found := arbitrageIn(bands)
		if found.count == 0 {
			break
		}
		culprit, least := absent, arbitrage{count: math.MaxInt}
		for _, party := range found.parties {
			if bands[party].index == absent {
				continue
			}
			left := arbitrageIn(slices.Delete(slices.Clone(bands), party, party+1))
			if left.count < least.count || left.count == least.count && left.total < least.total {
				culprit, least = party, left
			}
		}
		isStale[bands[culprit].index] = true
		bands = slices.Delete(bands, culprit, culprit+1)
	}
	return isStale
}

func arbitrageIn(bands []band) (found arbitrage) {
	rounding := 1e-12 * math.Abs(bands[0].ask)
	hull := hullOfAsks(bands)
	segment, worst := 0, 0.0
	for i := 1; i < len(bands); i++ {
		for segment+1 < len(hull) && hull[segment+1] <= i {
			segment++
		}
		// Past its last corner the hull is flat.
		ceiling, last := bands[hull[segment]].ask, segment
		if segment+1 < len(hull) {
			last++
			ceiling = askBetween(bands[hull[segment]], bands[hull[last]], bands[i].strike)
		}
		if excess := bands[i].bid - ceiling; excess > rounding {
			found.count++
			found.total += excess
			if excess > worst {
				worst = excess
				found.parties = append([]int{i}, hull[segment:last+1]...)
			}
		}
	}
	return found
}

func askBetween(left, right band, strike float64) float64 {
	return left.ask + (right.ask-left.ask)*(strike-left.strike)/(right.strike-left.strike)
}

// hullOfAsks returns the corners of the asks' lower convex hull, as far as it falls, by Andrew's monotone chain.
func hullOfAsks(bands []band) (hull []int) {
	for i, b := range bands {
		if len(hull) > 0 && b.ask >= bands[hull[len(hull)-1]].ask {
			continue
		}
		for len(hull) > 1 {
			before, last := bands[hull[len(hull)-2]], bands[hull[len(hull)-1]]
			if last.ask < askBetween(before, b, last.strike) {
				break
			}
			hull = hull[:len(hull)-1]
		}
		hull = append(hull, i)
	}
	return hull
}
