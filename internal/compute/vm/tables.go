package vm

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// A look-up is two instructions: locate places a value on a grid, and gather reads a table at those places. A program
// keeps two registers for the places, so look-ups of one value on one grid that follow each other, with any other
// arithmetic in between, share one locate.

// Scatter says which look-up an output is the adjoint of.
type Scatter struct {
	At    graph.Ref
	Table *kernel.Table
}

// located is what the registers of places hold at some point of the code.
type located struct {
	value graph.Ref
	grid  kernel.Grid
	stage int   // A machine may be resumed between stages, so no gather trusts the places of an earlier one.
	guard int32 // The places are there only if this guard is set.
}

// serves reports whether the places are sure to be those that are wanted.
func (l located) serves(wanted located) bool {
	sure := l.guard == 0 || l.guard == wanted.guard
	return sure && l.value == wanted.value && l.grid == wanted.grid && l.stage == wanted.stage
}

// tableIndex is a table's place among the program's.
func (c *compiler) tableIndex(table *kernel.Table) int32 {
	p := c.program
	if len(p.tables) == 0 {
		p.cells = c.take()
		p.fractions = c.take()
	}
	index, known := c.tables[table]
	if !known {
		index = int32(len(p.tables))
		c.tables[table] = index
		p.tables = append(p.tables, table)
	}
	return index
}

// locate reads x, writes the code that places it on a table's grid unless it is there, and returns the table's index.
func (c *compiler) locate(x graph.Ref, table *kernel.Table, stage int, guard int32) int32 {
	index := c.tableIndex(table)
	offset := c.readVector(x, stage, false)
	if wanted := (located{value: x, grid: table.Grid(), stage: stage, guard: guard}); !c.located.serves(wanted) {
		c.write(instruction{action: locate, x: offset, y: index, guard: guard}, stage)
		c.program.cost += kernel.LocateCost
		c.located = wanted
	}
	return index
}

// callGather reads the operand of a LookUp or a Slope.
func (c *compiler) callGather(r graph.Ref, guard int32) instruction {
	args, _ := r.Args()
	return instruction{action: gather, op: r.Op(), y: c.locate(args[0], r.Table(), r.Stage(), guard)}
}

// Scatter adds the adjoints of a look-up to sums, which must be for its table. Only the visitor of an output with a
// Scatter may call it, with that output's values.
func (m *Machine) Scatter(sums *kernel.TableAdjoint, adjoints []float64) {
	m.program.set.Scatter(sums, m.places(), adjoints)
}

func (m *Machine) places() kernel.Places {
	return kernel.Places{Cells: m.register(m.program.cells), Fractions: m.register(m.program.fractions)}
}
