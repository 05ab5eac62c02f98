package kernel

import "unsafe"

// banks is how many sums a cell has, which the paths take in turn. Neighbouring paths often fall in one cell, and with
// a single sum each would wait for the last. More banks are a little quicker, but take more memory.
const banks = 2

// TableAdjoint adds up the derivatives of a result by the values of a table.
type TableAdjoint struct{ cells [][banks]cellSums }

// cellSums adds up the adjoints of the look-ups that fell in a cell, and the part of them that its right end gets.
type cellSums struct{ total, right float64 }

// NewAdjoint returns sums of 0 for each of the table's values.
func (t *Table) NewAdjoint() *TableAdjoint {
	return &TableAdjoint{cells: make([][banks]cellSums, len(t.ends)-1)}
}

// Scatter shares the adjoint of each look-up between the two values that it read, path by path. An adjoint of 0 adds
// nothing, even at a NaN. It checks no bounds, so the places must be what Locate gave for the grid of the sums' table.
func (s *Set) Scatter(sums *TableAdjoint, at Places, adjoints []float64) {
	n := whole(adjoints)
	s.scatter(&sums.cells[0][0].total, &adjoints[0], &at.Fractions[:n][0], &at.Cells[:n][0], n)
}

func goScatter(sums, adjoints, fractions, cells *float64, n int) {
	const cellWords = 2 * banks
	for i := range n {
		adjoint, fraction := *at(adjoints, i), *at(fractions, i)
		cell := (*[banks]cellSums)(unsafe.Pointer(at(sums, cellWords*cellNumber(*at(cells, i)))))
		bank := &cell[i%banks]
		bank.total += adjoint
		bank.right += pick(adjoint != 0, adjoint*fraction, 0)
	}
}

// cell joins the banks of a cell.
func (a *TableAdjoint) cell(index int) (sums cellSums) {
	for _, bank := range a.cells[index] {
		sums.total += bank.total
		sums.right += bank.right
	}
	return sums
}

// Flush adds the sums to dst, which has one element for each of the table's values, and clears them.
func (a *TableAdjoint) Flush(dst []float64) {
	last := len(a.cells) - 2
	dst[0] += a.cell(0).total
	for i := range last {
		cell := a.cell(i + 1)
		dst[i] += cell.total - cell.right
		dst[i+1] += cell.right
	}
	dst[last] += a.cell(last + 1).total
	clear(a.cells)
}
