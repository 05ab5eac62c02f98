package kernel

import (
	"fmt"
	"math"
	"slices"
)

// maxEntries keeps a cell's number within the 32 bits that the kernels read.
const maxEntries = 1 << 30

// LocateCost is the cost of placing one value on a grid.
const LocateCost = 3

// Grid is equally spaced points. The kernels read its fields by their order.
type Grid struct {
	from  float64
	scale float64 // This is the number of cells in a unit of x.
	last  float64 // This is the number of the last point, counting from 0.
}

// Table is a function that is linear between the points of a grid, and flat outside it. It never changes.
type Table struct {
	grid Grid
	to   float64
	// ends is the values with the first and the last repeated, so that what lies outside the grid is two more cells
	// like any other. Cell c runs from ends[c] to ends[c+1].
	ends []float64
}

// NewTable copies the values of a function at equally spaced points, of which the first is from and the last to.
func NewTable(from, to float64, values []float64) (*Table, error) {
	if len(values) < 2 || len(values) > maxEntries {
		return nil, fmt.Errorf("a table needs from 2 to %d values, not %d", maxEntries, len(values))
	}
	last := float64(len(values) - 1)
	scale := last / (to - from)
	if !(scale > 0) || math.IsInf(scale, 0) {
		return nil, fmt.Errorf("a table needs a finite range that rises, not one from %g to %g", from, to)
	}
	if i := slices.IndexFunc(values, func(y float64) bool { return math.IsNaN(y) || math.IsInf(y, 0) }); i >= 0 {
		return nil, fmt.Errorf("a table needs finite values, but the one at index %d is %g", i, values[i])
	}
	ends := slices.Concat(values[:1], values, values[len(values)-1:])
	return &Table{grid: Grid{from: from, scale: scale, last: last}, to: to, ends: ends}, nil
}

// Grid is equal for tables that can share a call of Locate.
func (t *Table) Grid() Grid { return t.grid }

// Range is the first and the last point.
func (t *Table) Range() (from, to float64) { return t.grid.from, t.to }

// Len is the number of values.
func (t *Table) Len() int { return len(t.ends) - 2 }

// At is the value at a point of the grid, counted from 0.
func (t *Table) At(point int) float64 { return t.ends[point+1] }

// Eval computes LookUp or Slope at one number, with the bits that the kernels give.
func (t *Table) Eval(op Op, x float64) float64 {
	var result, fraction, cell float64
	goLocate(&fraction, &x, &t.grid.from, &cell, 1)
	if op == Slope {
		goSlope(&result, &fraction, &cell, &t.ends[0], &t.grid.from, nil, 1)
	} else {
		goLookUp(&result, &fraction, &cell, &t.ends[0], &t.grid.from, nil, 1)
	}
	return result
}

// Cell numbers the straight piece that x lies on, from 0 for all that is below the grid.
func (t *Table) Cell(x float64) int {
	var fraction, cell float64
	goLocate(&fraction, &x, &t.grid.from, &cell, 1)
	return cellNumber(cell)
}

func cellNumber(word float64) int { return int(uint32(math.Float64bits(word))) }

// Places is where some values lie on a grid. Both slices have one length, a multiple of Granule.
type Places struct {
	Cells     []float64 // The low half of each word is the number of a cell.
	Fractions []float64 // Each is how far through its cell a value lies, or NaN if the value is.
}

// Locate places x on a table's grid.
func (s *Set) Locate(dst Places, t *Table, x []float64) {
	n := whole(x)
	s.locate(&dst.Fractions[:n][0], &x[0], &t.grid.from, &dst.Cells[:n][0], n)
}

// Gather computes LookUp or Slope. It checks no bounds, so the places must be what Locate gave for the table's grid.
func (s *Set) Gather(op Op, dst []float64, t *Table, at Places) {
	gather := s.lookUp
	if op == Slope {
		gather = s.slope
	}
	n := whole(dst)
	gather(&dst[0], &at.Fractions[:n][0], &at.Cells[:n][0], &t.ends[0], &t.grid.from, nil, n)
}
