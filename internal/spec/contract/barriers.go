package contract

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// solver turns the condition of a continuous event into barriers.
//
// The condition is lowered with an unknown for each price at the instant. Its graph is then undone from the top, one
// monotonic operation at a time, until each comparison has a bare price on one side and a level on the other. So
// S / at(S, 0) <= 70% and min(spots) <= 60 are barriers, however they were written.
type solver struct {
	graph *graph.Graph
	// The unknowns are t, the prices by asset, and one that stands for anything else that moves with the path.
	time, other graph.Ref
	prices      map[int]graph.Ref
	assets      map[graph.Ref]int

	moving   map[graph.Ref]motion
	positive map[graph.Ref]bool
}

// motion is the set of unknowns that a node depends on.
type motion uint8

const (
	withPrices motion = 1 << iota
	withTime
	withOther
)

func newSolver(g *graph.Graph) *solver {
	s := &solver{
		graph: g, time: g.Fresh(graph.Input, 0), other: g.Fresh(graph.Input, 0),
		prices: map[int]graph.Ref{}, assets: map[graph.Ref]int{}, positive: map[graph.Ref]bool{},
	}
	s.moving = map[graph.Ref]motion{s.time: withTime, s.other: withOther}
	return s
}

// unknowns is the instant on which a condition is lowered.
func (s *solver) unknowns() terms.Instant {
	return terms.Instant{
		Time: s.time, Price: s.price,
		Offered:   func(string) graph.Ref { return s.other },
		Monitored: func(int, terms.Reading) graph.Ref { return s.other },
	}
}

func (s *solver) price(asset int) graph.Ref {
	if _, known := s.prices[asset]; !known {
		unknown := s.graph.Fresh(graph.Input, 0)
		s.prices[asset] = unknown
		s.assets[unknown] = asset
		s.moving[unknown] = withPrices
	}
	return s.prices[asset]
}

func (s *solver) motionOf(r graph.Ref) motion {
	found, known := s.moving[r]
	if known || r.Kind() != graph.Operation {
		return found
	}
	args, count := r.Args()
	for _, arg := range args[:count] {
		found |= s.motionOf(arg)
	}
	s.moving[r] = found
	return found
}

func (s *solver) moves(r graph.Ref) bool { return s.motionOf(r) != 0 }

const onSchedule = "give the event a schedule, as in dates: {every: 1d}, and stop: true or a state variable " +
	"so that it happens once"

// barriers lists those of which any one makes a condition hold. The error has no position.
func (s *solver) barriers(condition graph.Ref) ([]terms.Barrier, error) {
	switch motion := s.motionOf(condition); {
	case motion&withOther != 0:
		return nil, source.Fault(onSchedule, "a continuous condition can watch only prices, not a running extreme or average, "+
			"or a value of the process")
	case motion&withTime != 0:
		return nil, source.Fault("give each level an event on a window of its own, or "+onSchedule,
			"a continuous condition cannot read t")
	}
	return s.anyOf(condition)
}

func (s *solver) anyOf(condition graph.Ref) ([]terms.Barrier, error) {
	args, _ := condition.Args()
	op := condition.Op()
	switch {
	case condition.Is(0):
		return nil, nil
	case !s.moves(condition):
		return nil, source.Fault("compare a price with a level, as in S <= 90, or "+onSchedule,
			"each part of a continuous condition must read a price at the instant")
	case op == kernel.Less || op == kernel.LessEqual:
		return s.comparison(args[0], args[1], op == kernel.Less)
	case op == kernel.Sub && (args[1].Op() == kernel.Less || args[1].Op() == kernel.LessEqual): // It is negated.
		sides, _ := args[1].Args()
		return s.comparison(sides[1], sides[0], args[1].Op() == kernel.LessEqual)
	case op == kernel.Max:
		return joined(s.anyOf, args[0], args[1])
	case op == kernel.Select && args[1].Is(1):
		return joined(s.anyOf, args[0], args[2])
	case op == kernel.Equal || op == kernel.NotEqual:
		return nil, source.Fault("say from which side, as in S >= 120", "a continuous condition cannot test for equality")
	}
	return nil, source.Fault("to switch a level on by state, write S <= (armed ? 90 : 0); otherwise "+onSchedule,
		"the comparisons of a continuous condition can be joined by or, but not by and")
}

