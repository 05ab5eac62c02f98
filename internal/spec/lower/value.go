package lower

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
)

// value is what an expression gives: a number, a list, a series so far, or an asset under continuous monitoring.
// It is the number in ref unless one of the other fields is set.
type value struct {
	ref     graph.Ref
	list    []value
	view    *view
	monitor *monitor
	isRange bool // the list was written a..b
}

func scalar(r graph.Ref) value { return value{ref: r} }
func constant(x float64) value { return scalar(graph.Const(x)) }

func (v value) isScalar() bool { return v.list == nil && v.view == nil && v.monitor == nil }

func (l lowering) listOf(n int, item func(int) value) value {
	l.spend(n)
	items := make([]value, n)
	for k := range items {
		items[k] = item(k)
	}
	return value{list: items}
}

// number requires a value to be one number.
func (l lowering) number(node ast.Node, v value) graph.Ref {
	l.requireUnmonitored(node, v)
	switch {
	case v.view != nil:
		l.fail(node, "reduce it with mean, sum, min or max", "expected one number, but this is a series")
	case v.list != nil:
		l.fail(node, "reduce it with mean, sum, min or max, or pick an element",
			"expected one number, but this is a list of %d", len(v.list))
	}
	return v.ref
}

// length requires a value to be a list or a series, and counts its elements.
func (l lowering) length(node ast.Node, v value) int {
	l.requireUnmonitored(node, v)
	switch {
	case v.view != nil:
		return v.view.length()
	case v.list == nil:
		l.fail(node, "for its values over time, write x[schedule]; to compare two values, give both, as in max(x, 0)",
			"expected a list or a series, but this is one number")
	}
	return len(v.list)
}

func (v value) item(k int) value {
	if v.view != nil {
		return v.view.item(k)
	}
	return v.list[k]
}

func (l lowering) items(node ast.Node, v value) []value {
	return l.listOf(l.length(node, v), v.item).list
}

// elementwise computes one number from one number of each operand.
type elementwise func(operands []graph.Ref) graph.Ref

// each applies f element by element. The name tells this f from any other, so that equal series can be shared.
func (l lowering) each(node ast.Node, name string, f elementwise, operands ...value) value {
	l.spend(1)
	// The result takes its shape from the first series among the operands, or else from the first list.
	var shape *value
	for i := range operands {
		operand := &operands[i]
		l.requireUnmonitored(node, *operand)
		if !operand.isScalar() && (shape == nil || shape.view == nil && operand.view != nil) {
			shape = operand
		}
	}
	if shape != nil {
		return l.broadcast(node, name, f, *shape, slices.Clone(operands))
	}
	l.operands = l.operands[:0]
	for i := range operands {
		l.operands = append(l.operands, operands[i].ref)
	}
	return scalar(f(l.operands))
}

// broadcast is each where some operand, the shape, has elements. A number goes whole with every element. So does a
// list with each date's list, as in spots[dates] / at(spots, 0); against a series of numbers, it pairs off by date.
//
// If all that pair off are series on the same date, the result is a series too. Later dates then share it, and a
// reduction of it is a running total. Otherwise the result is a list.
func (l lowering) broadcast(node ast.Node, name string, f elementwise, shape value, operands []value) value {
	count := l.length(node, shape)
	isSeriesOfLists := shape.view != nil && (count == 0 || shape.item(0).list != nil)
	goesWhole := func(v value) bool { return v.isScalar() || v.list != nil && isSeriesOfLists }
	applyTo := func(elementOf func(value) value) value {
		elements := append(make([]value, 0, 3), operands...) // Room for three stays on the stack.
		for i, operand := range operands {
			if !goesWhole(operand) {
				elements[i] = elementOf(operand)
			}
		}
		return l.each(node, name, f, elements...)
	}

	allSeries := shape.view != nil
	for _, operand := range operands {
		if goesWhole(operand) {
			continue
		}
		if other := l.length(node, operand); other != count {
			l.fail(node, "", "on %s one side has %d elements and the other %d", l.label(l.time()), count, other)
		}
		allSeries = allSeries && operand.view != nil && operand.view.past == shape.view.past
	}
	if !allSeries {
		return l.listOf(count, func(k int) value { return applyTo(func(v value) value { return v.item(k) }) })
	}

	key := seriesKey{operands: string(appendIdentity([]byte(name), onAnyDate, operands...))}
	derived := &view{past: shape.view.past}
	derived.series = l.sharedSeries(key, func(k int) value {
		return applyTo(func(v value) value { return v.view.series.element(k) })
	})
	if shape.view.today != nil {
		derived.today = new(applyTo(func(v value) value { return *v.view.today }))
	}
	return value{view: derived}
}

// seriesIdentity says when two views of one series count as the same value.
type seriesIdentity int

const (
	onAnyDate seriesIdentity = iota
	onTheSameDate
)

// appendIdentity appends bytes that differ for values that may differ.
func appendIdentity(key []byte, same seriesIdentity, values ...value) []byte {
	for _, v := range values {
		kind, word := v.ref.Identity()
		key = append(key, byte(kind))
		key = binary.AppendUvarint(key, word)
		switch {
		case v.monitor != nil:
			key = append(key, '@')
			key = binary.AppendUvarint(key, uint64(v.monitor.asset))
			key = binary.AppendUvarint(key, math.Float64bits(v.monitor.window.From))
			key = binary.AppendUvarint(key, math.Float64bits(v.monitor.window.To))
		case v.list != nil:
			key = append(key, '[')
			key = appendIdentity(key, onTheSameDate, v.list...)
			key = append(key, ']')
		case v.view != nil:
			key = v.view.appendIdentity(key, same)
		}
		key = append(key, ';')
	}
	return key
}

func (v *view) appendIdentity(key []byte, same seriesIdentity) []byte {
	key = append(key, '~')
	key = binary.AppendUvarint(key, uint64(v.series.id))
	if same == onAnyDate {
		return key
	}
	key = binary.AppendUvarint(key, uint64(v.past))
	if v.today != nil {
		key = append(key, '+')
		key = appendIdentity(key, onTheSameDate, *v.today)
	}
	return key
}
