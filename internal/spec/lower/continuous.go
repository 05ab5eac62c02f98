package lower

import (
	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// monitor is an asset's price at all times in a window.
type monitor struct {
	asset  int // in the market
	window terms.Window
}

// readingsOverTime has the functions that take a monitor, and what each asks of the path.
var readingsOverTime = map[string]terms.Reading{
	"min": terms.Low, "max": terms.High, "mean": terms.Integral, "geomean": terms.LogIntegral,
}

// windowIn is the window between the brackets of x[…], if one stands there.
func (c *Compiler) windowIn(n *ast.MemberNode) (terms.Window, bool) {
	if schedule := c.scheduleNamed(n.Property); schedule != nil && schedule.Window != nil {
		return *schedule.Window, true
	}
	return c.terms.Product.Life(), isContinuous(n.Property)
}

// monitored is x[window]. It reads nothing yet: the reduction that takes it says what to observe.
func (l lowering) monitored(node ast.Node, window terms.Window) value {
	watch := func(asset int) value { return value{monitor: &monitor{asset: asset, window: window}} }
	if n, ok := node.(*ast.IdentifierNode); ok {
		if name := l.terms.Names[n.Value]; name.Role == terms.IsAsset {
			return watch(name.Index)
		}
		if n.Value == "spots" {
			assets := l.terms.Product.Assets
			return l.listOf(len(assets), func(k int) value { return watch(assets[k]) })
		}
	}
	l.fail(node, "watch the asset and then compute, as in min(S[continuous]) / at(S, 0); "+
		"or use a schedule such as {every: 1d}", "only an asset's own price can be monitored continuously")
	return value{}
}

// isMonitored reports whether a value is a monitor, or a list of them.
func (v value) isMonitored() bool {
	return v.monitor != nil || len(v.list) > 0 && v.list[0].monitor != nil
}

// overTime reduces a monitor. Like any series of lists, spots[continuous] gives a list.
func (l lowering) overTime(node ast.Node, reading terms.Reading, v value) value {
	if v.list != nil {
		return l.listOf(len(v.list), func(k int) value { return l.overTime(node, reading, v.list[k]) })
	}
	place := l.scope.place
	switch {
	case v.monitor == nil:
		l.fail(node, "reduce each of them on its own", "this list mixes continuous monitoring with other values")
	case calendar.CompareTimes(place.Time, v.monitor.window.From) < 0:
		l.fail(node, "", "continuous monitoring begins %s, which is after %s",
			l.beginning(v.monitor.window), l.label(place.Time))
	}
	asset, window := v.monitor.asset, v.monitor.window
	if place.Instant != nil && calendar.CompareTimes(place.Time, window.To) < 0 {
		return scalar(l.upToHit(node, reading, *v.monitor))
	}
	until := place.Moment
	if calendar.CompareTimes(until.Time, window.To) > 0 {
		until = terms.Moment{Time: window.To}
	}
	if reading.IsIntegral() && calendar.CompareTimes(until.Time, window.From) == 0 {
		return scalar(l.world.Price(asset, terms.Place{Moment: until, Live: place.Live}, l.usedAt(node)))
	}
	total := l.world.Monitored(asset, reading, window, until, l.usedAt(node))
	if reading.IsExtreme() {
		return scalar(total)
	}
	return scalar(averageOf(reading, total, graph.Const(until.Time-window.From)))
}

// averageOf is the arithmetic or geometric mean that has an integral over some length of time.
func averageOf(reading terms.Reading, integral, length graph.Ref) graph.Ref {
	mean := graph.Exact(kernel.Div, integral, length)
	if reading == terms.LogIntegral {
		return graph.Exp(mean)
	}
	return mean
}

// upToHit reduces a monitor at an instant within its window.
func (l lowering) upToHit(node ast.Node, reading terms.Reading, m monitor) graph.Ref {
	instant := l.scope.place.Instant
	instant.Reads(&terms.Schedule{Window: &m.window})
	before := l.world.Monitored(m.asset, reading, m.window, l.scope.place.Moment, l.usedAt(node))
	total := reading.Extend(before, instant.Monitored(m.asset, reading))
	if reading.IsExtreme() {
		return total
	}
	length := graph.Exact(kernel.Sub, instant.Time, graph.Const(m.window.From))
	hasLength := graph.Less(graph.Const(calendar.Tolerance), length)
	return graph.Select(hasLength, averageOf(reading, total, length), instant.Price(m.asset))
}

func (l lowering) beginning(window terms.Window) string {
	if window.From == l.terms.Product.Start {
		return "at the start"
	}
	return "on " + l.label(window.From)
}

func (l lowering) requireUnmonitored(node ast.Node, v value) {
	if v.monitor != nil {
		l.fail(node, "reduce it first, as in min(S[continuous]) / 100",
			"continuous monitoring serves only min, max, mean and geomean of it alone")
	}
}

// timeOfHit is t at an instant.
func (l lowering) timeOfHit(instant *terms.Instant) value {
	if time, isKnown := instant.Time.Value(); isKnown {
		return constant(l.sinceStart(time))
	}
	return scalar(graph.Exact(kernel.Sub, instant.Time, graph.Const(l.terms.Product.Start)))
}
