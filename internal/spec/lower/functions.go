package lower

import (
	"math/bits"
	"strconv"

	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// builtin is a function of the format. Its op is applied to elements, or joins them in a reduction.
type builtin struct {
	arity    int
	optional int // how many more arguments it may take
	op       kernel.Op
	usage    string // the mend for a wrong call
}

// anyArity is the arity of a function of one or more arguments.
const anyArity = 0

const reductionUsage = "give it one list or series, as in mean([A, B]) or mean(S[dates])"

var builtins = map[string]builtin{
	// These work element by element.
	"abs":     {arity: 1, op: kernel.Abs},
	"ceil":    {arity: 1, op: kernel.Ceil},
	"clamp":   {arity: 3, usage: "write clamp(x, lo, hi)"},
	"exp":     {arity: 1, op: kernel.Exp},
	"floor":   {arity: 1, op: kernel.Floor, usage: "to hold a value above a level, use max"},
	"log":     {arity: 1, op: kernel.Log},
	"mod":     {arity: 2, op: kernel.Mod},
	"normcdf": {arity: 1, op: kernel.NormCDF},
	"pow":     {arity: 2, op: kernel.Pow},
	"sqrt":    {arity: 1, op: kernel.Sqrt},

	// These reduce one argument, and work element by element on several.
	"max": {arity: anyArity, op: kernel.Max},
	"min": {arity: anyArity, op: kernel.Min},

	// These take a list or a series.
	"geomean": {arity: 1, op: kernel.Add, usage: reductionUsage},
	"mean":    {arity: 1, op: kernel.Add, usage: reductionUsage},
	"product": {arity: 1, op: kernel.Mul, usage: reductionUsage},
	"sort":    {arity: 1},
	"sum":     {arity: 1, op: kernel.Add, usage: reductionUsage},

	// These evaluate their first argument on another date.
	"at":   {arity: 2, usage: "write at(x, time)"},
	"prev": {arity: 1, optional: 1, usage: "write prev(x), or prev(x, n) for n dates back"},

	// These read a curve, at a time or on a schedule's dates.
	"discount": {arity: 1, usage: "write discount(time) or discount(schedule)"},
	"forward":  {arity: 2, usage: "write forward(S, time)"},

	// This takes the name of a day count.
	"accrual": {arity: 1, usage: `write accrual("act/360")`},
}

// apply computes op element by element.
func (l lowering) apply(node ast.Node, op kernel.Op, operands ...value) value {
	if len(operands) == 2 && operands[0].isScalar() && operands[1].isScalar() { // The common case needs no allocation.
		l.spend(1)
		return scalar(graph.Exact(op, operands[0].ref, operands[1].ref))
	}
	return l.each(node, "kernel "+strconv.Itoa(int(op)), func(x []graph.Ref) graph.Ref { return graph.Exact(op, x...) }, operands...)
}

func (l lowering) call(node ast.Node) value {
	c, _ := asCall(node)
	if plugin, ok := l.vocabulary.Functions[c.name]; ok { // It may have a name that the format took later.
		return l.each(c.callee, c.name, plugin.Build, l.evalAll(c.args)...)
	}
	switch c.name {
	case "accrual":
		return l.accrual(c)
	case "discount":
		return l.discount(c)
	case "forward":
		return l.forward(c)
	case "at":
		return l.atTime(c.callee, c.args[0], c.args[1])
	case "prev":
		return l.previous(c)
	}
	return l.function(c.callee, c.name, l.evalAll(c.args))
}

// function applies a function whose arguments are all evaluated on this date.
func (l lowering) function(node ast.Node, name string, args []value) value {
	if reading, ok := readingsOverTime[name]; ok && len(args) == 1 && args[0].isMonitored() {
		return l.overTime(node, reading, args[0])
	}
	op := builtins[name].op
	switch name {
	case "min", "max":
		if len(args) == 1 {
			return l.reduce(node, name, args[0])
		}
		result := args[0]
		for _, arg := range args[1:] {
			result = l.apply(node, op, result, arg)
		}
		return result
	case "sum", "product":
		return l.reduce(node, name, args[0])
	case "mean":
		return l.mean(node, name, args[0])
	case "geomean":
		logs := l.apply(node, kernel.Log, args[0])
		return l.apply(node, kernel.Exp, l.mean(node, name, logs))
	case "clamp":
		return l.each(node, name, func(x []graph.Ref) graph.Ref { return l.clamp(node, x[0], x[1], x[2]) }, args...)
	case "sort":
		return l.sort(node, args[0])
	}
	return l.apply(node, op, args...)
}

func (l lowering) mean(node ast.Node, name string, v value) value {
	total := l.reduce(node, name, v)
	return l.apply(node, kernel.Div, total, constant(float64(l.length(node, v))))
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
	// A sorting network has about n (log₂ n)² / 2 operations.
	depth := bits.Len(uint(len(refs)))
	l.spend(len(refs) * depth * depth / 2)
	refs = graph.Sort(refs)
	return l.listOf(len(refs), func(k int) value { return scalar(refs[k]) })
}

// reduce joins the elements of a list or a series, from the first to the last.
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
		l.fail(node, "check that the schedule has begun by then",
			"on %s this is the %s of nothing", l.label(l.time()), name)
	case v.view != nil && v.view.past > 0:
		total := v.view.series.total(name, v.view.past, join)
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
