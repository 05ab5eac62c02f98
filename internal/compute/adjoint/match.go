package adjoint

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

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
