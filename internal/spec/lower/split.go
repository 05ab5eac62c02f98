package lower

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// comparison is a < b or a <= b.
type comparison struct {
	op   kernel.Op
	a, b graph.Ref
}

// splitComparison turns a comparison of a running minimum or maximum with a level into a running flag: min(x, y) < H
// becomes x < H or y < H. An exercise policy then sees that a barrier has been hit, rather than a number whose
// effect it must approximate.
func (l lowering) splitComparison(op kernel.Op, a, b graph.Ref) graph.Ref {
	key := comparison{op, a, b}
	if flag, known := l.comparisons[key]; known {
		return flag
	}
	var first, second graph.Ref
	var eitherIsEnough bool
	switch {
	case isFiniteExtreme(a) && b.IsConst():
		args, _ := a.Args()
		first = l.splitComparison(op, args[0], b)
		second = l.splitComparison(op, args[1], b)
		eitherIsEnough = a.Op() == kernel.Min
	case isFiniteExtreme(b) && a.IsConst():
		args, _ := b.Args()
		first = l.splitComparison(op, a, args[0])
		second = l.splitComparison(op, a, args[1])
		eitherIsEnough = b.Op() == kernel.Max
	default:
		return graph.Exact(op, a, b)
	}
	join := graph.And
	if eitherIsEnough {
		join = graph.Or
	}
	flag := join(first, second)
	l.spend(comparisonCost)
	l.comparisons[key] = flag
	return flag
}

// isFiniteExtreme leaves out an extreme that may be NaN, for which the two forms would differ.
func isFiniteExtreme(r graph.Ref) bool {
	return (r.Op() == kernel.Min || r.Op() == kernel.Max) && r.IsFinite()
}
