package lower

import (
	"encoding/binary"
	"slices"

	"github.com/expr-lang/expr/ast"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
)

// value is a number, a list, a series so far, or an asset under continuous watch.
type value struct {
	ref     graph.Ref
	list    []value
	view    *view
	watched int // the asset's index plus one
}

func scalar(r graph.Ref) value { return value{ref: r} }
func constant(x float64) value { return scalar(graph.Const(x)) }
func list(items []value) value { return value{list: append([]value{}, items...)} }

func (v value) isScalar() bool { return v.list == nil && v.view == nil && v.watched == 0 }

// spend bounds the work on constants and repeats, which the graph's own limit does not see.
func (c *Compiler) spend(work int) {
	if c.work += work; c.work > graph.MaxNodes {
		panic(graph.ErrTooManyNodes)
	}
}

func (l lowering) listOf(n int, item func(int) value) value {
	l.spend(n)
	items := make([]value, n)
	for k := range items {
		items[k] = item(k)
	}
	return value{list: items}
}

func (l lowering) number(node ast.Node, v value) graph.Ref {
	l.requireUnwatched(node, v)
	switch {
	case v.view != nil:
		l.fail(node, "reduce it with mean, sum, min or max", "expected one number, but this is a series")
	case v.list != nil:
		l.fail(node, "reduce it with mean, sum, min or max, or pick an element", "expected one number, but this is a list of %d", len(v.list))
	}
	return v.ref
}

func (l lowering) requireUnwatched(node ast.Node, v value) {
	if v.watched > 0 {
		l.fail(node, "take its extreme first, as in min(S[continuous]) / 100", "continuous monitoring serves only min and max of it alone")
	}
}

func (l lowering) length(node ast.Node, v value) int {
	l.requireUnwatched(node, v)
	switch {
	case v.view != nil:
		return v.view.length()
	case v.list == nil:
		l.fail(node, "for its values over time, write x[schedule]; to compare two values, give both, as in max(x, 0)", "expected a list or a series, but this is one number")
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

// each applies f element by element. The name tells this f from any other.
func (l lowering) each(node ast.Node, name string, f func([]graph.Ref) graph.Ref, operands ...value) value {
	l.spend(1)
	var shaped *value
	for i := range operands {
		l.requireUnwatched(node, operands[i])
		if !operands[i].isScalar() && (shaped == nil || shaped.view == nil && operands[i].view != nil) {
			shaped = &operands[i]
		}
	}
	if shaped == nil {
		l.operands = l.operands[:0]
		for i := range operands {
			l.operands = append(l.operands, operands[i].ref)
		}
		return scalar(f(l.operands))
	}
	return l.broadcast(node, name, f, *shaped, slices.Clone(operands))
}

// broadcast is each where some operand, the shaped one, has elements.
func (l lowering) broadcast(node ast.Node, name string, f func([]graph.Ref) graph.Ref, shaped value, operands []value) value {
	// A list goes whole with each date's list, as in spots[dates] / at(spots, 0); against a series of
	// numbers, it pairs off by date.
	count := l.length(node, shaped)
	perDate := shaped.view != nil && (count == 0 || shaped.item(0).list != nil)
	whole := func(v value) bool { return v.isScalar() || v.list != nil && perDate }
	pick := func(item func(value) value) value {
		picked := append(make([]value, 0, 3), operands...)
		for i, operand := range operands {
			if !whole(operand) {
				picked[i] = item(operand)
			}
		}
		return l.each(node, name, f, picked...)
	}
	aligned := shaped.view != nil
	for _, operand := range operands {
		if whole(operand) {
			continue
		}
		if other := l.length(node, operand); other != count {
			l.fail(node, "", "on %s one side has %d elements and the other %d", l.label(l.at.Time), count, other)
		}
		aligned = aligned && operand.view != nil && operand.view.past == shaped.view.past
	}
	if !aligned {
		return l.listOf(count, func(k int) value { return pick(func(v value) value { return v.item(k) }) })
	}
	derived := &view{past: shaped.view.past}
	derived.series = l.sharedSeries(seriesKey{operands: string(identify([]byte(name), false, operands...))}, func(k int) value {
		return pick(func(v value) value { return v.view.element(k) })
	})
	if shaped.view.today != nil {
		derived.today = new(pick(func(v value) value { return *v.view.today }))
	}
	return value{view: derived}
}

// identify appends bytes that differ for values that may differ. Unless soFar is set, a series counts
// as the same on every date.
func identify(key []byte, soFar bool, values ...value) []byte {
	for _, v := range values {
		kind, word := v.ref.Identity()
		key = binary.AppendUvarint(binary.AppendUvarint(append(key, byte(kind)), word), uint64(v.watched))
		switch {
		case v.list != nil:
			key = append(identify(append(key, '['), true, v.list...), ']')
		case v.view != nil:
			key = binary.AppendUvarint(append(key, '~'), uint64(v.view.id))
			if soFar {
				key = binary.AppendUvarint(key, uint64(v.view.past))
			}
			if soFar && v.view.today != nil {
				key = identify(append(key, '+'), true, *v.view.today)
			}
		}
		key = append(key, ';')
	}
	return key
}
