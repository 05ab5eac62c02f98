package liveness

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// This file finds the values that matter only through which of a few levels they lie between, as a running maximum
// does under a barrier. Such a value is as good as a flag, so it leaves the state finite.

const (
	// mostLevels bounds the levels of one value. Each one more multiplies the states.
	mostLevels = 4
	// mostJumps bounds those that are remembered of a value that is needed whole.
	mostJumps = 16
	// sameLevel is the relative distance within which two levels differ only by rounding.
	sameLevel = 1e-12
)

// Reading is what some readers of a value need to know of it: its place among levels in rising order, or the whole of it.
type Reading struct {
	Whole  bool
	Levels []float64
}

func (r *Reading) include(other Reading) {
	levels := slices.Concat(r.Levels, other.Levels)
	slices.Sort(levels)
	levels = slices.CompactFunc(levels, isSameLevel)
	r.Whole = r.Whole || other.Whole || len(levels) > mostLevels
	r.Levels = levels[:min(len(levels), mostJumps)]
}

func isSameLevel(a, b float64) bool { return math.Abs(a-b) <= sameLevel*math.Abs(a) }

// Between is a value that has so many of the levels below it.
func (r Reading) Between(rank int) float64 {
	switch {
	case len(r.Levels) == 0:
		return 0
	case rank == 0:
		return r.Levels[0] - math.Abs(r.Levels[0]) - 1
	case rank == len(r.Levels):
		return r.Levels[rank-1] + math.Abs(r.Levels[rank-1]) + 1
	}
	return (r.Levels[rank-1] + r.Levels[rank]) / 2
}

// Span is the open interval of the values that have so many of the levels below them.
func (r Reading) Span(rank int) (low, high float64) {
	low, high = math.Inf(-1), math.Inf(1)
	if rank > 0 {
		low = r.Levels[rank-1] + 2*sameLevel*math.Abs(r.Levels[rank-1])
	}
	if rank < len(r.Levels) {
		high = r.Levels[rank] - 2*sameLevel*math.Abs(r.Levels[rank])
	}
	return low, high
}

// Rank counts the levels below a value. It reports false where the value itself matters, as it does on a level.
func (r Reading) Rank(value float64) (int, bool) {
	if r.Whole || slices.ContainsFunc(r.Levels, func(level float64) bool { return isSameLevel(level, value) }) {
		return 0, false
	}
	rank, _ := slices.BinarySearch(r.Levels, value)
	return rank, true
}

// Typical replaces a value by one that its readers cannot tell from it.
func (r Reading) Typical(value float64) float64 {
	if rank, ranked := r.Rank(value); ranked {
		return r.Between(rank)
	}
	return value
}

// Readings returns, for each node, what all its readers need, and what those on later dates need.
func (a *Analysis) Readings(amounts []graph.Ref) (all, later []Reading) {
	all, later = make([]Reading, len(a.Nodes)), make([]Reading, len(a.Nodes))
	for _, amount := range amounts {
		if i := a.Cone.Index(amount); i >= 0 {
			all[i].Whole, later[i].Whole = true, true
		}
	}
	needed := graph.ConeOf(amounts)
	for i := len(a.Nodes) - 1; i >= 0; i-- {
		if !needed.Has(a.Cone.At(i)) {
			continue
		}
		ofOperands := readingOfOperands(a.Cone.At(i), all[i])
		for _, operand := range a.Cone.Operands(i) {
			if operand < 0 {
				continue
			}
			all[operand].include(ofOperands)
			if a.Nodes[operand].Born < a.Nodes[i].Born {
				later[operand].include(ofOperands)
			}
		}
	}
	return all, later
}

// readingOfOperands is what an operation needs of its operands, given what is needed of it.
func readingOfOperands(r graph.Ref, of Reading) Reading {
	args, _ := r.Args()
	first, firstIsConst := args[0].Value()
	second, secondIsConst := args[1].Value()
	back := func(invert func(level float64) float64) Reading {
		inverted := Reading{Whole: of.Whole}
		for _, level := range of.Levels {
			inverted.Levels = append(inverted.Levels, invert(level))
		}
		return inverted
	}
	switch op := r.Op(); {
	case op == kernel.Min || op == kernel.Max:
		return of
	case op.Compares() && firstIsConst:
		return Reading{Levels: []float64{first}}
	case op.Compares() && secondIsConst:
		return Reading{Levels: []float64{second}}
	case op == kernel.Add && secondIsConst:
		return back(func(level float64) float64 { return level - second })
	case op == kernel.Sub && secondIsConst:
		return back(func(level float64) float64 { return level + second })
	case op == kernel.Mul && secondIsConst && second != 0:
		return back(func(level float64) float64 { return level / second })
	case op == kernel.Div && secondIsConst:
		return back(func(level float64) float64 { return level * second })
	}
	return Reading{Whole: true}
}
