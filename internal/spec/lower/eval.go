package lower

import (
	"math"
	"sync"

	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// scope is a place, with the definitions and lists that have been evaluated there.
type scope struct {
	place terms.Place
	// Each date has a scope, and most of them know one name or none, so the first is kept out of the map.
	first *binding
	known map[string]value
}

func (s *scope) remember(name string, v value) {
	if s.first == nil {
		s.first = &binding{name: name, value: v}
		return
	}
	if s.known == nil {
		s.known = map[string]value{}
	}
	s.known[name] = v
}

func (s *scope) recall(name string) (v value, known bool) {
	if s.first != nil && s.first.name == name {
		return s.first.value, true
	}
	v, known = s.known[name]
	return v, known
}

// binding is a name that let gave, and those outside it.
type binding struct {
	name  string
	value value
	outer *binding
}

// lowering evaluates one expression at one place. Its values are nodes of the graph, so what it leaves behind is the
// code; anything known today folds to a constant on the way. It is passed by value, so a change to its scope or its
// lets ends with the call that made it.
type lowering struct {
	*Compiler
	expr  *terms.Expr
	scope *scope
	lets  *binding
}

// fail ends the lowering with an error at a node.
func (l lowering) fail(node ast.Node, mend, format string, args ...any) {
	panic(lowerFault{source.Mended(l.expr.PosOf(node).Errorf(format, args...), mend)})
}

// time is when the expression is evaluated, in years from now.
func (l lowering) time() float64 { return l.scope.place.Time }

func (l lowering) label(t float64) string { return l.terms.Market.Calendar.Label(t) }

// usedAt leaves the search for a position until an error needs it. The errors of all dates share one search.
func (l lowering) usedAt(node ast.Node) func() source.Pos {
	find := l.positions[node]
	if find == nil {
		expr := l.expr
		find = sync.OnceValue(func() source.Pos { return expr.PosOf(node) })
		l.positions[node] = find
	}
	return find
}

func (l lowering) eval(node ast.Node) value {
	l.spend(1)
	switch n := node.(type) {
	case *ast.FloatNode:
		return constant(n.Value)
	case *ast.BoolNode:
		return scalar(graph.Bool(n.Value))
	case *ast.StringNode: // A tenor or a date, which the checker has found valid, on the scale of t.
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
		l.lets = &binding{name: n.Name, value: l.eval(n.Value), outer: l.lets}
		return l.eval(n.Expr)
	case *ast.ArrayNode:
		return value{list: l.evalAll(n.Nodes)}
	case *ast.MemberNode:
		if window, isWindow := l.windowIn(n); isWindow {
			return l.monitored(n.Node, window)
		}
		if schedule := l.scheduleNamed(n.Property); schedule != nil {
			return l.seriesOf(n.Node, schedule)
		}
		return l.index(n)
	case *ast.SliceNode:
		return l.slice(n)
	}
	return l.call(node)
}

// evalNumber evaluates a node that must be one number.
func (l lowering) evalNumber(node ast.Node) graph.Ref { return l.number(node, l.eval(node)) }

func (l lowering) evalAll(nodes []ast.Node) []value {
	values := make([]value, len(nodes))
	for i, node := range nodes {
		values[i] = l.eval(node)
	}
	return values
}

// name evaluates a name. Definitions and lists take work, so each is evaluated once in a scope.
func (l lowering) name(n *ast.IdentifierNode) value {
	for b := l.lets; b != nil; b = b.outer {
		if b.name == n.Value {
			return b.value
		}
	}
	if v, known := l.scope.recall(n.Value); known {
		return v
	}
	v := l.lookUp(n)
	if v.list != nil || l.terms.Names[n.Value].Define != nil {
		l.scope.remember(n.Value, v)
	}
	return v
}

func (l lowering) lookUp(n *ast.IdentifierNode) value {
	product, place := &l.terms.Product, &l.scope.place
	switch n.Value {
	case "t":
		if place.Instant != nil {
			return l.timeOfHit(place.Instant)
		}
		l.noteClock()
		return constant(l.sinceStart(place.Time))
	case "start":
		return constant(0)
	case "T":
		return constant(l.sinceStart(product.Maturity))
	case "i":
		l.requireSchedule(n, "i")
		return constant(float64(place.Index))
	case "spots":
		return l.listOf(len(product.Assets), func(k int) value { return l.price(n, product.Assets[k]) })
	}
	name := l.terms.Names[n.Value]
	switch name.Role {
	case terms.IsParam:
		if name.IsList {
			return l.listOf(len(name.Numbers), func(k int) value { return constant(name.Numbers[k]) })
		}
		return constant(name.Numbers[0])
	case terms.IsAsset:
		return l.price(n, name.Index)
	case terms.IsState:
		if name.IsList {
			return l.listOf(len(name.Numbers), func(k int) value { return scalar(place.State[name.Index+k]) })
		}
		return scalar(place.State[name.Index])
	case terms.IsDefine:
		definition := lowering{Compiler: l.Compiler, expr: name.Define, scope: l.scope}
		return definition.eval(name.Define.Tree)
	}
	if n.Value != l.vocabulary.OfferedList {
		return l.offered(n, n.Value)
	}
	return l.listOf(len(product.Assets), func(k int) value {
		return l.offered(n, terms.ElementName(n.Value, l.terms.Market.Assets[product.Assets[k]].Name))
	})
}

// offered is a value of the process.
func (l lowering) offered(n *ast.IdentifierNode, name string) value {
	place := &l.scope.place
	if place.Instant != nil {
		return scalar(place.Instant.Offered(name))
	}
	return scalar(l.world.Offered(name, place.Moment, l.usedAt(n)))
}

func (l lowering) price(node ast.Node, asset int) value {
	if instant := l.scope.place.Instant; instant != nil {
		return scalar(instant.Price(asset))
	}
	return scalar(l.world.Price(asset, l.scope.place, l.usedAt(node)))
}

// dateNoise bounds the rounding error of adding and subtracting times. It is far below calendar.Tolerance, so that
// removing it moves no date.
const dateNoise = 1e-12

// sinceStart is a time on the scale of t. Where that is all but a whole number of days, months or millionths of a
// year, it is made exactly so, and t >= 0.3 holds on the date 0.3.
func (l lowering) sinceStart(time float64) float64 {
	t := time - l.terms.Product.Start
	for _, perYear := range [...]float64{calendar.DaysPerYear, 12, 1e6} {
		if round := math.Round(t*perYear) / perYear; math.Abs(round-t) < dateNoise {
			return round
		}
	}
	return t
}

func (l lowering) requireSchedule(node ast.Node, what string) {
	if schedule := l.scope.place.Schedule; schedule == nil || schedule.Unordered {
		l.fail(node, "use it in an event on a schedule, or inside x[schedule]",
			"%s has no meaning here, where no schedule is in use", what)
	}
}

func (l lowering) requireCondition(node ast.Node, r graph.Ref) graph.Ref {
	if !r.IsFlag() {
		l.fail(node, "compare it, as in x > 0; after not, put a comparison in brackets",
			"expected a condition, but this is a number")
	}
	return r
}
