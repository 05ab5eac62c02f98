package lower

import (
	"maps"
	"slices"

	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// checker finds the faults that show without a date: unknown names, wrong calls, circular definitions.
// It looks at every branch, where lowering follows only those that can be taken.
type checker struct {
	*Compiler
	faults   *source.Errors
	expr     *terms.Expr
	lets     []string
	formula  []string // the variables of a formula, which has no dates and no product
	visiting []string
	visited  map[ast.Node]bool
}

// Check reports the faults in the product's expressions, and in any others that are evaluated like its payoff.
func (c *Compiler) Check(r document.Reader, others ...*terms.Expr) {
	k := checker{Compiler: c, faults: r.Errors, visited: map[ast.Node]bool{}}
	p := &c.terms.Product
	all := append(slices.Clone(others), p.Payoff)
	for _, event := range p.Events {
		all = append(all, event.When, event.Pay)
		for _, set := range event.Set {
			all = append(all, set.Value)
		}
	}
	if p.Exercise != nil {
		all = append(append(all, p.Exercise.Value), p.Exercise.Regressors...)
	}
	for _, expr := range all {
		k.check(expr)
	}
	names := slices.Sorted(maps.Keys(c.terms.Names))
	for _, text := range names {
		k.visiting = []string{text}
		k.check(c.terms.Names[text].Define)
	}
	for _, text := range names {
		name := c.terms.Names[text]
		if _, isFunction := c.vocabulary.Functions[text]; isFunction || slices.Contains(c.vocabulary.Offered, text) {
			k.faults.Addf(name.Pos, "choose another name", "the name %s already has a meaning, from the process or a plugin", text)
		} else if name.Added && !c.used[text] && name.Role != terms.IsAsset && k.faults.Count() == 0 {
			others := slices.DeleteFunc(slices.Clone(names), func(other string) bool { return other == text })
			k.faults.Addf(name.Pos, source.Suggest(text, others), "the spec has no %s, and nothing uses one", text)
		} else if name.Changed && !c.used[text] && name.Role == terms.IsParam {
			r.Warnf("the parameter %s was set, but no expression uses it", text)
		}
	}
}

func (k checker) check(expr *terms.Expr) {
	if expr != nil {
		k.expr, k.lets = expr, nil
		k.walk(expr.Tree)
	}
}

func (k checker) fault(node ast.Node, mend, format string, args ...any) {
	if k.faults.Count() < 100 {
		k.faults.Addf(k.expr.PosOf(node), mend, format, args...)
	}
}

func (k checker) walk(node ast.Node) {
	if k.visited[node] {
		return
	}
	k.visited[node] = true
	parts := children(node)
	if name, _, ok := call(node); ok {
		parts = k.call(node, name, parts)
	} else {
		parts = k.form(node, parts)
	}
	for _, part := range parts {
		k.walk(part)
	}
}

// form checks anything but a call, and returns the parts that are left to check.
func (k checker) form(node ast.Node, parts []ast.Node) []ast.Node {
	switch n := node.(type) {
	case *ast.FloatNode, *ast.BoolNode, *ast.UnaryNode, *ast.ConditionalNode, *ast.ArrayNode:
	case *ast.IdentifierNode:
		k.name(n)
	case *ast.BinaryNode:
		if _, known := operators[n.Operator]; n.Operator == "%" {
			k.fault(n, "write mod(a, b) for a remainder", "%% means percent, and follows only a number")
		} else if !known && !slices.Contains([]string{"and", "&&", "or", "||", "in"}, n.Operator) {
			k.fault(n, "", "specs have no operator %s", n.Operator)
		}
	case *ast.MemberNode:
		if _, isField := n.Property.(*ast.StringNode); isField {
			k.fault(n.Property, "", "values have no fields")
			return nil
		}
		if k.scheduleIn(n) != nil || isContinuous(n.Property) {
			k.used[n.Property.String()] = true
			k.overDates(n, n.Node)
			return parts[:1]
		}
	case *ast.VariableDeclaratorNode:
		if k.isKnown(n.Name) || terms.IsReserved(n.Name) {
			k.fault(n, "choose another name", "the name %s already has a meaning", n.Name)
		}
		k.walk(n.Value)
		k.lets = append(slices.Clone(k.lets), n.Name)
		k.walk(n.Expr)
	case *ast.StringNode:
		if _, err := k.terms.Market.Calendar.ParseTime(n.Value, 0); err != nil {
			k.faults.Include(k.expr.PosOf(n), err)
		} else if k.formula != nil {
			k.fault(n, "write years from now", "a process's expressions have no dates")
		}
	default:
		k.fault(node, "", "specs allow arithmetic, comparisons, and, or, not, ?:, let, lists and functions, but not this")
	}
	return parts
}

func isContinuous(node ast.Node) bool {
	name, ok := node.(*ast.IdentifierNode)
	return ok && name.Value == "continuous"
}

func (c *Compiler) scheduleIn(n *ast.MemberNode) *terms.Schedule {
	if name, ok := n.Property.(*ast.IdentifierNode); ok {
		return c.terms.Names[name.Value].Schedule
	}
	return nil
}

func (k checker) known() []string {
	names := slices.Clone(k.lets)
	for text, name := range k.terms.Names {
		if k.formula == nil || name.Role == terms.IsParam {
			names = append(names, text)
		}
	}
	if k.formula != nil {
		return append(names, k.formula...)
	}
	return slices.Concat(names, k.vocabulary.Offered, terms.Variables)
}

func (k checker) isKnown(text string) bool {
	name, declared := k.terms.Names[text]
	if k.formula != nil {
		return name.Role == terms.IsParam || slices.Contains(k.formula, text) || slices.Contains(k.lets, text)
	}
	return declared || slices.Contains(k.lets, text) || slices.Contains(k.vocabulary.Offered, text) || slices.Contains(terms.Variables, text)
}

func (k checker) name(n *ast.IdentifierNode) {
	text := n.Value
	name := k.terms.Names[text]
	k.used[text] = true
	switch {
	case !k.isKnown(text):
		if !k.vocabulary.Open && k.faults.Count() < 100 {
			k.fault(n, source.Suggest(text, slices.Sorted(slices.Values(k.known()))), "unknown name %s", text)
		}
	case k.formula != nil:
	case name.Role == terms.IsSchedule || text == "continuous":
		k.fault(n, "write a value before it, as in S["+text+"]", "%s is a schedule, not a value", text)
	case text == "spots" && k.terms.Product.Assets == nil && k.terms.Market.OwnFile:
		k.fault(n, "add assets: [A, B] to product", "the market is a file of its own, so product.assets must say what spots holds")
	case slices.Contains(k.visiting, text):
		k.fault(n, "to carry a value from date to date, use state", "%s is defined in terms of itself", text)
	case len(k.visiting) > maxNesting:
		k.fault(n, "", "definitions are nested deeper than the limit of %d", maxNesting)
	case name.Role == terms.IsDefine:
		k.visiting = append(slices.Clone(k.visiting), text)
		k.check(name.Define)
	}
}

func (k checker) call(node ast.Node, name string, args []ast.Node) []ast.Node {
	f, known := builtins[name]
	if own, ok := k.vocabulary.Functions[name]; ok {
		f, known = builtin{arity: own.Arity}, true
	}
	if n, ok := node.(*ast.CallNode); ok {
		node = n.Callee
	}
	switch {
	case !known:
		mend := source.Suggest(name, slices.Concat(terms.Functions, slices.Collect(maps.Keys(k.vocabulary.Functions))))
		if usual, ok := map[string]string{"ln": "log", "avg": "mean", "average": "mean", "prod": "product", "N": "normcdf", "count": "sum"}[name]; ok {
			mend = "did you mean " + usual + "?"
		}
		if !k.vocabulary.Open {
			k.fault(node, mend, "unknown function %s", name)
		}
		return nil
	case len(args) == 0 || f.arity > 0 && len(args) != f.arity:
		k.fault(node, f.usage, "%s takes %d, not %d, arguments", name, max(f.arity, 1), len(args))
		return nil
	case name == "at" || name == "prev":
		k.overDates(node, args[0])
	}
	return args
}

// overDates checks a form that evaluates its subject on other dates.
func (k checker) overDates(form, subject ast.Node) {
	if k.formula != nil {
		k.fault(form, "", "a process's expressions see only the present")
		return
	}
	bound, varies := "", false
	var look func(ast.Node)
	look = func(node ast.Node) {
		if n, ok := node.(*ast.IdentifierNode); ok {
			if slices.Contains(k.lets, n.Value) {
				bound = n.Value
			} else if k.terms.Names[n.Value].Role != terms.IsParam {
				varies = true
			}
		}
		for _, part := range children(node) {
			look(part)
		}
	}
	if len(k.lets) > 0 {
		look(subject)
	}
	if bound != "" && !varies {
		k.fault(form, "put "+bound+" under define, which is evaluated on each date", "let gives %s one value, so it is the same on every date", bound)
	}
}
