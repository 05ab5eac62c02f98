package lower

import (
	"math/bits"

	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// builtin is a function of the format. Its op is applied to elements, or joins them in a reduction.
type builtin struct {
	arity int // 0 for any number
	op    kernel.Op
	usage string
}

const reductionUsage = "give it one list or series, as in mean([A, B]) or mean(S[dates])"

var builtins = map[string]builtin{
	"exp": {1, kernel.Exp, ""}, "log": {1, kernel.Log, ""}, "sqrt": {1, kernel.Sqrt, ""}, "abs": {1, kernel.Abs, ""},
	"floor": {1, kernel.Floor, "to hold a value above a level, use max"}, "ceil": {1, kernel.Ceil, ""},
	"normcdf": {1, kernel.NormCDF, ""}, "pow": {2, kernel.Pow, ""}, "mod": {2, kernel.Mod, ""},
	"min": {0, kernel.Min, ""}, "max": {0, kernel.Max, ""},
	"sum": {1, kernel.Add, reductionUsage}, "product": {1, kernel.Mul, reductionUsage},
	"mean": {1, kernel.Add, reductionUsage}, "geomean": {1, kernel.Add, reductionUsage},
	"clamp": {arity: 3, usage: "write clamp(x, lo, hi)"}, "sort": {arity: 1},
	"at": {arity: 2, usage: "write at(x, time)"}, "prev": {arity: 1},
}

// apply computes op element by element.
func (l lowering) apply(node ast.Node, op kernel.Op, operands ...value) value {
	if len(operands) == 2 && operands[0].isScalar() && operands[1].isScalar() { // the common case, without allocating
		l.spend(1)
		return scalar(graph.Exact(op, operands[0].ref, operands[1].ref))
	}
	return l.each(node, string(rune(op)), func(x []graph.Ref) graph.Ref { return graph.Exact(op, x...) }, operands...)
}

func (l lowering) call(node ast.Node) value {
	name, nodes, _ := call(node)
	if n, ok := node.(*ast.CallNode); ok {
		node = n.Callee
	}
	switch name {
	case "at":
		return l.atTime(node, nodes)
	case "prev":
		return l.previous(node, nodes[0])
	}
	args, op := l.evalAll(nodes), builtins[name].op
	switch name {
	case "min", "max":
		if len(args) == 1 {
			return l.extreme(node, name, args[0])
		}
		for _, arg := range args[1:] {
			args[0] = l.apply(node, op, args[0], arg)
		}
		return args[0]
	case "sum", "product":
		return l.reduce(node, name, args[0])
	case "mean":
		return l.apply(node, kernel.Div, l.reduce(node, name, args[0]), constant(float64(l.length(node, args[0]))))
	case "geomean":
		logs := l.reduce(node, name, l.apply(node, kernel.Log, args[0]))
		return l.apply(node, kernel.Exp, l.apply(node, kernel.Div, logs, constant(float64(l.length(node, args[0])))))
	case "clamp":
		return l.each(node, name, func(x []graph.Ref) graph.Ref { return l.clamp(node, x[0], x[1], x[2]) }, args...)
	case "sort":
		return l.sort(node, args[0])
	}
	if own, ok := l.vocabulary.Functions[name]; ok {
		return l.each(node, name, own.Build, args...)
	}
	return l.apply(node, op, args...)
}

func (l lowering) clamp(node ast.Node, x, lo, hi graph.Ref) graph.Ref {
	if graph.Less(hi, lo).Is(1) {
		l.fail(node, builtins["clamp"].usage, "the lower limit is above the upper")
	}
	return graph.Clamp(x, lo, hi)
}

func (l lowering) sort(node ast.Node, v value) value {
	items := l.items(node, v)
	refs := make([]graph.Ref, len(items))
	for k, item := range items {
		refs[k] = l.number(node, item)
	}
	l.spend(len(refs) * bits.Len(uint(len(refs))) * bits.Len(uint(len(refs))) / 2)
	refs = graph.Sort(refs)
	return l.listOf(len(refs), func(k int) value { return scalar(refs[k]) })
}

// extreme is min or max of one argument. Like any series of lists, spots[continuous] gives a list.
func (l lowering) extreme(node ast.Node, name string, v value) value {
	switch {
	case v.watched > 0:
		if calendar.CompareTimes(l.at.Time, l.terms.Product.Start) < 0 {
			l.fail(node, "", "continuous monitoring begins at the start, which is after %s", l.label(l.at.Time))
		}
		reading := map[string]terms.Reading{"min": terms.Low, "max": terms.High}[name]
		return scalar(l.world.Extreme(v.watched-1, reading, l.at.Moment, l.usedAt(node)))
	case len(v.list) > 0 && v.list[0].watched > 0:
		return l.listOf(len(v.list), func(k int) value { return l.extreme(node, name, v.list[k]) })
	}
	return l.reduce(node, name, v)
}

func (l lowering) reduce(node ast.Node, name string, v value) value {
	op := builtins[name].op
	join := func(a, b value) value { return l.apply(node, op, a, b) }
	count := l.length(node, v)
	switch {
	case count == 0 && name == "sum":
		return constant(0)
	case count == 0 && name == "product":
		return constant(1)
	case count == 0:
		l.fail(node, "check that the schedule has begun by then", "on %s this is the %s of nothing", l.label(l.at.Time), name)
	case v.view != nil && v.view.past > 0:
		total := v.view.total(name, v.view.past, join)
		if v.view.today != nil {
			total = join(total, *v.view.today)
		}
		return total
	}
	total := v.item(0)
	for k := 1; k < count; k++ {
		total = join(total, v.item(k))
	}
	return total
}
