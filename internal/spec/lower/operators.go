package lower

import (
	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

func (l lowering) unary(n *ast.UnaryNode) value {
	return l.each(n, n.Operator, func(x []graph.Ref) graph.Ref {
		switch n.Operator {
		case "+":
			return x[0]
		case "-":
			return graph.Exact(kernel.Mul, x[0], graph.Const(-1))
		}
		return graph.Not(l.requireCondition(n.Node, x[0]))
	}, l.eval(n.Node))
}

// operator is an infix operator that is one kernel operation, perhaps with its operands swapped.
type operator struct {
	op      kernel.Op
	swapped bool
}

var operators = map[string]operator{
	"+":  {op: kernel.Add},
	"-":  {op: kernel.Sub},
	"*":  {op: kernel.Mul},
	"/":  {op: kernel.Div},
	"^":  {op: kernel.Pow},
	"**": {op: kernel.Pow},
	"==": {op: kernel.Equal},
	"!=": {op: kernel.NotEqual},
	"<":  {op: kernel.Less},
	"<=": {op: kernel.LessEqual},
	">":  {op: kernel.Less, swapped: true},
	">=": {op: kernel.LessEqual, swapped: true},
}

// specialOperators are the others, each with a case of its own in binary.
var specialOperators = []string{"and", "&&", "or", "||", "in", ".."}

func (l lowering) binary(n *ast.BinaryNode) value {
	rightCondition := func() value {
		require := func(x []graph.Ref) graph.Ref { return l.requireCondition(n.Right, x[0]) }
		return l.each(n, "condition", require, l.eval(n.Right))
	}
	switch n.Operator {
	case "and", "&&":
		return l.choose(n.Left, rightCondition, func() value { return constant(0) })
	case "or", "||":
		return l.choose(n.Left, func() value { return constant(1) }, rightCondition)
	case "in":
		return l.membership(n)
	case "..":
		return l.wholeNumbers(n)
	}
	o := operators[n.Operator]
	return l.each(n, n.Operator, func(x []graph.Ref) graph.Ref {
		a, b := x[0], x[1]
		if o.swapped {
			a, b = b, a
		}
		if l.splitComparisons && (o.op == kernel.Less || o.op == kernel.LessEqual) {
			return l.splitComparison(o.op, a, b)
		}
		return graph.Exact(o.op, a, b)
	}, l.eval(n.Left), l.eval(n.Right))
}

// membership is x in list. A range stands for all that lies between its ends, as S in 90..110 surely means.
func (l lowering) membership(n *ast.BinaryNode) value {
	x := l.evalNumber(n.Left)
	set := l.eval(n.Right)
	if set.isRange {
		first, last := set.list[0].ref, set.list[len(set.list)-1].ref
		return scalar(graph.And(graph.Exact(kernel.LessEqual, first, x), graph.Exact(kernel.LessEqual, x, last)))
	}
	found := graph.Bool(false)
	for _, item := range l.items(n.Right, set) {
		found = graph.Or(found, graph.Exact(kernel.Equal, x, l.number(n.Right, item)))
	}
	return scalar(found)
}

// choose is condition ? yes : no. It leaves out a branch that no path takes, so that i > 0 ? x[i-1] : 0 is valid.
func (l lowering) choose(condition ast.Node, yes, no func() value) value {
	c := l.eval(condition)
	if c.isScalar() && l.requireCondition(condition, c.ref).IsConst() {
		if c.ref.Is(1) {
			return yes()
		}
		return no()
	}
	return l.each(condition, "?", func(x []graph.Ref) graph.Ref {
		return graph.Select(l.requireCondition(condition, x[0]), x[1], x[2])
	}, c, yes(), no())
}
