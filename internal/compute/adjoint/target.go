// Package adjoint differentiates the mean of a graph's value by the graph's own constants and tables, in one reverse
// sweep that is itself more graph (Giles and Glasserman, "Smoking adjoints", 2006).
//
// Whatever made those constants is then differentiated without simulation, by building the graph again with an input
// moved a little and seeing how each constant changed. The steps are:
//
//	NewTarget     the value, with what is known of its comparisons
//	NewJacobian   numbers the constants, and Jacobian.Add finds how one input moves them
//	FindJumps     the comparisons that those moves can flip, whose gaps a pilot then samples for Jumps.Fit
//	Jumps.Sweep   a Gradient: the sums to take over the paths, which the Jacobian turns into derivatives
//
// A constant is known by its value. So the graph must be built at a generic point, where no two constants are equal, and
// none is 0 or 1, by coincidence: every input is first nudged by a tiny amount of its own.
package adjoint

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// Marks is what the maker of a graph knows about it.
type Marks struct {
	// Draws have known laws, so that a comparison which can be solved for them needs no smoothing.
	Draws []Draw
	// Seams are comparisons at which a path's value jumps but its mean does not, so that they add nothing to a
	// derivative. An optimal decision to exercise is one.
	Seams map[graph.Ref]bool
}

// Draw is a positive value that is drawn from a known law, given all that it is computed from, with noise that nothing
// else reads. The span of a Brownian bridge is one.
type Draw struct {
	Value graph.Ref
	// LogChanceBeyond is the logarithm of its chance of exceeding a level. Where that is not negative, the outcome is sure.
	LogChanceBeyond func(level graph.Ref) graph.Ref
}

// Target is a value whose mean is to be differentiated.
type Target struct {
	graph *graph.Graph
	value graph.Ref
	seams map[graph.Ref]bool

	crossings []crossing
	// unsolved has, for each comparison that was solved for draws, a flag of the paths where something else decides it.
	unsolved map[graph.Ref]graph.Ref
}

// crossing is a level of a draw at which a comparison can flip, with the logarithm of the chance of exceeding it. For a
// barrier, that is the chance that a bridge touches it.
type crossing struct{ draw, level, logChance graph.Ref }

// NewTarget prepares a value of a graph, to which it adds nodes.
func NewTarget(g *graph.Graph, value graph.Ref, marks Marks) *Target {
	// A level that changes on each date, set against a running extreme, makes crossings for all pairs of dates. Past so
	// many for each draw, smoothing the comparisons is cheaper.
	const mostPerDraw = 16
	t := &Target{graph: g, value: value, seams: marks.Seams}
	if len(marks.Draws) == 0 {
		return t
	}
	s := newSolver(graph.ConeOf([]graph.Ref{value}), marks.Draws)
	unsolved := map[graph.Ref]graph.Ref{}
	for i := range s.cone.Len() {
		r := s.cone.At(i)
		if r.Op() != kernel.Less && r.Op() != kernel.LessEqual || marks.Seams[r] {
			continue
		}
		args, _ := r.Args()
		side, level := args[0], args[1]
		if s.formOf(side) == free {
			side, level = level, side
		}
		if s.formOf(side) != solvable || s.formOf(level) != free {
			continue
		}
		s.solve(side, level)
		unsolved[r] = s.decidedOtherwise(side)
		if len(s.crossings) > mostPerDraw*len(marks.Draws) {
			return t
		}
	}
	t.crossings = s.crossings
	t.unsolved = unsolved
	return t
}

// Value is what is differentiated.
func (t *Target) Value() graph.Ref { return t.value }

// roots lists all that the sweep may start from.
func (t *Target) roots() []graph.Ref {
	roots := []graph.Ref{t.value}
	for _, c := range t.crossings {
		roots = append(roots, c.logChance)
	}
	return roots
}

// form is how a node depends on the draws, other than through comparisons.
type form uint8

const (
	free     form = iota // It does not.
	solvable             // It always equals one of some expressions, each monotone in one draw or free.
	tangled
)

// solver undoes the operations between a comparison and the draws.
type solver struct {
	cone      *graph.Cone
	forms     []form
	draws     map[graph.Ref]Draw
	levels    map[graph.Ref][]graph.Ref // Each node has been solved for these.
	otherwise map[graph.Ref]graph.Ref
	crossings []crossing
}

func newSolver(cone *graph.Cone, draws []Draw) *solver {
	s := &solver{
		cone: cone, forms: make([]form, cone.Len()), draws: map[graph.Ref]Draw{},
		levels: map[graph.Ref][]graph.Ref{}, otherwise: map[graph.Ref]graph.Ref{},
	}
	for _, draw := range draws {
		s.draws[draw.Value] = draw
	}
	for i := range s.forms {
		s.forms[i] = s.classify(cone.At(i))
	}
	return s
}

