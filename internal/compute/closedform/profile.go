// Package closedform holds the prices and expectations that need no simulation.
package closedform

import (
	"math"
	"slices"
	"sync"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
)

// Profile is a payment as a function of one positive price.
type Profile struct {
	function *graph.Function
	result   graph.Ref
	price    graph.Ref // the parameter's node
	argument func(param int, price graph.Ref) graph.Ref
	scale    float64
	shape    func() shape
}

// shape is what is known of a profile.
type shape struct {
	linear bool        // between the kinks
	kinks  []graph.Ref // in any order
	pieces []Piece     // if the profile depends on nothing else
}

// Piece is where a profile is Level + Slope·price: from a price on, up to the next piece.
type Piece struct{ From, Level, Slope float64 }

// NewProfile is scale times a function's result, with price as the node of the parameter that varies.
// The argument function gives each parameter's value when the price has a given one.
func NewProfile(f *graph.Function, result, price graph.Ref, scale float64, argument func(param int, price graph.Ref) graph.Ref) Profile {
	p := Profile{function: f, result: result, price: price, argument: argument, scale: scale}
	p.shape = sync.OnceValue(func() shape {
		kinks, linear := p.findKinks()
		return shape{linear, kinks, p.findPieces(kinks, linear)}
	})
	return p
}

// ProfileOf is scale times a result that depends on nothing but the input price.
func ProfileOf(result, price graph.Ref, scale float64) Profile {
	return NewProfile(graph.Abstract([]graph.Ref{result}, []graph.Ref{price}), result, price, scale, func(_ int, x graph.Ref) graph.Ref { return x })
}

func (p Profile) instance(price graph.Ref) graph.Instance {
	return p.function.Build(func(param int) graph.Ref { return p.argument(param, price) })
}

// At is the payment at a price.
func (p Profile) At(price graph.Ref) graph.Ref {
	return graph.Scale(p.instance(price).Of(p.result), p.scale)
}

// Varies reports whether the payment depends on the price.
func (p Profile) Varies() bool {
	if pieces := p.Pieces(); len(pieces) == 1 {
		return pieces[0].Slope != 0
	}
	return p.function.Cone().Has(p.price)
}

// Pieces is the profile as straight lines, or nil if it is no such thing or depends on more than the price.
func (p Profile) Pieces() []Piece { return p.shape().pieces }

func constantKinks(kinks []graph.Ref) (levels []float64, all bool) {
	all = true
	for _, kink := range kinks {
		level, isConst := kink.Value()
		if all = all && isConst; isConst && level > 0 && !math.IsInf(level, 0) {
			levels = append(levels, level)
		}
	}
	slices.Sort(levels)
	return slices.CompactFunc(levels, func(a, b float64) bool { return math.Abs(a-b) <= 1e-13*a }), all
}

func (p Profile) findPieces(kinks []graph.Ref, linear bool) (pieces []Piece) {
	levels, all := constantKinks(kinks)
	if !linear || !all {
		return nil
	}
	from, end := 0.0, 256.0 // any two prices fix the last line
	if len(levels) > 0 {
		end = 4 * levels[len(levels)-1]
	}
	for _, to := range append(levels, end) {
		x, y := from+(to-from)/4, to-(to-from)/4
		atX, constX := p.At(graph.Const(x)).Value()
		atY, constY := p.At(graph.Const(y)).Value()
		if !constX || !constY {
			return nil
		}
		slope := (atY - atX) / (y - x)
		piece := Piece{from, atX - slope*x, slope}
		if last := len(pieces) - 1; last < 0 || !piece.continues(pieces[last]) {
			pieces = append(pieces, piece)
		}
		from = to
	}
	return pieces
}

func (p Piece) size(price float64) float64 { return math.Abs(p.Level) + math.Abs(p.Slope)*price }

func (p Piece) continues(before Piece) bool {
	return Piece{0, p.Level - before.Level, p.Slope - before.Slope}.size(p.From) <= 1e-14*p.size(p.From)
}

// leastVariance keeps d1 and d2 defined when nothing is random.
const leastVariance = 1e-28

// Expect is the payment's mean over a lognormal price, if the payment is piecewise linear. Each kink is
// a cash-or-nothing and an asset-or-nothing option (Black and Scholes, 1973; Rubinstein and Reiner, 1991).
func (p Profile) Expect(forward, variance graph.Ref) (graph.Ref, bool) {
	s := p.shape()
	if !s.linear {
		return graph.Ref{}, false
	}
	deviation := graph.Sqrt(graph.Max(variance, graph.Const(leastVariance)))
	logForward := graph.Log(forward)
	// tails is the chance of ending above a level (below, if side is −1), and the mean price's share there.
	tails := func(level graph.Ref, side float64) (chance, share graph.Ref) {
		middle := graph.Mul(graph.Sub(logForward, graph.Log(level)), graph.Div(graph.Const(side), deviation))
		return graph.NormCDF(graph.Add(middle, graph.Scale(deviation, -side/2))), graph.NormCDF(graph.Add(middle, graph.Scale(deviation, side/2)))
	}
	if s.pieces == nil {
		return p.expectByPiece(forward, s.kinks, tails), true
	}
	// Starting from the smallest piece keeps the digits of an option far out of the money.
	base, typical := 0, s.pieces[len(s.pieces)-1].From
	for i, piece := range s.pieces {
		if piece.size(typical) < s.pieces[base].size(typical) {
			base = i
		}
	}
	level, slope := graph.Const(s.pieces[base].Level), graph.Const(s.pieces[base].Slope)
	for i := 1; i < len(s.pieces); i++ {
		side := math.Copysign(1, float64(i-base)-0.5)
		chance, share := tails(graph.Const(s.pieces[i].From), side)
		if change := side * (s.pieces[i].Level - s.pieces[i-1].Level); change != 0 {
			level = graph.Add(level, graph.Scale(chance, change))
		}
		if change := side * (s.pieces[i].Slope - s.pieces[i-1].Slope); change != 0 {
			slope = graph.Add(slope, graph.Scale(share, change))
		}
	}
	return graph.Add(level, graph.Mul(slope, forward)), true
}

// expectByPiece serves kinks and slopes that differ from path to path. Between two kinks the payment is
// linear, so its mean there is its value at the mean price there.
func (p Profile) expectByPiece(forward graph.Ref, kinks []graph.Ref, tails func(graph.Ref, float64) (chance, share graph.Ref)) (mean graph.Ref) {
	least, most := graph.Const(1e-100), graph.Const(1e100)
	levels := make([]graph.Ref, len(kinks))
	for i, kink := range kinks { // parallel lines meet at NaN
		levels[i] = graph.Select(graph.Less(least, kink), graph.Min(kink, most), least)
	}
	from, chanceAbove, shareAbove := least, graph.Const(1), graph.Const(1)
	for _, to := range append(graph.Sort(levels), most) {
		var chanceBeyond, shareBeyond graph.Ref
		if to != most {
			chanceBeyond, shareBeyond = tails(to, 1)
		}
		chance := graph.Sub(chanceAbove, chanceBeyond)
		price := graph.Div(graph.Mul(forward, graph.Sub(shareAbove, shareBeyond)), graph.Max(chance, graph.Const(1e-300)))
		mean = graph.Add(mean, graph.Mul(chance, p.At(graph.Clamp(price, from, to))))
		from, chanceAbove, shareAbove = to, chanceBeyond, shareBeyond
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
