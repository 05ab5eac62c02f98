package lower

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// checker finds the faults that show without a date: unknown names, wrong calls, circular definitions. It looks at
// every branch, where lowering follows only those that can be taken. It is passed by value, so a change to its lets
// or to what it is visiting ends with the call that made it.
type checker struct {
	*Compiler
	faults   *source.Errors
	expr     *terms.Expr
	lets     []string
	formula  []string // the variables of a formula; nil in a product
	visiting []string // the definitions that are being checked, from the outermost
	visited  map[ast.Node]bool
}

// Check reports the faults in the product's expressions, and in any others that are evaluated like its payoff.
func (c *Compiler) Check(r document.Reader, others ...*terms.Expr) {
	k := checker{Compiler: c, faults: r.Errors, visited: map[ast.Node]bool{}}
	for _, expr := range slices.Concat(others, c.terms.Product.Expressions()) {
		k.check(expr)
	}
	names := slices.Sorted(maps.Keys(c.terms.Names))
	for _, text := range names {
		k.visiting = []string{text}
		k.check(c.terms.Names[text].Define)
	}
	c.checkDeclarations(r, names)
	c.warnOfCurrencyInSpots(r)
}

// checkDeclarations finds names that a plugin has taken, and settings that can have no effect.
func (c *Compiler) checkDeclarations(r document.Reader, names []string) {
	for i, text := range names {
		name := c.terms.Names[text]
		_, isFunction := c.vocabulary.Functions[text]
		switch {
		case isFunction || slices.Contains(c.vocabulary.Offered, text):
			r.Addf(name.Pos, "choose another name",
				"the name %s already has a meaning, from the process or a plugin", text)
		case c.used[text]:
		case name.Added && name.Role != terms.IsAsset && r.Count() == 0:
			others := slices.Concat(names[:i], names[i+1:])
			r.Addf(name.Pos, source.Suggest(text, others), "the spec has no %s, and nothing uses one", text)
		case name.Changed && name.Role == terms.IsParam:
			r.Warnf("the parameter %s was set, but no expression uses it", text)
		}
	}
}

// checkFormula checks an expression of some variables and the parameters.
func (c *Compiler) checkFormula(expr *terms.Expr, variables []string) error {
	k := checker{Compiler: c, faults: new(source.Errors), visited: map[ast.Node]bool{}, formula: variables}
	for _, text := range variables {
		if name := c.terms.Names[text]; name.Role == terms.IsParam {
			k.faults.Addf(name.Pos, "choose another name", "the name %s already has a meaning in the process", text)
		}
	}
	k.check(expr)
	return k.faults.Err()
}

func (k checker) check(expr *terms.Expr) {
	if expr != nil {
		k.expr = expr
		k.lets = nil
		k.walk(expr.Tree)
	}
}

func (k checker) fault(node ast.Node, mend, format string, args ...any) {
	if !k.faults.Full() {
		k.faults.Addf(k.expr.PosOf(node), mend, format, args...)
	}
}

func (k checker) walk(node ast.Node) {
	if k.visited[node] {
		return
	}
	k.visited[node] = true
	var parts []ast.Node
	if c, ok := asCall(node); ok {
		parts = k.call(c)
	} else {
		parts = k.form(node)
	}
	for _, part := range parts {
		k.walk(part)
	}
}

