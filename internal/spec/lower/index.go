package lower

import (
	"fmt"
	"math"
	"slices"

	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// This file picks elements of lists and series, by the rules of expr-lang: indices run from 0, a negative one counts
// from the end, and a slice stops at the ends. A part of a series is again a series.

// index is x[k], or x[list of indices] such as x[6..11].
func (l lowering) index(n *ast.MemberNode) value {
	whole := l.eval(n.Node)
	index := l.eval(n.Property)
	l.requireElements(n.Property, whole)
	if index.list == nil {
		return l.element(n, whole, l.number(n.Property, index))
	}
	picked := l.listOf(len(index.list), func(k int) value {
		return l.element(n, whole, l.number(n.Property, index.list[k]))
	})
	if whole.view == nil {
		return picked
	}
	key := seriesKey{operands: string(appendIdentity([]byte("pick"), onTheSameDate, picked))}
	return value{view: &view{series: l.sharedSeries(key, picked.item), past: len(picked.list)}}
}

func (l lowering) requireElements(node ast.Node, whole value) {
	if whole.isScalar() {
		l.fail(node, "between the brackets goes a schedule, or an index into a list",
			"this is a single number, so it has no elements")
	}
}

// element picks one element. An index that differs from path to path becomes a chain of selections.
func (l lowering) element(n *ast.MemberNode, whole value, index graph.Ref) value {
	count := l.length(n.Node, whole)
	if written, isConst := index.Value(); isConst {
		k := written
		if k < 0 && !isDifference(n.Property) {
			k += float64(count)
		}
		if k != math.Trunc(k) || k < 0 || k >= float64(count) {
			l.fail(n.Property, "indices are whole numbers from 0, and x[-1] is the last element",
				"on %s the index is %g, but there are %d elements", l.label(l.time()), written, count)
		}
		return whole.item(int(k))
	}
	isAt := func(k int) graph.Ref { return graph.Exact(kernel.Equal, index, graph.Const(float64(k))) }
	selection := func(x []graph.Ref) graph.Ref { return graph.Select(x[0], x[1], x[2]) }
	chosen := constant(math.NaN()) // An index out of range must not pass for a number.
	for k, item := range slices.Backward(l.items(n.Node, whole)) {
		hit := isAt(k)
		if beginsWithMinus(n.Property) {
			hit = graph.Or(hit, isAt(k-count))
		}
		chosen = l.each(n, "?", selection, scalar(hit), item, chosen)
	}
	return chosen
}

// isDifference finds an index such as i - 1. Where that falls below 0 it has run off the beginning, and to count it
// from the end would give a wrong price in silence.
func isDifference(index ast.Node) bool {
	n, ok := index.(*ast.BinaryNode)
	if ok && n.Operator == ".." {
		return isDifference(n.Left)
	}
	return ok && (n.Operator == "-" || n.Operator == "+") && !beginsWithMinus(n)
}

func beginsWithMinus(node ast.Node) bool {
	switch n := node.(type) {
	case *ast.UnaryNode:
		return n.Operator == "-"
	case *ast.BinaryNode:
		return beginsWithMinus(n.Left)
	}
	return false
}

// slice is x[from:to], which leaves out the element at to.
func (l lowering) slice(n *ast.SliceNode) value {
	whole := l.eval(n.Node)
	l.requireElements(n, whole)
	count := l.length(n.Node, whole)
	from, to := 0, count
	if n.To != nil {
		to = l.sliceEnd(n.To, count)
	}
	if n.From != nil {
		from = min(l.sliceEnd(n.From, count), to)
	}
	if whole.view == nil {
		return value{list: whole.list[from:to]}
	}
	v := whole.view
	key := seriesKey{operands: fmt.Sprintf("slice %d from %d", v.series.id, from)}
	part := &view{
		series: l.sharedSeries(key, func(k int) value { return v.series.element(from + k) }),
		past:   max(min(to, v.past)-from, 0),
	}
	if from <= v.past && v.past < to {
		part.today = v.today
	}
	return value{view: part}
}

// sliceEnd is one end of a slice, from 0 to count.
func (l lowering) sliceEnd(node ast.Node, count int) int {
	k := l.wholeNumber(node, "slice", "for elements that depend on the path, index them one by one")
	if k < 0 && isDifference(node) {
		l.fail(node, "write max(…, 0) to stop at the first element, or x[-3:] for the last three",
			"on %s this end of the slice is %g", l.label(l.time()), k)
	}
	if k < 0 {
		k += float64(count)
	}
	return int(min(max(k, 0), float64(count)))
}

// wholeNumbers is the range a..b, with both ends.
func (l lowering) wholeNumbers(n *ast.BinaryNode) value {
	const mend = "to ask whether x lies between two numbers, write a <= x <= b"
	first := l.wholeNumber(n.Left, "range", mend)
	last := l.wholeNumber(n.Right, "range", mend)
	if last < first {
		l.fail(n, "a slice, as in x[6:] or x[:i], may run to the end or be empty",
			"on %s the range runs backwards, from %g to %g", l.label(l.time()), first, last)
	}
	count := min(last-first+1, graph.MaxNodes+1) // Any more would be refused too, but might overflow.
	numbers := l.listOf(int(count), func(k int) value { return constant(first + float64(k)) })
	numbers.isRange = true
	return numbers
}

func (l lowering) wholeNumber(node ast.Node, form, mend string) float64 {
	k, isConst := l.evalNumber(node).Value()
	if !isConst || k != math.Trunc(k) || math.IsInf(k, 0) {
		l.fail(node, mend, "the ends of a %s must be whole numbers that are known in advance", form)
	}
	return k
}
