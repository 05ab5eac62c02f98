package adjoint

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// layout gives a slot to each distinct constant of a target, and to each entry of its tables. Targets that are built
// alike have the same slots.
type layout struct {
	target *Target
	cone   *graph.Cone
	// operands has the places in the cone of each node's operands, with the complement of its slot for a constant.
	operands  [][3]int32
	constants []float64
	slotOf    map[graph.Ref]int32
	tables    []*kernel.Table
	tableOf   map[*kernel.Table]int
	// firstSlot is that of each table's first entry, and then the number of slots.
	firstSlot []int
}

func newLayout(t *Target) *layout {
	l := &layout{target: t, cone: graph.ConeOf(t.roots()), slotOf: map[graph.Ref]int32{}, tableOf: map[*kernel.Table]int{}}
	l.operands = make([][3]int32, l.cone.Len())
	for i := range l.operands {
		r := l.cone.At(i)
		args, count := r.Args()
		for k, arg := range args[:count] {
			l.operands[i][k] = l.place(arg)
		}
		if _, known := l.tableOf[r.Table()]; r.Table() != nil && !known {
			l.tableOf[r.Table()] = len(l.tables)
			l.tables = append(l.tables, r.Table())
		}
	}
	for _, root := range t.roots() {
		l.place(root)
	}
	l.firstSlot = []int{len(l.constants)}
	for k, table := range l.tables {
		l.firstSlot = append(l.firstSlot, l.firstSlot[k]+table.Len())
	}
	return l
}

// place is a node's place in the cone, or the complement of a constant's slot, which it makes if need be.
func (l *layout) place(r graph.Ref) int32 {
	x, isConst := r.Value()
	if !isConst {
		return int32(l.cone.Index(r))
	}
	slot, known := l.slotOf[r]
	if !known {
		slot = int32(len(l.constants))
		l.slotOf[r] = slot
		l.constants = append(l.constants, x)
	}
	return ^slot
}

func (l *layout) slots() int { return l.firstSlot[len(l.tables)] }

// sizes is the absolute value of each constant, and for each entry of a table the greatest of any in it.
func (l *layout) sizes() (sizes []float64) {
	for _, x := range l.constants {
		sizes = append(sizes, math.Abs(x))
	}
	for _, table := range l.tables {
		greatest := 0.0
		for k := range table.Len() {
			greatest = max(greatest, math.Abs(table.At(k)))
		}
		sizes = append(sizes, slices.Repeat([]float64{greatest}, table.Len())...)
	}
	return sizes
}
