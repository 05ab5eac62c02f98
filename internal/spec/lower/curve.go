package lower

import (
	"maps"
	"math"
	"slices"

	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// This file has discount and forward, which read the curves as they stand on a date. A bond is observed even where
// rates are fixed, so that a Greek can move it without compiling the contract again.

// curve checks a call of discount or forward, and returns the arguments that are left to check.
func (k checker) curve(c call) []ast.Node {
	if k.formula != nil {
		k.fault(c.callee, "", "a process's expressions have no dates")
		return nil
	}
	if _, _, found := k.assetsNamed(c.args[0]); c.name == "forward" && !found {
		k.fault(c.args[0], builtins["forward"].usage, "forward needs the name of an asset, or spots")
		return nil
	}
	last := len(c.args) - 1
	schedule := k.scheduleNamed(c.args[last])
	if schedule == nil {
		return c.args
	}
	k.used[c.args[last].String()] = true
	if schedule.Window != nil {
		k.fault(c.args[last], "give it a schedule such as {every: 1y}", "%s needs dates, and this is a window", c.name)
	}
	return c.args[:last]
}

// overMaturities applies f to a time, to each of a list of them, or to a schedule's dates after this one.
func (l lowering) overMaturities(c call, f func(maturity float64) value) value {
	when := c.args[len(c.args)-1]
	schedule := l.scheduleNamed(when)
	if schedule == nil {
		times := l.eval(when)
		if times.list == nil {
			return f(l.maturity(c, when, times))
		}
		return l.listOf(len(times.list), func(k int) value { return f(l.maturity(c, when, times.list[k])) })
	}
	if instant := l.scope.place.Instant; instant != nil {
		instant.Reads(schedule)
	}
	l.curveSchedules[schedule] = true
	later := schedule.Times
	for len(later) > 0 && !l.isStillToCome(later[0]) {
		later = later[1:]
	}
	return l.listOf(len(later), func(k int) value { return f(later[k]) })
}

// CurveDates lists, in no order, the dates of the schedules that discount or forward has read since Begin. On each of
// them their lists lose an element, so a value can jump there.
func (c *Compiler) CurveDates() (times []float64) {
	for schedule := range c.curveSchedules {
		times = append(times, schedule.Times...)
	}
	return times
}

// isStillToCome reports whether what happens on a date has yet to happen.
func (l lowering) isStillToCome(time float64) bool {
	return l.scope.place.Compare(terms.Moment{Time: time}) < 0
}

// maturity reads a time as at does, which must not have passed.
func (l lowering) maturity(c call, node ast.Node, v value) float64 {
	time := l.knownTime(node, v, "write years since the start, or a tenor or date in quotes; at a hit, t is not known in advance")
	if calendar.CompareTimes(time, l.time()) < 0 {
		l.fail(node, "times count from the start, so write t + 0.5 for half a year on",
			"on %s, %s is asked for %s, which has passed", l.label(l.time()), c.name, l.label(time))
	}
	return time
}

// bond is the price of 1 paid at a maturity, in the pricing currency.
func (l lowering) bond(node ast.Node, maturity float64) value {
	place := &l.scope.place
	switch {
	case place.Instant != nil:
		return scalar(place.Instant.Offered(terms.BondName(maturity)))
	case calendar.CompareTimes(maturity, place.Time) == 0:
		return constant(1)
	case l.isLiveToday():
		return scalar(l.world.Offered(terms.LiveBondName(maturity), place.Moment, l.usedAt(node)))
	}
	return scalar(l.world.Offered(terms.BondName(maturity), place.Moment, l.usedAt(node)))
}

// isLiveToday reports whether the expression belongs to a right that is offered today.
func (l lowering) isLiveToday() bool {
	return l.scope.place.Live && calendar.CompareTimes(l.time(), 0) == 0
}

// noteClock records that the expression has read something that changes with its date alone.
func (l lowering) noteClock() { l.readsClock = l.readsClock || l.isLiveToday() }

// ExerciseReadsClock reports whether, since Begin, a right that is offered today has read t, accrual or forward.
func (c *Compiler) ExerciseReadsClock() bool { return c.readsClock }

func (l lowering) discount(c call) value {
	return l.overMaturities(c, func(maturity float64) value { return l.bond(c.callee, maturity) })
}

func (l lowering) forward(c call) value {
	if l.scope.place.Instant != nil {
		l.fail(c.callee, "watch the level on a schedule such as {every: 1bd}", "forward needs a date, and a hit falls between them")
	}
	l.noteClock()
	assets, isList, _ := l.assetsNamed(c.args[0])
	return l.overMaturities(c, func(maturity float64) value {
		if !isList {
			return l.forwardOf(c.callee, assets[0], maturity)
		}
		return l.listOf(len(assets), func(k int) value { return l.forwardOf(c.callee, assets[k], maturity) })
	})
}

// forwardOf is the cost of owning an asset at a maturity, over the bond for that time. Both are in its own currency.
func (l lowering) forwardOf(node ast.Node, index int, maturity float64) value {
	m := &l.terms.Market
	asset := &m.Assets[index]
	bond := func(time float64) graph.Ref {
		// Today's curves say nothing of a past date, for which the pricing currency's bond is refused.
		if asset.Currency == "" || calendar.CompareTimes(l.time(), 0) < 0 {
			return l.bond(node, time).ref
		}
		return graph.Const(math.Exp(-m.RateOf(asset).Accrued(l.time(), time)))
	}
	lessYield := func(amount graph.Ref, from float64) graph.Ref {
		return graph.Exact(kernel.Mul, amount, graph.Const(math.Exp(-asset.Yield.Accrued(from, maturity))))
	}
	cost := lessYield(l.price(node, index).ref, l.time())
	paid := 0.0 // This is the sum of the dividends from today on.
	takesDividends := false
	for _, dividend := range asset.Dividends {
		if calendar.CompareTimes(dividend.Time, 0) <= 0 || calendar.CompareTimes(dividend.Time, maturity) > 0 {
			continue
		}
		paid += dividend.Amount
		if !l.isStillToCome(dividend.Time) {
			continue
		}
		l.spend(1)
		present := graph.Exact(kernel.Mul, bond(dividend.Time), graph.Const(dividend.Amount))
		cost = graph.Exact(kernel.Sub, cost, lessYield(present, dividend.Time))
		takesDividends = true
		if paid > asset.Spot*math.Exp(-plausibleFall*math.Sqrt(dividend.Time)) {
			l.uncovered[asset.Name] = true
		}
	}
	if takesDividends { // An asset pays no more than it is worth.
		cost = graph.Max(cost, graph.Const(0))
	}
	return scalar(graph.Exact(kernel.Div, cost, bond(maturity)))
}

// plausibleFall is how far a log price may well fall in a year: two deviations at a vol of 50%. It is a round figure,
// and a larger one would warn of forwards that are all but exact.
const plausibleFall = 1.0

// Warnings names the assets whose forwards, since Begin, took off dividends that their prices may not cover. The chance
// of that is worth a put, which only the process could price.
func (c *Compiler) Warnings() (warnings []string) {
	for _, name := range slices.Sorted(maps.Keys(c.uncovered)) {
		warnings = append(warnings, "the price of "+name+" may fall too low to cover its dividends, and forward does not "+
			"allow for that chance, so it is below the mean of the simulated price; give distant dividends as a yield")
	}
	return warnings
}
