package lower

import (
	"math"
	"slices"

	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// series is an expression's values on dates whose events are over. It is shared by all later dates,
// which is what turns a reduction on each of them into one running total.
type series struct {
	id      int
	element func(k int) value
	// running holds each reduction's totals over the first elements. It is filled only once a second
	// total is asked for, since most series are reduced once.
	running map[string][]value
}

// seriesKey names a series by its expression and schedule, or by the operation that derives it.
type seriesKey struct {
	node     ast.Node
	schedule *terms.Schedule
	operands string
}

// view is a series as one place sees it. Today's element stands apart, because it reads the state as
// it is at that place, and later events of the day may still change that.
type view struct {
	*series
	past  int
	today *value
}

func (v *view) length() int {
	if v.today != nil {
		return v.past + 1
	}
	return v.past
}

func (v *view) item(k int) value {
	if k == v.past {
		return *v.today
	}
	return v.element(k)
}

func (c *Compiler) sharedSeries(key seriesKey, element func(int) value) *series {
	if c.series[key] == nil {
		c.spend(20)
		c.series[key] = &series{id: len(c.series), element: element, running: map[string][]value{}}
	}
	return c.series[key]
}

// total folds the first n elements, where n is at least 1.
func (s *series) total(name string, n int, join func(a, b value) value) value {
	totals, askedBefore := s.running[name]
	if !askedBefore {
		s.running[name] = nil
		total := s.element(0)
		for k := 1; k < n; k++ {
			total = join(total, s.element(k))
		}
		return total
	}
	if totals == nil {
		totals = []value{s.element(0)}
	}
	for k := len(totals); k < n; k++ {
		totals = append(totals, join(totals[k-1], s.element(k)))
	}
	s.running[name] = totals
	return totals[n-1]
}

func (l lowering) seriesOf(node ast.Node, schedule *terms.Schedule) value {
	var bound []byte
	for b := l.lets; b != nil; b = b.outer {
		bound = identify(bound, true, b.value)
	}
	elements := map[int]value{}
	v := &view{series: l.sharedSeries(seriesKey{node, schedule, string(bound)}, func(k int) value {
		element, known := elements[k]
		if !known {
			element = l.evalAt(node, l.settled(schedule.Times[k], schedule))
			elements[k] = element
		}
		return element
	})}
	var onSchedule bool
	if v.past, onSchedule = slices.BinarySearchFunc(schedule.Times, l.at.Time, calendar.CompareTimes); onSchedule && !l.at.BeforeDividend {
		v.today = new(l.evalAt(node, &scope{Place: terms.Place{Moment: l.at.Moment, Schedule: schedule, Index: v.past, State: l.at.State}}))
	}
	return value{view: v}
}

func (l lowering) evalAt(node ast.Node, at *scope) value {
	l.at = at
	return l.eval(node)
}

// settled is an earlier date, as it stood after its events.
func (l lowering) settled(time float64, schedule *terms.Schedule) *scope {
	at := &scope{Place: terms.Place{Moment: terms.Moment{Time: time}, State: l.world.StateAfter(time)}}
	if schedule != nil {
		if index, found := slices.BinarySearchFunc(schedule.Times, time, calendar.CompareTimes); found {
			at.Schedule, at.Index = schedule, index
		} else if calendar.CompareTimes(time, l.terms.Product.Start) == 0 { // so that prev of prev has a meaning there
			at.Schedule, at.Index = schedule, -1
		}
	}
	return at
}

type earlierKey struct {
	time     float64
	schedule *terms.Schedule
}

// evalOn evaluates node on this date or an earlier one.
func (l lowering) evalOn(form, node ast.Node, time float64) value {
	switch order := calendar.CompareTimes(time, l.at.Time); {
	case order > 0:
		l.fail(form, "an expression sees only its own date and earlier ones", "this looks ahead to %s from %s", l.label(time), l.label(l.at.Time))
	case order == 0:
		fixed := l.at.Place
		fixed.Live = false
		return l.evalAt(node, &scope{Place: fixed})
	}
	key := earlierKey{time, l.at.Schedule}
	if l.earlier[key] == nil {
		l.earlier[key] = l.settled(time, l.at.Schedule)
	}
	return l.evalAt(node, l.earlier[key])
}

func (l lowering) atTime(form ast.Node, args []ast.Node) value {
	start := l.terms.Product.Start
	years, isConst := l.number(args[1], l.eval(args[1])).Value()
	if !isConst || !(math.Abs(years) < 1e3) {
		l.fail(args[1], `write years, or a tenor or date in quotes, as in at(S, "2026-10-01")`, "the time must be known in advance, and within reach")
	}
	return l.evalOn(form, args[0], l.terms.OnDay(start+years))
}

func (l lowering) previous(form, node ast.Node) value {
	l.requireSchedule(form, "prev")
	if l.at.Index > 0 {
		return l.evalOn(form, node, l.at.Schedule.Times[l.at.Index-1])
	}
	return l.evalOn(form, node, l.terms.Product.Start)
}

func (l lowering) watched(node ast.Node) value {
	if n, ok := node.(*ast.IdentifierNode); ok {
		switch name, assets := l.terms.Names[n.Value], l.terms.Product.Assets; {
		case name.Role == terms.IsAsset:
			return value{watched: name.Index + 1}
		case n.Value == "spots":
			return l.listOf(len(assets), func(k int) value { return value{watched: assets[k] + 1} })
		}
	}
	l.fail(node, "watch the asset and then compute, as in min(S[continuous]) / at(S, 0)", "only an asset's own price can be monitored continuously")
	return value{}
}

type extremeKey struct {
	op   kernel.Op
	a, b graph.Ref
}

// splitComparison turns a comparison of a running minimum or maximum with a level into a running
// flag. An exercise policy then sees that a barrier has been hit, rather than a number to approximate.
func (l lowering) splitComparison(op kernel.Op, a, b graph.Ref) graph.Ref {
	key := extremeKey{op, a, b}
	flag, known := l.extremes[key]
	if known {
		return flag
	}
	isExtreme := func(r graph.Ref) bool { return (r.Op() == kernel.Min || r.Op() == kernel.Max) && r.IsFinite() }
	join := map[bool]func(x, y graph.Ref) graph.Ref{true: graph.Or, false: graph.And}
	switch {
	case isExtreme(a) && b.IsConst():
		args, _ := a.Args()
		flag = join[a.Op() == kernel.Min](l.splitComparison(op, args[0], b), l.splitComparison(op, args[1], b))
	case isExtreme(b) && a.IsConst():
		args, _ := b.Args()
		flag = join[b.Op() == kernel.Max](l.splitComparison(op, a, args[0]), l.splitComparison(op, a, args[1]))
	default:
		return graph.Exact(op, a, b)
	}
	l.spend(10)
	l.extremes[key] = flag
	return flag
}