// form checks anything but a call, and returns the parts that are left to check.
func (k checker) form(node ast.Node) []ast.Node {
	switch n := node.(type) {
	case *ast.FloatNode, *ast.BoolNode, *ast.UnaryNode, *ast.ConditionalNode, *ast.ArrayNode, *ast.SliceNode:
	case *ast.IdentifierNode:
		k.name(n)
	case *ast.BinaryNode:
		k.operator(n)
	case *ast.MemberNode:
		if _, isField := n.Property.(*ast.StringNode); isField {
			k.fault(n.Property, "", "values have no fields")
			return nil
		}
		if k.scheduleNamed(n.Property) != nil || isContinuous(n.Property) {
			k.used[n.Property.String()] = true
			k.overDates(n, n.Node)
			return []ast.Node{n.Node}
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
	return children(node)
}

func (k checker) operator(n *ast.BinaryNode) {
	_, known := operators[n.Operator]
	switch {
	case n.Operator == "%":
		k.fault(n, "write mod(a, b) for a remainder", "%% means percent, and follows only a number")
	case !known && !slices.Contains(specialOperators, n.Operator):
		k.fault(n, "", "specs have no operator %s", n.Operator)
	}
}

// known lists the names that have a meaning here, for a suggestion.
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

// mendUnknown says what may have been meant by an unknown name. An asset may be called EUR/USD, which an expression reads
// as two names, so to suggest that spelling would lead in a circle.
func mendUnknown(text string, known []string) string {
	slices.Sort(known)
	endsName := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '_' && r != '$' }
	for _, name := range known {
		parts := strings.FieldsFunc(name, endsName)
		joined := strings.Join(parts, "")
		if joined != name && (joined == text || slices.Contains(parts, text)) {
			return fmt.Sprintf("a name in an expression has only letters, digits and _, so rename %q to %s", name, joined)
		}
	}
	return source.Suggest(text, known)
}

func (k checker) isKnown(text string) bool {
	name, declared := k.terms.Names[text]
	if k.formula != nil {
		return name.Role == terms.IsParam || slices.Contains(k.formula, text) || slices.Contains(k.lets, text)
	}
	return declared || slices.Contains(k.lets, text) ||
		slices.Contains(k.vocabulary.Offered, text) || slices.Contains(terms.Variables, text)
}

func (k checker) name(n *ast.IdentifierNode) {
	text := n.Value
	name := k.terms.Names[text]
	k.used[text] = true
	switch {
	case !k.isKnown(text) && (text != k.vocabulary.OfferedList || k.formula != nil):
		if !k.vocabulary.Open && !k.faults.Full() {
			k.fault(n, mendUnknown(text, k.known()), "unknown name %s", text)
		}
	case k.formula != nil:
	case name.Role == terms.IsSchedule || text == "continuous":
		k.fault(n, "write a value before it, as in S["+text+"]", "%s is a schedule, not a value", text)
	case (text == "spots" || !k.isKnown(text)) && k.terms.Product.Assets == nil && k.terms.Market.OwnFile:
		k.fault(n, "add assets: [A, B] to product",
			"the market is a file of its own, so product.assets must say what spots holds")
	case slices.Contains(k.visiting, text):
		k.fault(n, "to carry a value from date to date, use state", "%s is defined in terms of itself", text)
	case len(k.visiting) > maxNesting:
		k.fault(n, "", "definitions are nested deeper than the limit of %d", maxNesting)
	case name.Role == terms.IsDefine:
		k.visiting = append(slices.Clone(k.visiting), text)
		k.check(name.Define)
	}
}

// functionAliases are what other languages and term sheets call our functions.
var functionAliases = map[string]string{
	"ln": "log", "avg": "mean", "average": "mean", "prod": "product", "N": "normcdf", "count": "sum",
}

// call checks a call, and returns the arguments that are left to check.
func (k checker) call(c call) []ast.Node {
	f, known := builtins[c.name]
	plugin, isPlugin := k.vocabulary.Functions[c.name]
	if isPlugin {
		f, known = builtin{arity: plugin.Arity}, true
	}
	switch {
	case !known:
		if !k.vocabulary.Open {
			k.fault(c.callee, k.suggestFunction(c.name), "unknown function %s", c.name)
		}
		return nil
	case len(c.args) == 0 || f.arity != anyArity && (len(c.args) < f.arity || len(c.args) > f.arity+f.optional):
		k.fault(c.callee, f.usage, "%s takes %d, not %d, arguments", c.name, max(f.arity, 1), len(c.args))
		return nil
	case isPlugin:
	case c.name == "accrual":
		k.accrual(c)
		return nil
	case c.name == "discount" || c.name == "forward":
		return k.curve(c)
	case c.name == "at" || c.name == "prev":
		k.overDates(c.callee, c.args[0])
	}
	return c.args
}

func (k checker) suggestFunction(name string) string {
	if ours, ok := functionAliases[name]; ok {
		return "did you mean " + ours + "?"
	}
	plugins := slices.Collect(maps.Keys(k.vocabulary.Functions))
	return source.Suggest(name, slices.Concat(slices.Sorted(maps.Keys(builtins)), plugins))
}

// overDates checks a form that evaluates its subject on other dates. A subject made only of lets and parameters is
// the same on all of them, which its writer cannot have meant.
func (k checker) overDates(form, subject ast.Node) {
	if k.formula != nil {
		k.fault(form, "", "a process's expressions see only the present")
		return
	}
	if len(k.lets) == 0 {
		return
	}
	let := ""
	for _, name := range appendNames(nil, subject) {
		if slices.Contains(k.lets, name) {
			let = name
		} else if k.terms.Names[name].Role != terms.IsParam {
			return
		}
	}
	if let != "" {
		k.fault(form, "put "+let+" under define, which is evaluated on each date",
			"let gives %s one value, so it is the same on every date", let)
	}
}

// warnOfCurrencyInSpots says so if spots holds an exchange rate only because it holds all assets by default.
func (c *Compiler) warnOfCurrencyInSpots(r document.Reader) {
	if !c.used["spots"] || c.terms.Root.Field("product").Field("assets") != nil {
		return
	}
	for _, asset := range c.terms.Market.Assets {
		if asset.Currency != "" {
			r.Warnf("spots holds the exchange rate %s too; product.assets says which assets it should hold", asset.Currency)
		}
	}
}
