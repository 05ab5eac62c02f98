package graph

import "github.com/mcdsl/mcdsl/internal/compute/kernel"

// LookUp is a table's value at x. Tables are told apart by identity, not by their values.
func LookUp(x Ref, table *kernel.Table) Ref { return readTable(kernel.LookUp, x, table) }

// Slope is the derivative of LookUp by x. It is 0 outside the table's range, and at a point of the grid it is that of
// the cell to the right.
func Slope(x Ref, table *kernel.Table) Ref { return readTable(kernel.Slope, x, table) }

func readTable(op kernel.Op, x Ref, table *kernel.Table) Ref {
	if x.IsConst() {
		return Const(table.Eval(op, x.number()))
	}
	g := x.g
	// The index is stored as a negative number, so that it is never taken for the youngest operand.
	return g.intern(node{
		kind: Operation, op: op, traits: x.traits() & finite, stage: max(g.stage, int32(x.Stage())),
		args: [3]int32{x.id, ^g.indexOf(table)},
	})
}

// indexOf is a table's place among the graph's, which it is given if it has none.
func (g *Graph) indexOf(table *kernel.Table) int32 {
	index, known := g.tableIndex[table]
	if !known {
		index = int32(len(g.tables))
		g.tables = append(g.tables, table)
		g.tableIndex[table] = index
	}
	return index
}

// Table is the table that a LookUp, a Slope or a Mix reads, and nil for any other Ref.
func (r Ref) Table() *kernel.Table {
	if !r.Op().ReadsTable() {
		return nil
	}
	return r.g.tables[^r.g.node(r.id).args[1]]
}

// Reapply is r's operation, as Exact applies it, on other operands, which may be of another graph. Code that copies
// nodes must use it, since a look-up is more than its Op and its operands.
func (r Ref) Reapply(operands ...Ref) Ref {
	if r.Op() == kernel.Mix {
		return Mix(operands[0], r.Table())
	}
	if table := r.Table(); table != nil {
		return readTable(r.Op(), operands[0], table)
	}
	return Exact(r.Op(), operands...)
}

// sameOperation reports whether x and y are operations that differ at most in their operands.
func sameOperation(x, y Ref) bool {
	return x.Kind() == Operation && y.Kind() == Operation && x.Op() == y.Op() && x.Table() == y.Table()
}
