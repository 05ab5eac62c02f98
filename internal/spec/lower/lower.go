package lower

import (
	"math"
	"slices"

	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// scope is a place, with the definitions that have been evaluated there.
type scope struct {
	terms.Place
	known map[string]value
}

// binding is a name that let gave, and those outside it.
type binding struct {
	name  string
	value value
	outer *binding
}

// lowering evaluates one expression at one place. Its values are nodes of the graph, so what it
// leaves behind is the code; anything known today folds to a constant on the way.
type lowering struct {
	*Compiler
	expr *terms.Expr
	at   *scope
	lets *binding
}

func (l lowering) fail(node ast.Node, mend, format string, args ...any) {
	panic(lowerFault{source.Mended(l.expr.PosOf(node).Errorf(format, args...), mend)})
}

func (l lowering) label(t float64) string { return l.terms.Market.Calendar.Label(t) }

func (l lowering) eval(node ast.Node) value {
	l.spend(1)
	switch n := node.(type) {
	case *ast.FloatNode:
		return constant(n.Value)
	case *ast.BoolNode:
		return scalar(graph.Bool(n.Value))
	case *ast.StringNode: // a tenor or a date, on the scale of t
		time, _ := l.terms.Market.Calendar.ParseTime(n.Value, l.terms.Product.Start)
		return constant(l.sinceStart(time))
	case *ast.IdentifierNode:
		return l.name(n)
	case *ast.UnaryNode:
		return l.unary(n)
	case *ast.BinaryNode:
		return l.binary(n)
	case *ast.ConditionalNode:
		return l.choose(n.Cond, func() value { return l.eval(n.Exp1) }, func() value { return l.eval(n.Exp2) })
	case *ast.VariableDeclaratorNode:
		l.lets = &binding{n.Name, l.eval(n.Value), l.lets}
		return l.eval(n.Expr)
	case *ast.ArrayNode:
		return list(l.evalAll(n.Nodes))
	case *ast.MemberNode:
		if schedule := l.scheduleIn(n); schedule != nil {
			return l.seriesOf(n.Node, schedule)
		}
		if isContinuous(n.Property) {
			return l.watched(n.Node)
		}
		return l.element(n)
	}
	return l.call(node)
}

func (l lowering) evalAll(nodes []ast.Node) []value {
	values := make([]value, len(nodes))
	for i, node := range nodes {
		values[i] = l.eval(node)
	}
	return values
}

// usedAt leaves the search for a position until an error needs it.
func (l lowering) usedAt(node ast.Node) func() source.Pos {
	return func() source.Pos { return l.expr.PosOf(node) }
}

func (l lowering) name(n *ast.IdentifierNode) value {
	for b := l.lets; b != nil; b = b.outer {
		if b.name == n.Value {
			return b.value
		}
	}
	v, known := l.at.known[n.Value]
	if !known {
		if v = l.lookUp(n); v.list != nil || l.terms.Names[n.Value].Define != nil {
			if l.at.known == nil {
				l.at.known = map[string]value{}
			}
			l.at.known[n.Value] = v
		}
	}
	return v
}

func (l lowering) lookUp(n *ast.IdentifierNode) value {
	p := &l.terms.Product
	switch n.Value {
	case "t":
		return constant(l.sinceStart(l.at.Time))
	case "start":
		return constant(0)
	case "T":
		return constant(l.sinceStart(p.Maturity))
	case "i":
		l.requireSchedule(n, "i")
		return constant(float64(l.at.Index))
	case "spots":
		return l.listOf(len(p.Assets), func(k int) value { return scalar(l.world.Price(p.Assets[k], l.at.Place, l.usedAt(n))) })
	}
	switch name := l.terms.Names[n.Value]; name.Role {
	case terms.IsParam:
		if name.IsList {
			return l.listOf(len(name.Numbers), func(k int) value { return constant(name.Numbers[k]) })
		}
		return constant(name.Numbers[0])
	case terms.IsAsset:
		return scalar(l.world.Price(name.Index, l.at.Place, l.usedAt(n)))
	case terms.IsState:
		return scalar(l.at.State[name.Index])
	case terms.IsDefine:
		return lowering{l.Compiler, name.Define, l.at, nil}.eval(name.Define.Tree)
	}
	return scalar(l.world.Offered(n.Value, l.at.Moment, l.usedAt(n)))
}

// sinceStart rounds away the noise of date arithmetic, so that t >= 0.3 holds on the date 0.3.
func (l lowering) sinceStart(time float64) float64 {
	t := time - l.terms.Product.Start
	for _, perYear := range [...]float64{365, 12, 1e6} {
		if round := math.Round(t*perYear) / perYear; math.Abs(round-t) < 1e-12 {
			return round
		}
	}
	return t
}

func (l lowering) requireSchedule(node ast.Node, what string) {
	if l.at.Schedule == nil || l.at.Schedule.Unordered {
		l.fail(node, "use it in an event on a schedule, or inside x[schedule]", "%s has no meaning here, where no schedule is in use", what)
	}
}

func (l lowering) requireCondition(node ast.Node, r graph.Ref) graph.Ref {
	if !r.IsFlag() {
		l.fail(node, "compare it, as in x > 0; after not, put a comparison in brackets", "expected a condition, but this is a number")
	}
	return r
}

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

type operator struct {
	op      kernel.Op
	swapped bool
}

var operators = map[string]operator{
	"+": {op: kernel.Add}, "-": {op: kernel.Sub}, "*": {op: kernel.Mul}, "/": {op: kernel.Div},
	"^": {op: kernel.Pow}, "**": {op: kernel.Pow}, "==": {op: kernel.Equal}, "!=": {op: kernel.NotEqual},
	"<": {op: kernel.Less}, "<=": {op: kernel.LessEqual}, ">": {kernel.Less, true}, ">=": {kernel.LessEqual, true},
}

func (l lowering) binary(n *ast.BinaryNode) value {
	right := func() value {
		return l.each(n, "condition", func(x []graph.Ref) graph.Ref { return l.requireCondition(n.Right, x[0]) }, l.eval(n.Right))
	}
	switch n.Operator {
	case "and", "&&":
		return l.choose(n.Left, right, func() value { return constant(0) })
	case "or", "||":
		return l.choose(n.Left, func() value { return constant(1) }, right)
	case "in":
		x, found := l.number(n.Left, l.eval(n.Left)), graph.Bool(false)
		for _, item := range l.items(n.Right, l.eval(n.Right)) {
			found = graph.Or(found, graph.Exact(kernel.Equal, x, l.number(n.Right, item)))
		}
		return scalar(found)
	}
	o := operators[n.Operator]
	return l.each(n, n.Operator, func(x []graph.Ref) graph.Ref {
		a, b := x[0], x[1]
		if o.swapped {
			a, b = b, a
		}
		if l.splitting && (o.op == kernel.Less || o.op == kernel.LessEqual) {
			return l.splitComparison(o.op, a, b)
		}
		return graph.Exact(o.op, a, b)
	}, l.eval(n.Left), l.eval(n.Right))
}

// choose leaves out a branch that no path takes, so that i > 0 ? x[i-1] : 0 is valid.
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

func (l lowering) element(n *ast.MemberNode) value {
	whole, index := l.eval(n.Node), l.number(n.Property, l.eval(n.Property))
	if whole.isScalar() {
		l.fail(n.Property, "between the brackets goes a schedule, or an index into a list", "this is a single number, so it has no elements")
	}
	count := l.length(n.Node, whole)
	if k, isConst := index.Value(); isConst {
		if k != math.Trunc(k) || k < 0 || k >= float64(count) {
			l.fail(n.Property, "indices are whole numbers from 0", "on %s the index is %g, but there are %d elements", l.label(l.at.Time), k, count)
		}
		return whole.item(int(k))
	}
	chosen := constant(math.NaN()) // an index out of range must not pass for a number
	for k, item := range slices.Backward(l.items(n.Node, whole)) {
		hit := scalar(graph.Exact(kernel.Equal, index, graph.Const(float64(k))))
		chosen = l.each(n, "?", func(x []graph.Ref) graph.Ref { return graph.Select(x[0], x[1], x[2]) }, hit, item, chosen)
	}
	return chosen
}
