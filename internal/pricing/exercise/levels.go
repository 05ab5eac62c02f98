package exercise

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

// reading is what some readers of a value need to know of it: its place among levels in rising order, or the whole of it.
type reading struct {
	whole  bool
	levels []float64
}

func (r *reading) include(other reading) {
	levels := slices.Concat(r.levels, other.levels)
	slices.Sort(levels)
	levels = slices.CompactFunc(levels, isSameLevel)
	r.whole = r.whole || other.whole || len(levels) > mostLevels
	r.levels = levels[:min(len(levels), mostJumps)]
}

func isSameLevel(a, b float64) bool { return math.Abs(a-b) <= sameLevel*math.Abs(a) }

// between is a value that has so many of the levels below it.
func (r reading) between(rank int) float64 {
	switch {
	case len(r.levels) == 0:
		return 0
	case rank == 0:
		return r.levels[0] - math.Abs(r.levels[0]) - 1
	case rank == len(r.levels):
		return r.levels[rank-1] + math.Abs(r.levels[rank-1]) + 1
	}
	return (r.levels[rank-1] + r.levels[rank]) / 2
}

// span is the open interval of the values that have so many of the levels below them.
func (r reading) span(rank int) (low, high float64) {
	low, high = math.Inf(-1), math.Inf(1)
	if rank > 0 {
		low = r.levels[rank-1] + 2*sameLevel*math.Abs(r.levels[rank-1])
	}
	if rank < len(r.levels) {
		high = r.levels[rank] - 2*sameLevel*math.Abs(r.levels[rank])
	}
	return low, high
}

// rank counts the levels below a value. It reports false where the value itself matters, as it does on a level.
func (r reading) rank(value float64) (int, bool) {
	if r.whole || slices.ContainsFunc(r.levels, func(level float64) bool { return isSameLevel(level, value) }) {
		return 0, false
	}
	rank, _ := slices.BinarySearch(r.levels, value)
	return rank, true
}

// typical replaces a value by one that its readers cannot tell from it.
func (r reading) typical(value float64) float64 {
	if rank, ranked := r.rank(value); ranked {
		return r.between(rank)
	}
	return value
}

// readings returns, for each node, what all its readers need, and what those on later dates need.
func (l *liveness) readings(amounts []graph.Ref) (all, later []reading) {
	all, later = make([]reading, len(l.nodes)), make([]reading, len(l.nodes))
	for _, amount := range amounts {
		if i := l.cone.Index(amount); i >= 0 {
			all[i].whole, later[i].whole = true, true
		}
	}
	needed := graph.ConeOf(amounts)
	for i := len(l.nodes) - 1; i >= 0; i-- {
		if !needed.Has(l.cone.At(i)) {
			continue
		}
		ofOperands := readingOfOperands(l.cone.At(i), all[i])
		for _, operand := range l.cone.Operands(i) {
			if operand < 0 {
				continue
			}
			all[operand].include(ofOperands)
			if l.nodes[operand].born < l.nodes[i].born {
				later[operand].include(ofOperands)
			}
		}
	}
	return all, later
}

// readingOfOperands is what an operation needs of its operands, given what is needed of it.
func readingOfOperands(r graph.Ref, of reading) reading {
	args, _ := r.Args()
	first, firstIsConst := args[0].Value()
	second, secondIsConst := args[1].Value()
	back := func(invert func(level float64) float64) reading {
		inverted := reading{whole: of.whole}
		for _, level := range of.levels {
			inverted.levels = append(inverted.levels, invert(level))
		}
		return inverted
	}
	switch op := r.Op(); {
	case op == kernel.Min || op == kernel.Max:
		return of
	case op.Compares() && firstIsConst:
		return reading{levels: []float64{first}}
	case op.Compares() && secondIsConst:
		return reading{levels: []float64{second}}
	case op == kernel.Add && secondIsConst:
		return back(func(level float64) float64 { return level - second })
	case op == kernel.Sub && secondIsConst:
		return back(func(level float64) float64 { return level + second })
	case op == kernel.Mul && secondIsConst && second != 0:
		return back(func(level float64) float64 { return level / second })
	case op == kernel.Div && secondIsConst:
		return back(func(level float64) float64 { return level * second })
	}
	return reading{whole: true}
}
