package lower

import (
	"strings"

	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// dayCountIn reads the argument of accrual.
func dayCountIn(arg ast.Node) (calendar.DayCount, bool) {
	name, isText := arg.(*ast.StringNode)
	if !isText {
		return 0, false
	}
	return calendar.ParseDayCount(name.Value)
}

func (k checker) accrual(c call) {
	if _, known := dayCountIn(c.args[0]); !known {
		k.fault(c.callee, `write one of "`+strings.Join(calendar.DayCountNames, `", "`)+`"`,
			"accrual needs the name of a day count, in quotes")
	} else if k.formula != nil {
		k.fault(c.callee, "", "a process's expressions have no dates")
	}
}

// accrual is the years since the previous date of the schedule in use, or else since the start.
func (l lowering) accrual(c call) value {
	l.noteClock()
	count, _ := dayCountIn(c.args[0])
	days, here := l.terms.Market.Calendar, &l.scope.place
	from := l.terms.Product.Start
	if here.Index > 0 {
		from = here.Schedule.Times[here.Index-1]
	}
	if here.Instant == nil {
		return constant(max(days.Accrual(count, from, here.Time), 0)) // Nothing accrues before the start.
	}
	if time, isKnown := here.Instant.Time.Value(); isKnown {
		return constant(max(days.Accrual(count, from, time), 0))
	}
	perYear, isSteady := days.AccrualPerYear(count)
	if !isSteady {
		l.fail(c.callee, `use "act/360" or "act/365", or watch the level on a schedule such as {every: 1bd}`,
			"%s counts whole days on the calendar, and a hit falls between them", calendar.DayCountNames[count])
	}
	return scalar(graph.Exact(kernel.Mul, l.timeOfHit(here.Instant).ref, graph.Const(perYear)))
}
