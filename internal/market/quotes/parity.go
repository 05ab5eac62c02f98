package quotes

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mcdsl/mcdsl/internal/market"
)

const (
	// nearStrikes is how many strikes around the money decide a forward. More average out more noise, but the further
	// a strike, the more an error in the rate tells.
	nearStrikes = 12
	// quorum is how many strikes must agree before a forward is trusted, since one or two may be stale together.
	quorum = 3
	// leastSpread, as a share of the strike, keeps a locked quote from taking all the weight.
	leastSpread = 1e-5
)

// parity is a forward by put-call parity, F = K + (C − P) / discount.
type parity struct {
	time, strike, forward float64
	// margin is how far the bids and asks let the forward lie from that of the mids.
	margin float64
	// agreeing is how many strikes bear the forward out.
	agreeing int
}

func (p parity) weight() float64 { return 1 / (p.margin * p.margin) }

func (r Reader) discount(t float64) float64 { return math.Exp(-r.Rate.Accrued(0, t)) }

// parityForwards returns the forward of each expiry that has a trustworthy one. The others' follow from those.
func parityForwards(all []series) (forwards []parity) {
	for _, s := range all {
		if p, ok := s.parity(); ok {
			forwards = append(forwards, p)
		}
	}
	isWeak := func(p parity) bool { return p.agreeing < quorum }
	if strong := slices.DeleteFunc(slices.Clone(forwards), isWeak); 2*len(strong) >= len(forwards) {
		return strong
	}
	return forwards // The chain is sparse throughout, and these are all that it has.
}

// parity finds an expiry's forward. Medians find the money and then the consensus of the strikes around it, whatever a
// stale minority says. The forward is the mean of the strikes that agree with that, weighted by their spreads.
func (s series) parity() (parity, bool) {
	var pairs []parity
	for i := 1; i < len(s.options); i++ {
		p, c := s.options[i-1], s.options[i]
		forward := c.strike + (c.mid()-p.mid())/s.discount
		if p.strike == c.strike && forward > 0 {
			margin := max((c.spread()+p.spread())/2/s.discount, leastSpread*c.strike)
			pairs = append(pairs, parity{strike: c.strike, forward: forward, margin: margin})
		}
	}
	if len(pairs) == 0 {
		return parity{}, false
	}
	money := medianOf(pairs).forward
	slices.SortStableFunc(pairs, func(a, b parity) int {
		return cmp.Compare(math.Abs(a.strike-money), math.Abs(b.strike-money))
	})
	pairs = pairs[:min(len(pairs), nearStrikes)]
	consensus := medianOf(pairs)
	var forwards, weights []float64
	margin := consensus.margin
	for _, p := range pairs {
		if math.Abs(p.forward-consensus.forward) <= p.margin+consensus.margin {
			forwards = append(forwards, p.forward)
			weights = append(weights, p.weight())
			margin = min(margin, p.margin)
		}
	}
	forward := stat.Mean(forwards, weights)
	found := parity{time: s.time, forward: forward, margin: margin, agreeing: len(forwards)}
	return found, forward > 0 && !math.IsInf(forward, 0)
}

// medianOf is the pair with the middle forward, or of two such the one with the narrower spreads.
func medianOf(pairs []parity) parity {
	sorted := slices.SortedStableFunc(slices.Values(pairs), func(a, b parity) int {
		return cmp.Compare(a.forward, b.forward)
	})
	lower, upper := sorted[(len(sorted)-1)/2], sorted[len(sorted)/2]
	if upper.margin < lower.margin {
		return upper
	}
	return lower
}

// yieldThrough finds the curve of yields under which the asset, after any cash dividends, has the given forwards.
func (r Reader) yieldThrough(forwards []parity) market.Curve {
	// No yield, integrated to an expiry, is larger than this.
	const reach = 50
	asset := r.Asset
	asset.Yield = market.Curve{}
	for i, p := range forwards {
		asset.Yield.Times = append(asset.Yield.Times, p.time)
		asset.Yield.Levels = append(asset.Yield.Levels, 0)
		shortfall := func(yield float64) float64 {
			asset.Yield.Levels[i] = yield
			return p.forward - asset.Forward(r.Rate, p.time)
		}
		asset.Yield.Levels[i] = rootOf(shortfall, -reach/p.time, reach/p.time)
	}
	return asset.Yield
}

// doubtSpot warns if the nearest forward is further from the spot than any carry explains. The implied yield would
// hide that.
func (r Reader) doubtSpot(nearest parity) []string {
	// A spot may lag the options by a hundredth, and few assets yield a fifth a year.
	const lag, largestYield = 0.01, 0.2
	accrued := r.Asset.Yield.Accrued(0, nearest.time)
	if math.Abs(accrued) <= lag+largestYield*nearest.time {
		return nil
	}
	return []string{fmt.Sprintf("the chain of %s has a forward of %.6g for %s, which at a spot of %.6g "+
		"implies a yield of %.0f%%; check the spot and market.date",
		r.Asset.Name, nearest.forward, r.Calendar.Label(nearest.time), r.Asset.Spot, 100*accrued/nearest.time)}
}

// doubtForwards warns if the asset's own forwards break put-call parity by more than the spreads, since the vols of the
// puts and of the calls then do not meet at the money.
func (r Reader) doubtForwards(forwards []parity) []string {
	if len(forwards) == 0 {
		return nil
	}
	miss := func(p parity) float64 { return math.Abs(r.forward(p.time)-p.forward) / p.margin }
	worst := slices.MaxFunc(forwards, func(a, b parity) int { return cmp.Compare(miss(a), miss(b)) })
	if miss(worst) <= 1 {
		return nil
	}
	return []string{fmt.Sprintf("the forward of %s for %s is %.6g, but put-call parity in its chain gives %.6g; "+
		"write yield: implied to use that",
		r.Asset.Name, r.Calendar.Label(worst.time), r.forward(worst.time), worst.forward)}
}
