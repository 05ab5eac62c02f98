package lower

import (
	"math"
	"slices"

	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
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
	series *series
	past   int    // how many elements lie on earlier dates
	today  *value // nil unless the place is on one of the series' dates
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
	return v.series.element(k)
}

// sharedSeries returns the series with a key, which is made from element if there is none yet.
func (c *Compiler) sharedSeries(key seriesKey, element func(int) value) *series {
	if c.series[key] == nil {
		c.spend(seriesCost)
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

// seriesOf is node[schedule]. An element is evaluated when it is first asked for.
func (l lowering) seriesOf(node ast.Node, schedule *terms.Schedule) value {
	var lets []byte // Under other values of the lets, the same text is another series.
	for b := l.lets; b != nil; b = b.outer {
		lets = appendIdentity(lets, onTheSameDate, b.value)
	}
	shared := l.sharedSeries(seriesKey{node, schedule, string(lets)}, remembered(func(k int) value {
		return l.evalIn(l.afterEvents(schedule.Times[k], schedule), node)
	}))
	if instant := l.scope.place.Instant; instant != nil {
		instant.Reads(schedule)
	}
	here := l.scope.place.OnDate()
	past, onSchedule := slices.BinarySearchFunc(schedule.Times, here.Time, calendar.CompareTimes)
	v := &view{series: shared, past: past}
	if onSchedule && !here.BeforeDividend {
		today := terms.Place{Moment: here.Moment, Schedule: schedule, Index: past, State: here.State}
		v.today = new(l.evalIn(&scope{place: today}, node))
	}
	return value{view: v}
}

// remembered evaluates each element once. Plain numbers are kept apart, in a third of the memory.
func remembered(evaluate func(k int) value) func(k int) value {
	numbers, others := map[int]graph.Ref{}, map[int]value{}
	return func(k int) value {
		if number, known := numbers[k]; known {
			return scalar(number)
		}
		if other, known := others[k]; known {
			return other
		}
		element := evaluate(k)
		if element.isScalar() {
			numbers[k] = element.ref
		} else {
			others[k] = element
		}
		return element
	}
}

func (l lowering) evalIn(s *scope, node ast.Node) value {
	l.scope = s
	return l.eval(node)
}

// beforeFirstDate is the index of the start in a schedule that leaves it out. The schedule stays in use there, so
// that prev of prev has a meaning on its first date.
const beforeFirstDate = -1

// afterEvents is the scope of an earlier date, as it stood after its events.
func (l lowering) afterEvents(time float64, schedule *terms.Schedule) *scope {
	place := terms.Place{Moment: terms.Moment{Time: time}, State: l.world.StateAfter(time)}
	if schedule == nil {
		return &scope{place: place}
	}
	index, onSchedule := slices.BinarySearchFunc(schedule.Times, time, calendar.CompareTimes)
	switch {
	case onSchedule:
		place.Schedule = schedule
		place.Index = index
	case calendar.CompareTimes(time, l.terms.Product.Start) == 0:
		place.Schedule = schedule
		place.Index = beforeFirstDate
	}
	return &scope{place: place}
}

// pastKey names the scope of an earlier date, as seen from a schedule.
type pastKey struct {
	time     float64
	schedule *terms.Schedule
}

// evalOn evaluates node on this date or an earlier one. Errors point at form, the call that asked for it.
func (l lowering) evalOn(form, node ast.Node, time float64) value {
	order := calendar.CompareTimes(time, l.time())
	if order > 0 {
		l.fail(form, "an expression sees only its own date and earlier ones",
			"this looks ahead to %s from %s", l.label(time), l.label(l.time()))
	}
	if order == 0 {
		fixed := l.scope.place.OnDate()
		fixed.Live = false // A price that is asked for by its date is a fixing, which no bump moves.
		return l.evalIn(&scope{place: fixed}, node)
	}
	key := pastKey{time, l.scope.place.Schedule}
	if l.pastScopes[key] == nil {
		l.pastScopes[key] = l.afterEvents(time, key.schedule)
	}
	return l.evalIn(l.pastScopes[key], node)
}

// farthestYears lies beyond any trade's start or maturity, and keeps a count of days from overflowing.
const farthestYears = 1000

// knownTime reads years since the start, which must be known in advance, as a time from now.
func (l lowering) knownTime(node ast.Node, v value, mend string) float64 {
	years, isConst := l.number(node, v).Value()
	if !isConst || math.IsNaN(years) || math.Abs(years) >= farthestYears {
		l.fail(node, mend, "the time must be known in advance, and within reach")
	}
	return l.terms.OnDay(l.terms.Product.Start + years)
}

// atTime is at(node, when).
func (l lowering) atTime(form, node, when ast.Node) value {
	const mend = `write years, or a tenor or date in quotes, as in at(S, "2026-10-01")`
	return l.evalOn(form, node, l.knownTime(when, l.eval(when), mend))
}

// previous is prev(x) or prev(x, n).
func (l lowering) previous(c call) value {
	l.requireSchedule(c.callee, "prev")
	back := 1.0
	if len(c.args) > 1 {
		var isConst bool
		back, isConst = l.evalNumber(c.args[1]).Value()
		if !isConst || back != math.Trunc(back) || back < 0 {
			l.fail(c.args[1], builtins["prev"].usage, "the count of dates must be a whole number from 0, known in advance")
		}
	}
	if here := &l.scope.place; float64(here.Index) >= back {
		return l.evalOn(c.callee, c.args[0], here.Schedule.Times[here.Index-int(back)])
	}
	return l.evalOn(c.callee, c.args[0], l.terms.Product.Start)
}
