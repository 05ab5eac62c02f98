package adjoint

import (
	"slices"

	"gonum.org/v1/gonum/floats"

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

// Jacobian has a row for each input, of the derivatives of a target's constants and table entries by that input.
// Once its rows are added it is only read, and may be shared.
type Jacobian struct {
	base *layout
	rows []row
}

// row keeps only the stretches of slots that move.
type row []stretch

type stretch struct {
	first  int
	slopes []float64
}

// NewJacobian has no rows yet.
func NewJacobian(base *Target) *Jacobian { return &Jacobian{base: newLayout(base)} }

// Rows is the number of inputs.
func (j *Jacobian) Rows() int { return len(j.rows) }

// Moves reports whether an input moves anything.
func (j *Jacobian) Moves(input int) bool { return len(j.rows[input]) > 0 }

// MovesTable reports whether an input moves any table.
func (j *Jacobian) MovesTable(input int) (moves bool) {
	j.rows[input].each(func(slot int, _ float64) { moves = moves || slot >= len(j.base.constants) })
	return moves
}

// Row is one input's part of a Jacobian.
type Row struct{ stretches row }

// Add makes a row that of the next input. The zero Row moves nothing.
func (j *Jacobian) Add(r Row) {
	padded := slices.Clone(r.stretches)
	for k, s := range padded {
		if len(s.slopes) >= shortestPadded {
			padded[k].slopes = make([]float64, (len(s.slopes)+kernel.Granule-1)&^(kernel.Granule-1))
			copy(padded[k].slopes, s.slopes)
		}
	}
	j.rows = append(j.rows, padded)
}

// A stretch of at least this length is padded with zeros, so that a kernel can take it whole.
const shortestPadded = kernel.Granule / 2

// Difference finds an input's row from the target that is built when it has moved by a small step. It reports false if
// that target differs in more than its constants and tables. It is safe for concurrent use.
func (j *Jacobian) Difference(moved *Target, step float64) (Row, bool) {
	l := j.base
	m := matcher{
		base: l, images: make([]graph.Ref, l.cone.Len()), changes: make([]float64, l.slots()),
		seen: make([]bool, len(l.constants)), tables: make([]*kernel.Table, len(l.tables)),
	}
	if !m.match(moved) {
		return Row{}, false
	}
	return Row{stretchesOf(m.changes, step)}, true
}

// stretchesOf turns changes into slopes. A few zeros do not end a stretch, since a long one is the quicker to apply.
func stretchesOf(changes []float64, step float64) (r row) {
	const mostZeros = 16
	for first := 0; first < len(changes); first++ {
		if changes[first] == 0 {
			continue
		}
		last := first
		for next := first + 1; next < len(changes) && next <= last+1+mostZeros; next++ {
			if changes[next] != 0 {
				last = next
			}
		}
		moved := changes[first : last+1]
		r = append(r, stretch{first, floats.ScaleTo(make([]float64, len(moved)), 1/step, moved)})
		first = last
	}
	return r
}

// size counts the entries that are kept.
func (j *Jacobian) size() (size int) {
	for _, r := range j.rows {
		for _, s := range r {
			size += len(s.slopes)
		}
	}
	return size
}

// apply turns derivatives by slot into derivatives by input. A granule of zeros must follow the slots.
func (j *Jacobian) apply(kernels *kernel.Set, bySlot []float64) []float64 {
	partial := new(kernel.Partial)
	byInput := make([]float64, len(j.rows))
	for i, r := range j.rows {
		sum := 0.0
		for _, s := range r {
			from := bySlot[s.first:][:len(s.slopes)]
			if len(from) >= shortestPadded {
				kernels.Dot(partial, s.slopes, from)
				continue
			}
			for k, slope := range s.slopes {
				sum += float64(slope * from[k]) // The conversion forbids a fused multiply-add, which not all machines have.
			}
		}
		byInput[i] = sum + partial.Total()
	}
	return byInput
}

// each calls a function for each slot that an input moves.
func (r row) each(visit func(slot int, slope float64)) {
	for _, s := range r {
		for k, slope := range s.slopes {
			if slope != 0 {
				visit(s.first+k, slope)
			}
		}
	}
}

// Only returns a Jacobian in which the inputs that are not kept move nothing.
func (j *Jacobian) Only(keep func(input int) bool) *Jacobian {
	kept := &Jacobian{base: j.base, rows: make([]row, len(j.rows))}
	for i, r := range j.rows {
		if keep(i) {
			kept.rows[i] = r
		}
	}
	return kept
}
