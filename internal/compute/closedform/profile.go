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
	price    graph.Ref // This is the node of the parameter that varies.
	argument func(param int, price graph.Ref) graph.Ref
	scale    float64
	shape    func() shape
}

// shape is what is known of a profile.
type shape struct {
	linear bool        // It is linear between the kinks.
	kinks  []graph.Ref // These are in any order.
	pieces []Piece     // These are known if the profile depends on nothing but the price.
}

// Piece is where a profile is Level + Slope·price: from a price on, up to the next piece.
type Piece struct{ From, Level, Slope float64 }

// NewProfile is scale times a function's result, with price as the node of the parameter that varies.
// The argument function gives each parameter's value when the price has a given one.
func NewProfile(
	f *graph.Function, result, price graph.Ref, scale float64, argument func(param int, price graph.Ref) graph.Ref,
) Profile {
	p := Profile{function: f, result: result, price: price, argument: argument, scale: scale}
	p.shape = sync.OnceValue(func() shape {
		kinks, linear := p.findKinks()
		return shape{linear: linear, kinks: kinks, pieces: p.findPieces(kinks, linear)}
	})
	return p
}

// ProfileOf is scale times a result that depends on nothing but the input price.
func ProfileOf(result, price graph.Ref, scale float64) Profile {
	f := graph.Abstract([]graph.Ref{result}, []graph.Ref{price})
	return NewProfile(f, result, price, scale, func(_ int, x graph.Ref) graph.Ref { return x })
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

// Kinks lists, in rising order, the fixed prices at which the profile may bend or jump.
func (p Profile) Kinks() []float64 {
	levels, _ := constantKinks(p.shape().kinks)
	return levels
}

// Two kinks, or two lines where they meet, are one if they differ by no more than these relative rounding errors.
const kinkRounding, lineRounding = 1e-13, 1e-14

// constantKinks sorts the kinks that are at one positive price on every path, and reports whether none varies.
func constantKinks(kinks []graph.Ref) (levels []float64, all bool) {
	all = true
	for _, kink := range kinks {
		level, isConst := kink.Value()
		all = all && isConst
		if isConst && level > 0 && !math.IsInf(level, 0) {
			levels = append(levels, level)
		}
	}
	slices.Sort(levels)
	return slices.CompactFunc(levels, func(a, b float64) bool { return math.Abs(a-b) <= kinkRounding*a }), all
}

// findPieces fits a line to two prices between each kink and the next, and joins the lines that are the same.
func (p Profile) findPieces(kinks []graph.Ref, linear bool) (pieces []Piece) {
	levels, all := constantKinks(kinks)
	if !linear || !all {
		return nil
	}
	from, end := 0.0, 256.0 // Any two prices fix the last line, so its end is arbitrary.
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
		piece := Piece{From: from, Level: atX - slope*x, Slope: slope}
		if last := len(pieces) - 1; last < 0 || !piece.continues(pieces[last]) {
			pieces = append(pieces, piece)
		}
		from = to
	}
	return pieces
}

// size is how large the piece's terms are at a price, before they cancel.
func (p Piece) size(price float64) float64 { return math.Abs(p.Level) + math.Abs(p.Slope)*price }

func (p Piece) continues(before Piece) bool {
	change := Piece{Level: p.Level - before.Level, Slope: p.Slope - before.Slope}
	return change.size(p.From) <= lineRounding*p.size(p.From)
}
