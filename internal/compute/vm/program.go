// Package vm runs a graph on blocks of paths: one kernel call for each operation, on registers that
// hold a value for each path of the block.
package vm

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// Block is the number of paths that run together. Twenty registers of this size fit a level 1 cache.
const Block = 256

// Output is a value to hand to the caller. Outputs come at the end of their value's stage, or of
// Stage if that is later, and in their given order within a stage.
type Output struct {
	Value graph.Ref
	Stage int
	// Kept values stay where the visitor saw them until the next block.
	Kept bool
	// Scatter, if set, marks the value as the adjoint of a look-up, which its visitor may give to [Machine.Scatter].
	Scatter *Scatter
}

// Outputs wraps values that may come as soon as they are known.
func Outputs(values ...graph.Ref) []Output {
	outputs := make([]Output, len(values))
	for i, v := range values {
		outputs[i].Value = v
	}
	return outputs
}

// Program is compiled code, safe to share between machines.
type Program struct {
	set       *kernel.Set
	code      []instruction
	chains    []kernel.Offsets
	tiles     []kernel.Tile
	constants []float64
	registers int
	guards    int
	after     []int // after[o] is where the code goes on after output o.
	cost      int

	tables           []*kernel.Table
	cells, fractions int32 // These are the registers of places, if there are tables.

	// tileRows has the tables that each tile's weights come from.
	tileRows [][kernel.TileRows]*kernel.Table
}

// Cost is the work for one path, in additions.
func (p *Program) Cost() int { return p.cost }

// Memory is about what each machine takes, in bytes.
func (p *Program) Memory() int { return 8 * (p.registers*Block + len(p.constants)) }

// action is what an instruction does.
type action uint8

const (
	compute      action = iota // Apply the kernel to x, y and z.
	computeChain               // Compute chain y at offsets x.
	locate                     // Place x on the grid of table y.
	gather                     // Read table y at those places.
	mix                        // Compute tile x, of which y rows are read.
	draw                       // Draw normals.
	fetch                      // Ask the caller for column x.
	emit                       // Hand dst to the caller as output x.
	test                       // Note in guard x whether dst is set on any path.
	idle                       // Do nothing but count stages.
)

// instruction is one step of a program, in 32 bytes. Its operands are offsets into a machine's memory, where
// registers start at 0 and constants lie below that.
type instruction struct {
	kernel       kernel.Func
	dst, x, y, z int32
	guard        int32 // If this is positive, the instruction is skipped unless that guard is set.
	action       action
	// Only Disassemble reads the last two fields, which fill what would be padding.
	op      kernel.Op
	advance uint16 // This is the instruction's stage less that of the one before.
}
