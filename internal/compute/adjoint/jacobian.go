package adjoint

import (
	"math"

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
func (j *Jacobian) MovesTable(input int) bool {
	r := j.rows[input]
	return len(r) > 0 && r[len(r)-1].first+len(r[len(r)-1].slopes) > len(j.base.constants)
}

// Row is one input's part of a Jacobian.
type Row struct{ stretches row }

// Add makes a row that of the next input. The zero Row moves nothing.
func (j *Jacobian) Add(r Row) { j.rows = append(j.rows, r.stretches) }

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
	var r row
	for first := 0; first < len(m.changes); first++ {
		end := first
		for end < len(m.changes) && m.changes[end] != 0 {
			end++
		}
		if end > first {
			r = append(r, stretch{first, floats.ScaleTo(make([]float64, end-first), 1/step, m.changes[first:end])})
		}
		first = end
	}
	return Row{r}, true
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

// apply turns derivatives by slot into derivatives by input.
func (j *Jacobian) apply(kernels *kernel.Set, bySlot []float64) []float64 {
	partial := new(kernel.Partial)
	byInput := make([]float64, len(j.rows))
	for i, r := range j.rows {
		sum := 0.0
		for _, s := range r {
			from := bySlot[s.first:][:len(s.slopes)]
			whole := len(s.slopes) &^ (kernel.Granule - 1)
			if whole > 0 {
				kernels.Dot(partial, s.slopes[:whole], from)
			}
			for k := whole; k < len(from); k++ {
				sum += float64(s.slopes[k] * from[k]) // The conversion forbids a fused multiply-add, which not all machines have.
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
			visit(s.first+k, slope)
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

// matcher walks two graphs together from their roots.
type matcher struct {
	base *layout
	// images has the moved graph's node for each of the cone's, once a reader has shown it.
	images  []graph.Ref
	changes []float64 // by slot
	seen    []bool
	tables  []*kernel.Table
}

func (m *matcher) match(moved *Target) bool {
	l := m.base
	roots, movedRoots := l.target.roots(), moved.roots()
	if len(roots) != len(movedRoots) {
		return false
	}
	for k, root := range roots {
		if !m.pair(l.place(root), movedRoots[k]) {
			return false
		}
	}
	for i := l.cone.Len() - 1; i >= 0; i-- {
		r, image := l.cone.At(i), m.images[i]
		if r.Kind() != image.Kind() || r.Op() != image.Op() {
			return false
		}
		if r.Kind() != graph.Operation && !isSameLeaf(r, image) {
			return false
		}
		if r.Op() == kernel.Mix && r.Table().Len() != image.Table().Len() {
			return false
		}
		if table := r.Table(); table != nil && !m.pairTables(l.tableOf[table], image.Table()) {
			return false
		}
		args, count := image.Args()
		for k := range count {
			if !m.pair(l.operands[i][k], args[k]) {
				return false
			}
		}
	}
	return true
}

// isSameLeaf relies on both graphs having made their draws first.
func isSameLeaf(a, b graph.Ref) bool {
	_, x := a.Identity()
	_, y := b.Identity()
	return x == y
}

// lastPlaces is the share of a constant by which rounding alone may change it.
const lastPlaces = 1e-15

// agree reports whether two numbers that belong to a constant differ by far less than any step. A constant may be what
// is left of terms that nearly cancel, and then has their rounding.
func agree(a, b, constant float64) bool {
	const share, cancelled = 1e-10, 1e-13
	return a == b || math.Abs(a-b) <= share*math.Abs(constant)+cancelled
}

// pair notes what an operand has become, and reports whether that fits what is already known.
func (m *matcher) pair(place int32, image graph.Ref) bool {
	y, isConst := image.Value()
	if isConst != (place < 0) {
		return false
	}
	if !isConst {
		// A node that rounding has split in two has images that differ only in their last bits, so either will do.
		if known := m.images[place]; !known.IsConst() {
			return known == image || isAlike(known, image, deepestSplit)
		}
		m.images[place] = image
		return true
	}
	slot := ^place
	x := m.base.constants[slot]
	change := changeOf(x, y)
	if m.seen[slot] {
		return agree(change, m.changes[slot], x)
	}
	m.seen[slot] = true
	m.changes[slot] = change
	return !math.IsNaN(change) && !math.IsInf(change, 0)
}

// deepestSplit bounds the search for the rounding that parts two nodes.
const deepestSplit = 6

// isAlike reports whether two nodes of one graph differ only by the rounding of constants.
func isAlike(a, b graph.Ref, depth int) bool {
	x, xKnown := a.Value()
	y, yKnown := b.Value()
	switch {
	case a == b:
		return true
	case xKnown || yKnown:
		return xKnown && yKnown && agree(x, y, x)
	case depth == 0 || a.Kind() != graph.Operation || a.Op() != b.Op() || a.Table() != b.Table():
		return false
	}
	ofA, count := a.Args()
	ofB, _ := b.Args()
	for k := range count {
		if !isAlike(ofA[k], ofB[k], depth-1) {
			return false
		}
	}
	return true
}

func changeOf(from, to float64) float64 {
	if from == to || math.IsNaN(from) && math.IsNaN(to) || math.Abs(to-from) <= lastPlaces*math.Abs(from) {
		return 0
	}
	return to - from
}

// pairTables notes what a table has become. If its range has moved too, it is read at the old points.
func (m *matcher) pairTables(index int, image *kernel.Table) bool {
	table, first := m.base.tables[index], m.tables[index] == nil
	if m.tables[index] == image {
		return true
	}
	m.tables[index] = image
	if first && image == table {
		return true
	}
	changes := m.changes[m.base.firstSlot[index]:]
	from, to := table.Range()
	sameGrid := table.Grid() == image.Grid()
	for k := range table.Len() {
		var moved float64
		if sameGrid {
			moved = image.At(k)
		} else {
			moved = image.Eval(kernel.LookUp, from+(to-from)*float64(k)/float64(table.Len()-1))
		}
		change := changeOf(table.At(k), moved)
		if first {
			changes[k] = change
		} else if !agree(change, changes[k], moved) {
			return false
		}
	}
	return true
}
