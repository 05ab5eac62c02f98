// Package lower parses and checks a spec's expressions, and lowers them to the graph.
package lower

import (
	"maps"
	"slices"

	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// Compiler lowers a spec's expressions to the graph.
type Compiler struct {
	terms      *terms.Terms
	vocabulary *terms.Vocabulary
	used       map[string]bool

	world     terms.World
	earlier   map[earlierKey]*scope
	series    map[seriesKey]*series
	extremes  map[extremeKey]graph.Ref
	splitting bool
	work      int
	operands  []graph.Ref // of the operation in hand
}

// NewCompiler prepares to compile a spec's expressions.
func NewCompiler(t *terms.Terms, v *terms.Vocabulary) *Compiler {
	return &Compiler{terms: t, vocabulary: v, used: map[string]bool{}}
}

// Begin starts a contract whose expressions observe a world.
func (c *Compiler) Begin(world terms.World) {
	c.world, c.work, c.splitting = world, 0, c.terms.Product.Exercise != nil
	c.earlier, c.series, c.extremes = map[earlierKey]*scope{}, map[seriesKey]*series{}, map[extremeKey]graph.Ref{}
}

// Parse parses an expression in a plugin's options. It returns nil after a fault.
func (c *Compiler) Parse(r document.Reader, n *document.Node) *terms.Expr { return Parse(r, n) }

// Lower compiles a checked expression to one number, or to one condition.
func (c *Compiler) Lower(expr *terms.Expr, at terms.Place, condition bool) (graph.Ref, error) {
	return c.lower(expr, &scope{Place: at}, condition)
}

// lowerFault unwinds the lowering of one expression.
type lowerFault struct{ *source.Error }

func (c *Compiler) lower(expr *terms.Expr, at *scope, condition bool) (result graph.Ref, err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case lowerFault:
			err = cause.Error
		case graph.TooLarge:
			err = source.Mended(expr.Node.Pos.Errorf("%v", cause), "use fewer dates or assets")
		default:
			panic(cause)
		}
	}()
	l := lowering{c, expr, at, nil}
	result = l.number(expr.Tree, l.eval(expr.Tree))
	if condition {
		l.requireCondition(expr.Tree, result)
	}
	return result, nil
}

// Formula compiles an expression of some variables and the parameters, one of which may be moved.
func (c *Compiler) Formula(expr *terms.Expr, names []string, moved string, by float64) (terms.Formula, error) {
	own := NewCompiler(c.terms, &terms.Vocabulary{Functions: c.vocabulary.Functions})
	k := checker{Compiler: own, faults: new(source.Errors), visited: map[ast.Node]bool{}, formula: names}
	for _, text := range names {
		if name := c.terms.Names[text]; name.Role == terms.IsParam {
			k.faults.Addf(name.Pos, "choose another name", "the name %s already has a meaning in the process", text)
		}
	}
	if k.check(expr); k.faults.Count() > 0 {
		return terms.Formula{}, k.faults.Err()
	}
	g, at := graph.New(), &scope{known: map[string]value{}}
	var f terms.Formula
	for _, text := range slices.Sorted(maps.Keys(own.used)) {
		if name := c.terms.Names[text]; name.Role == terms.IsParam && !name.IsList {
			if f.Params = append(f.Params, text); text == moved {
				at.known[text] = scalar(graph.Const(name.Numbers[0] + by))
			}
		}
	}
	inputs := make([]graph.Ref, len(names))
	for i, name := range names {
		inputs[i] = g.Leaf(graph.Input, i, 0)
		at.known[name] = scalar(inputs[i])
	}
	maps.Copy(c.used, own.used)
	result, err := own.lower(expr, at, false)
	f.Function, f.Result = graph.Abstract([]graph.Ref{result}, inputs), result
	return f, err
}
