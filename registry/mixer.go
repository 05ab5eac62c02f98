package registry

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// Mixer multiplies shocks by a matrix, as a process does to correlate its normals. It never changes, so make it once
// and use it on every step.
//
// A full matrix runs on a kernel that takes several rows at once. Where each row mostly repeats the one above, as in the
// root of one common correlation, the rows share their partial sums instead, and a step takes linear time.
type Mixer struct {
	rows [][]float64
	// tables has the rows in the kernel's form, if that is the quicker way, with nil for a row that it does not take.
	tables []*kernel.Table
}

// NewMixer copies the rows of a matrix. They may differ in length, as those of a triangular one do.
func NewMixer(rows [][]float64) *Mixer {
	m := new(Mixer)
	for _, row := range rows {
		m.rows = append(m.rows, slices.Clone(row))
	}
	if m.costInTiles() >= m.costBySums() {
		return m
	}
	m.tables = make([]*kernel.Table, len(rows))
	for i, row := range rows {
		// A table refuses a single weight, and any that is not finite. Such a row is added up term by term.
		if table, err := kernel.NewTable(0, 1, row); err == nil {
			m.tables[i] = table
		}
	}
	return m
}

// Mixture is a Mixer's product with some shocks. Like a Vec, it belongs to the call that made it.
type Mixture struct {
	mixer  *Mixer
	shocks []Vec
	// list is the shocks in the kernel's form, if tiled is set.
	list  graph.Ref
	tiled bool
	last  []float64 // This is the row that was last added up term by term.
	sums  []Vec     // sums[k] has the first k terms of last.
}

// Mix applies the matrix to one step's shocks.
func (m *Mixer) Mix(shocks []Vec) *Mixture {
	list, tiled := m.listOf(shocks)
	return &Mixture{mixer: m, shocks: slices.Clone(shocks), list: list, tiled: tiled, sums: make([]Vec, len(shocks)+1)}
}

// Row is the sum of the shocks times the weights of row i, as far as both go. Rows are quickest taken in order.
func (x *Mixture) Row(i int) Vec {
	if x.tiled && x.mixer.tables[i] != nil {
		return Vec(graph.Mix(x.list, x.mixer.tables[i]))
	}
	row := x.mixer.rows[i]
	row = row[:min(len(row), len(x.shocks))]
	for k := sharedLength(row, x.last); k < len(row); k++ {
		x.sums[k+1] = x.sums[k]
		if row[k] != 0 {
			x.sums[k+1] = x.sums[k].Add(x.shocks[k].Scale(row[k]))
		}
	}
	x.last = row
	return x.sums[len(row)]
}

// listOf joins the shocks that some row reads, and reports whether the kernel is to mix them.
func (m *Mixer) listOf(shocks []Vec) (list graph.Ref, tiled bool) {
	if m.tables == nil {
		return graph.Ref{}, false
	}
	longest := 0
	for _, row := range m.rows {
		longest = max(longest, len(row))
	}
	values := make([]graph.Ref, min(longest, len(shocks)))
	for k := range values {
		values[k] = graph.Ref(shocks[k])
	}
	return graph.List(values)
}

// sharedLength is how many weights two rows begin with alike.
func sharedLength(a, b []float64) int {
	k := 0
	for k < min(len(a), len(b)) && a[k] == b[k] {
		k++
	}
	return k
}

// costBySums counts the terms that are neither 0 nor shared with the row above, at one addition each.
func (m *Mixer) costBySums() (cost int) {
	var above []float64
	for _, row := range m.rows {
		for _, weight := range row[sharedLength(row, above):] {
			if weight != 0 {
				cost++
			}
		}
		above = row
	}
	return cost
}

// costInTiles counts each tile as full, and as long as its longest row.
func (m *Mixer) costInTiles() int {
	lengths := make([]int, len(m.rows))
	for i, row := range m.rows {
		lengths[i] = len(row)
	}
	slices.Sort(lengths)
	terms := 0
	for i := len(lengths) - 1; i >= 0; i -= kernel.TileRows {
		terms += kernel.TileRows * lengths[i]
	}
	return len(m.rows) + terms/kernel.MixesPerAddition
}
