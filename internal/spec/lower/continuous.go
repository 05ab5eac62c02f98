package lower

import (
	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// monitored is x[continuous]. It reads nothing yet: the reduction that takes it says what to observe.
func (l lowering) monitored(node ast.Node) value {
	if n, ok := node.(*ast.IdentifierNode); ok {
		if name := l.terms.Names[n.Value]; name.Role == terms.IsAsset {
			return value{monitor: &monitor{asset: name.Index}}
		}
		if n.Value == "spots" {
			assets := l.terms.Product.Assets
			return l.listOf(len(assets), func(k int) value { return value{monitor: &monitor{asset: assets[k]}} })
		}
	}
	l.fail(node, "watch the asset and then compute, as in min(S[continuous]) / at(S, 0)",
		"only an asset's own price can be monitored continuously")
	return value{}
}

// extreme is min or max of one argument. Like any series of lists, spots[continuous] gives a list.
func (l lowering) extreme(node ast.Node, name string, v value) value {
	if len(v.list) > 0 && v.list[0].monitor != nil {
		return l.listOf(len(v.list), func(k int) value { return l.extreme(node, name, v.list[k]) })
	}
	if v.monitor == nil {
		return l.reduce(node, name, v)
	}
	if calendar.CompareTimes(l.time(), l.terms.Product.Start) < 0 {
		l.fail(node, "", "continuous monitoring begins at the start, which is after %s", l.label(l.time()))
	}
	reading := terms.Low
	if name == "max" {
		reading = terms.High
	}
	return scalar(l.world.Extreme(v.monitor.asset, reading, l.scope.place.Moment, l.usedAt(node)))
}

func (l lowering) requireUnmonitored(node ast.Node, v value) {
	if v.monitor != nil {
		l.fail(node, "take its extreme first, as in min(S[continuous]) / 100",
			"continuous monitoring serves only min and max of it alone")
	}
}
