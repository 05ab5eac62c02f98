// Package lower parses and checks a spec's expressions, and lowers them to the graph.
//
// An expression passes through three steps. [Parse] turns its text into a syntax tree (scan.go, parse.go).
// [Compiler.Check] finds the faults that show without a date (check.go). [Compiler.Lower] evaluates the tree on one
// date, on values that are nodes of the graph, so that what it leaves behind is the code (eval.go). Lists, series and
// dates exist only during that step: the graph holds nothing but arithmetic on numbers.
//
// To add a function, describe it in builtins, and give it a case in lowering.function. Leave it out of
// terms.Functions, whose names users may not take: a spec or a plugin that already has the name must keep it.
package lower

import (
	"maps"
	"slices"

	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// Compiler lowers a spec's expressions to the graph.
type Compiler struct {
	terms      *terms.Terms
	vocabulary *terms.Vocabulary
	used       map[string]bool                // the names that checked expressions read
	positions  map[ast.Node]func() source.Pos // the searches that usedAt has given out

	// Begin resets the rest for each contract.
	world            terms.World
	pastScopes       map[pastKey]*scope
	series           map[seriesKey]*series
	comparisons      map[comparison]graph.Ref // those that splitComparison has rewritten
	curveSchedules   map[*terms.Schedule]bool // those that discount or forward has read
	uncovered        map[string]bool          // the assets whose forwards took off dividends that may not be paid in full
	readsClock       bool                     // set by noteClock
	splitComparisons bool
	work             int         // counted by spend
	operands         []graph.Ref // a buffer for the operation in hand
}

// NewCompiler prepares to compile a spec's expressions.
func NewCompiler(t *terms.Terms, v *terms.Vocabulary) *Compiler {
	return &Compiler{terms: t, vocabulary: v, used: map[string]bool{}, positions: map[ast.Node]func() source.Pos{}}
}

// Begin starts a contract whose expressions observe a world.
func (c *Compiler) Begin(world terms.World) {
	c.world = world
	c.pastScopes = map[pastKey]*scope{}
	c.series = map[seriesKey]*series{}
	c.comparisons = map[comparison]graph.Ref{}
	c.curveSchedules = map[*terms.Schedule]bool{}
	c.uncovered = map[string]bool{}
	c.readsClock = false
	c.splitComparisons = c.terms.Product.AllRights() != nil
	c.work = 0
}

// Lower compiles a checked expression to one number, or to one condition.
func (c *Compiler) Lower(expr *terms.Expr, at terms.Place, condition bool) (graph.Ref, error) {
	return c.lower(expr, &scope{place: at}, condition)
}

// LowerList compiles a checked expression to a list of so many numbers.
func (c *Compiler) LowerList(expr *terms.Expr, at terms.Place, length int) (numbers []graph.Ref, err error) {
	defer catchFault(expr, &err)
	l := lowering{Compiler: c, expr: expr, scope: &scope{place: at}}
	v := l.eval(expr.Tree)
	const mend = "give one value for each element, as in [a, b] or x * flags"
	if v.isScalar() {
		l.fail(expr.Tree, mend, "expected a list of %d, but this is one number", length)
	}
	if count := l.length(expr.Tree, v); count != length {
		l.fail(expr.Tree, mend, "expected a list of %d, but on %s this has %d", length, l.label(l.time()), count)
	}
	for _, item := range l.items(expr.Tree, v) {
		numbers = append(numbers, l.number(expr.Tree, item))
	}
	return numbers, nil
}

// lowerFault is the panic that unwinds the lowering of one expression. It never leaves this package.
type lowerFault struct{ err *source.Error }

// catchFault is deferred by whatever lowers an expression, and turns such a panic into its error.
func catchFault(expr *terms.Expr, err *error) {
	switch cause := recover().(type) {
	case nil:
	case lowerFault:
		*err = cause.err
	case graph.TooLarge:
		*err = source.Mended(expr.Node.Pos.Errorf("%v", cause), "use fewer dates or assets")
	default:
		panic(cause)
	}
}

func (c *Compiler) lower(expr *terms.Expr, at *scope, condition bool) (result graph.Ref, err error) {
	defer catchFault(expr, &err)
	l := lowering{Compiler: c, expr: expr, scope: at}
	result = l.evalNumber(expr.Tree)
	if condition {
		l.requireCondition(expr.Tree, result)
	}
	return result, nil
}

// What the compiler keeps of a series or a split comparison counts as so many nodes of the graph, so that the limit
// on nodes also bounds memory. The figures are rough.
const (
	seriesCost     = 20
	comparisonCost = 10
)

// spend counts work against the graph's limit on nodes. Constants and repeats add no node, so without this an
// expression of them could run without end.
func (c *Compiler) spend(work int) {
	c.work += work
	if c.work > graph.MaxNodes {
		panic(graph.ErrTooManyNodes)
	}
}

// Formula compiles an expression of some variables and the parameters, any of which may be moved. A formula has no dates
// and no product: it is a process's drift, say.
func (c *Compiler) Formula(expr *terms.Expr, names []string, moves map[string]float64) (terms.Formula, error) {
	own := NewCompiler(c.terms, &terms.Vocabulary{Functions: c.vocabulary.Functions})
	if err := own.checkFormula(expr, names); err != nil {
		return terms.Formula{}, err
	}
	maps.Copy(c.used, own.used)

	var params []string
	known := map[string]value{}
	for _, text := range slices.Sorted(maps.Keys(own.used)) {
		name := c.terms.Names[text]
		if name.Role != terms.IsParam || name.IsList {
			continue
		}
		params = append(params, text)
		if by, moved := moves[text]; moved {
			known[text] = constant(name.Numbers[0] + by)
		}
	}
	g := graph.New()
	inputs := make([]graph.Ref, len(names))
	for i, name := range names {
		inputs[i] = g.Leaf(graph.Input, i, 0)
		known[name] = scalar(inputs[i])
	}
	result, err := own.lower(expr, &scope{known: known}, false)
	return terms.Formula{Function: graph.Abstract([]graph.Ref{result}, inputs), Result: result, Params: params}, err
}
