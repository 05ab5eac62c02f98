package lower

import (
	"math"
	"slices"

	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// element is x[k]. An index that differs from path to path becomes a chain of selections.
func (l lowering) element(n *ast.MemberNode) value {
	whole := l.eval(n.Node)
	index := l.evalNumber(n.Property)
	if whole.isScalar() {
		l.fail(n.Property, "between the brackets goes a schedule, or an index into a list",
			"this is a single number, so it has no elements")
	}
	count := l.length(n.Node, whole)
	if k, isConst := index.Value(); isConst {
		if k != math.Trunc(k) || k < 0 || k >= float64(count) {
			l.fail(n.Property, "indices are whole numbers from 0",
				"on %s the index is %g, but there are %d elements", l.label(l.time()), k, count)
		}
		return whole.item(int(k))
	}
	chosen := constant(math.NaN()) // An index out of range must not pass for a number.
	for k, item := range slices.Backward(l.items(n.Node, whole)) {
		hit := scalar(graph.Exact(kernel.Equal, index, graph.Const(float64(k))))
		chosen = l.each(n, "?", func(x []graph.Ref) graph.Ref { return graph.Select(x[0], x[1], x[2]) }, hit, item, chosen)
	}
	return chosen
}