func (s *solver) isDraw(r graph.Ref) bool { return s.draws[r].LogChanceBeyond != nil }

func (s *solver) formOf(r graph.Ref) form {
	if r.IsConst() {
		return free
	}
	return s.forms[s.cone.Index(r)]
}

func (s *solver) classify(r graph.Ref) form {
	if s.isDraw(r) {
		return solvable
	}
	args, count := r.Args()
	worst, dependent := free, 0
	for _, arg := range args[:count] {
		worst = max(worst, s.formOf(arg))
		if s.formOf(arg) != free {
			dependent++
		}
	}
	if worst == free || r.Op().Compares() {
		return free
	}
	switch r.Op() {
	case kernel.Min, kernel.Max, kernel.Select:
		return worst
	case kernel.Add, kernel.Sub, kernel.Mul, kernel.Div, kernel.MulAdd, kernel.Exp, kernel.Log:
		if dependent == 1 {
			return worst
		}
	}
	return tangled
}

// solve notes the crossings at which a node equals a level.
func (s *solver) solve(r, level graph.Ref) {
	if s.formOf(r) == free || slices.ContainsFunc(s.levels[r], func(l graph.Ref) bool { return isSameLevel(l, level) }) {
		return
	}
	s.levels[r] = append(s.levels[r], level)
	if s.isDraw(r) {
		s.crossings = append(s.crossings, crossing{draw: r, level: level, logChance: s.draws[r].LogChanceBeyond(level)})
		return
	}
	args, count := r.Args()
	for k, arg := range args[:count] {
		if s.formOf(arg) != free {
			s.solve(arg, operandFor(r.Op(), args, k, level))
		}
	}
}

// isSameLevel allows for the rounding that tells S/100 < 0.6 from S < 60.
func isSameLevel(a, b graph.Ref) bool {
	const rounding = 1e-13
	x, xKnown := a.Value()
	y, yKnown := b.Value()
	return a == b || xKnown && yKnown && math.Abs(x-y) <= rounding*math.Abs(x)
}

// operandFor is the value of operand k at which an operation gives a result.
func operandFor(op kernel.Op, args [3]graph.Ref, k int, result graph.Ref) graph.Ref {
	sub := func(x, y graph.Ref) graph.Ref { return graph.Exact(kernel.Sub, x, y) }
	div := func(x, y graph.Ref) graph.Ref {
		if y.IsConst() {
			return graph.Exact(kernel.Mul, x, graph.Exact(kernel.Div, graph.Const(1), y))
		}
		return graph.Exact(kernel.Div, x, y)
	}
	switch {
	case op == kernel.Add:
		return sub(result, args[1-k])
	case op == kernel.Sub && k == 0:
		return graph.Exact(kernel.Add, result, args[1])
	case op == kernel.Sub:
		return sub(args[0], result)
	case op == kernel.Mul:
		return div(result, args[1-k])
	case op == kernel.Div && k == 0:
		return graph.Exact(kernel.Mul, result, args[1])
	case op == kernel.Div:
		return div(args[0], result)
	case op == kernel.MulAdd && k == 2:
		return sub(result, graph.Exact(kernel.Mul, args[0], args[1]))
	case op == kernel.MulAdd:
		return div(sub(result, args[2]), args[1-k])
	case op == kernel.Exp:
		return graph.Exact(kernel.Log, result)
	case op == kernel.Log:
		return graph.Exp(result)
	}
	return result // Min, Max and Select give one of their operands.
}

// decidedOtherwise flags the paths on which a node's value comes from something random that has no draw in it.
func (s *solver) decidedOtherwise(r graph.Ref) graph.Ref {
	if s.formOf(r) == free || s.isDraw(r) {
		return graph.Bool(!r.IsConst() && !s.isDraw(r))
	}
	if flag, known := s.otherwise[r]; known {
		return flag
	}
	args, count := r.Args()
	choose := func(condition, yes, no graph.Ref) graph.Ref {
		return graph.Select(condition, s.decidedOtherwise(yes), s.decidedOtherwise(no))
	}
	var flag graph.Ref
	switch r.Op() {
	case kernel.Min:
		flag = choose(graph.Less(args[0], args[1]), args[0], args[1])
	case kernel.Max:
		flag = choose(graph.Less(args[1], args[0]), args[0], args[1])
	case kernel.Select:
		flag = choose(args[0], args[1], args[2])
	default:
		k := slices.IndexFunc(args[:count], func(arg graph.Ref) bool { return s.formOf(arg) != free })
		flag = s.decidedOtherwise(args[k])
	}
	s.otherwise[r] = flag
	return flag
}
