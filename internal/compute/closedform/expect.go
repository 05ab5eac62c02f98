package closedform

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
)

const (
	// leastVariance keeps d1 and d2 defined when nothing is random.
	leastVariance = 1e-28
	// leastPrice and greatestPrice stand for 0 and infinity, and have logarithms.
	leastPrice, greatestPrice = 1e-100, 1e100
	// leastChance keeps the mean price in an empty range from being 0/0.
	leastChance = 1e-300
)

// lognormal is the law of a price on each path.
type lognormal struct{ forward, logForward, deviation graph.Ref }

// tails is the chance of ending above a level (below, if side is −1), and the mean price's share there. These are
// the N(d2) and N(d1) of Black and Scholes.
func (law lognormal) tails(level graph.Ref, side float64) (chance, share graph.Ref) {
	logMoneyness := graph.Sub(law.logForward, graph.Log(level))
	middle := graph.Mul(logMoneyness, graph.Div(graph.Const(side), law.deviation))
	chance = graph.NormCDF(graph.Add(middle, graph.Scale(law.deviation, -side/2)))
	share = graph.NormCDF(graph.Add(middle, graph.Scale(law.deviation, side/2)))
	return chance, share
}

// Expect is the payment's mean over a lognormal price, if the payment is piecewise linear.
func (p Profile) Expect(forward, variance graph.Ref) (graph.Ref, bool) {
	s := p.shape()
	if !s.linear {
		return graph.Ref{}, false
	}
	law := lognormal{
		forward:    forward,
		deviation:  graph.Sqrt(graph.Max(variance, graph.Const(leastVariance))),
		logForward: graph.Log(forward),
	}
	if s.pieces == nil {
		return p.expectBetweenKinks(law, s.kinks), true
	}
	return expectPieces(law, s.pieces), true
}

// expectPieces takes one piece everywhere, and adds for each kink a cash-or-nothing and an asset-or-nothing option
// on the side away from that piece (Black and Scholes, 1973; Rubinstein and Reiner, 1991). Starting from the smallest
// piece keeps the digits of an option far out of the money.
func expectPieces(law lognormal, pieces []Piece) graph.Ref {
	typical := pieces[len(pieces)-1].From
	base := 0
	for i, piece := range pieces {
		if piece.size(typical) < pieces[base].size(typical) {
			base = i
		}
	}
	level, slope := graph.Const(pieces[base].Level), graph.Const(pieces[base].Slope)
	for i := 1; i < len(pieces); i++ {
		side := 1.0
		if i <= base {
			side = -1
		}
		chance, share := law.tails(graph.Const(pieces[i].From), side)
		if change := side * (pieces[i].Level - pieces[i-1].Level); change != 0 {
			level = graph.Add(level, graph.Scale(chance, change))
		}
		if change := side * (pieces[i].Slope - pieces[i-1].Slope); change != 0 {
			slope = graph.Add(slope, graph.Scale(share, change))
		}
	}
	return graph.Add(level, graph.Mul(slope, law.forward))
}

// expectBetweenKinks serves kinks and slopes that differ from path to path. Between two kinks the payment is
// linear, so its mean there is its value at the mean price there.
func (p Profile) expectBetweenKinks(law lognormal, kinks []graph.Ref) (mean graph.Ref) {
	least, greatest := graph.Const(leastPrice), graph.Const(greatestPrice)
	levels := make([]graph.Ref, len(kinks))
	for i, kink := range kinks { // Parallel lines meet at NaN, which a selection drops.
		levels[i] = graph.Select(graph.Less(least, kink), graph.Min(kink, greatest), least)
	}
	from := least
	chanceAbove, shareAbove := graph.Const(1), graph.Const(1)
	for _, to := range append(graph.Sort(levels), greatest) {
		var chanceBeyond, shareBeyond graph.Ref
		if to != greatest {
			chanceBeyond, shareBeyond = law.tails(to, 1)
		}
		chance := graph.Sub(chanceAbove, chanceBeyond)
		weightedPrice := graph.Mul(law.forward, graph.Sub(shareAbove, shareBeyond))
		price := graph.Div(weightedPrice, graph.Max(chance, graph.Const(leastChance)))
		mean = graph.Add(mean, graph.Mul(chance, p.At(graph.Clamp(price, from, to))))
		from = to
		chanceAbove, shareAbove = chanceBeyond, shareBeyond
	}
	return mean
}

// Mean is the mean over a lognormal price of a payment that depends on nothing else.
func (p Profile) Mean(forward, variance float64) (float64, bool) {
	result, closed := p.Expect(graph.Const(forward), graph.Const(variance))
	if !closed {
		result = p.At(graph.Const(forward))
	}
	mean, isConst := result.Value()
	if isConst && !closed && variance > leastVariance {
		mean = p.integrate(forward, variance)
	}
	return mean, isConst && !math.IsNaN(mean) && !math.IsInf(mean, 0)
}
