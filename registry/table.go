package registry

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// Table is a function of one number, given by its values on a uniform grid. It never changes, so unlike a Vec it
// may be kept, and shared between simulations and goroutines. Make one with [NewTable].
type Table struct{ table *kernel.Table }

// NewTable copies the values of a function at equally spaced points, of which the first is from and the last to.
// It panics unless there are at least two values, from is less than to, and all the numbers are finite.
func NewTable(from, to float64, values []float64) Table {
	table, err := kernel.NewTable(from, to, values)
	if err != nil {
		panic(err)
	}
	return Table{table}
}

// LookUp is the table's value at v: linear between its points, flat outside its range, and NaN where v is NaN.
// Look-ups of the same v in tables with the same range and length find their place once, if no other look-up
// comes between them.
func (v Vec) LookUp(t Table) Vec {
	if t.table == nil {
		panic("the table was not made by NewTable")
	}
	return Vec(graph.LookUp(graph.Ref(v), t.table))
}
