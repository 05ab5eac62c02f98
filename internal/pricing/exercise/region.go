package exercise

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
)

// Region is the prices of a lone asset at which to exercise.
type Region struct {
	// Levels are where the decision changes, in rising order.
	Levels []float64
	// Below is set if the right is used below them all.
	Below bool
}

// holds is where a price lies in the region.
func (r *Region) holds(price graph.Ref) (inside graph.Ref) {
	levels := r.Levels
	if r.Below {
		levels = slices.Concat([]float64{math.Inf(-1)}, levels)
	}
	for ends := range slices.Chunk(levels, 2) {
		high := math.Inf(1)
		if len(ends) == 2 {
			high = ends[1]
		}
		inside = graph.Or(inside, within(price, ends[0], high))
	}
	return inside
}

// within is where a value lies between two ends, which may be infinite.
func within(x graph.Ref, low, high float64) graph.Ref {
	inside := graph.Bool(true)
	if !math.IsInf(low, -1) {
		inside = graph.Above(x, low)
	}
	if !math.IsInf(high, 1) {
		inside = graph.And(inside, graph.Below(x, high))
	}
	return inside
}

// Nearest is the level that is closest to a price, or nil if there is none.
func (r *Region) Nearest(price float64) (b *Boundary) {
	for k, level := range r.Levels {
		if b == nil || math.Abs(level-price) < math.Abs(b.Level-price) {
			b = &Boundary{Level: level, Above: r.Below == (k%2 == 1)}
		}
	}
	return b
}