func joined(solve func(graph.Ref) ([]terms.Barrier, error), a, b graph.Ref) ([]terms.Barrier, error) {
	first, err := solve(a)
	if err != nil {
		return nil, err
	}
	second, err := solve(b)
	for _, barrier := range second {
		if !slices.Contains(first, barrier) {
			first = append(first, barrier)
		}
	}
	return first, err
}

func (s *solver) comparison(lesser, greater graph.Ref, strict bool) ([]terms.Barrier, error) {
	switch {
	case !s.moves(greater):
		return s.isolate(lesser, terms.Barrier{Side: terms.Low, Level: greater, Strict: strict})
	case !s.moves(lesser):
		return s.isolate(greater, terms.Barrier{Side: terms.High, Level: lesser, Strict: strict})
	}
	return nil, errNoBarrier()
}

func errNoBarrier() error {
	return source.Fault("for a basket, a spread or any other function of prices, "+onSchedule,
		"a continuous condition must compare one asset's own price with a level that is known by then")
}

// isolate solves "x reaches the barrier" for the prices in x.
func (s *solver) isolate(x graph.Ref, b terms.Barrier) ([]terms.Barrier, error) {
	if asset, isPrice := s.assets[x]; isPrice {
		b.Asset = asset
		return []terms.Barrier{b}, nil
	}
	args, _ := x.Args()
	op := x.Op()
	if op == kernel.Min && b.Side == terms.Low || op == kernel.Max && b.Side == terms.High {
		return joined(func(x graph.Ref) ([]terms.Barrier, error) { return s.isolate(x, b) }, args[0], args[1])
	}
	inner, known := args[0], args[1]
	isFirst := s.moves(inner)
	if !isFirst {
		inner, known = known, inner
	}
	if !s.moves(inner) || s.moves(known) {
		return nil, errNoBarrier()
	}
	factor, isConst := known.Value()
	isNegative := isConst && factor < 0
	switch {
	case op == kernel.Add:
		b.Level = graph.Exact(kernel.Sub, b.Level, known)
	case op == kernel.Sub && isFirst:
		b.Level = graph.Exact(kernel.Add, b.Level, known)
	case op == kernel.Sub:
		b = mirrored(b)
		b.Level = graph.Exact(kernel.Sub, known, b.Level)
	case op == kernel.Log:
		b.Level = graph.Exp(b.Level)
	case op == kernel.Abs && b.Side == terms.High:
		negated := graph.Exact(kernel.Mul, inner, graph.Const(-1))
		return s.isolate(graph.Max(inner, negated), b)
	case op != kernel.Mul && (op != kernel.Div || !isFirst):
		return nil, errNoBarrier()
	case !isNegative && !s.isPositive(known):
		return nil, source.Fault("move it to the level's side, as in S <= 70% * reference",
			"a continuous condition scales a price by a value whose sign is not known")
	default:
		b = unscaled(b, op, known, isNegative)
	}
	return s.isolate(inner, b)
}

// unscaled is the barrier for x, given that for x times or over a factor.
func unscaled(b terms.Barrier, op kernel.Op, factor graph.Ref, isNegative bool) terms.Barrier {
	inverse := kernel.Mul
	if op == kernel.Mul {
		inverse = kernel.Div
	}
	b.Level = graph.Exact(inverse, b.Level, factor)
	if isNegative {
		return mirrored(b)
	}
	return b
}

// mirrored is a barrier that is reached from the other side.
func mirrored(b terms.Barrier) terms.Barrier {
	if b.Side == terms.Low {
		b.Side = terms.High
	} else {
		b.Side = terms.Low
	}
	return b
}

// isPositive reports whether a value is made of positive numbers and observations, without a subtraction. A ratio to
// an observation has a meaning only where that is positive.
func (s *solver) isPositive(r graph.Ref) bool {
	if x, isConst := r.Value(); isConst {
		return x > 0
	}
	positive, known := s.positive[r]
	if known {
		return positive
	}
	args, _ := r.Args()
	switch r.Op() {
	case kernel.Add, kernel.Mul, kernel.Div, kernel.Min:
		positive = s.isPositive(args[0]) && s.isPositive(args[1])
	case kernel.Max:
		positive = s.isPositive(args[0]) || s.isPositive(args[1])
	case kernel.Select:
		positive = s.isPositive(args[1]) && s.isPositive(args[2])
	default:
		positive = r.Kind() == graph.Input || r.Op() == kernel.Exp
	}
	s.positive[r] = positive
	return positive
}
