package graph

import (
	"encoding/binary"
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// Parts is a cone taken apart into its shape and its numbers. Two cones of one shape have the same operations on the
// same operands, in the same order and stages.
type Parts struct {
	// Shape is only to be compared, and added to.
	Shape []byte
	// Constants has one for each operand that is a constant, and then for each root that is. Were equal ones merged, the
	// shape would turn on which of them happen to be equal.
	Constants []float64
	// Tables are in the order of their first use.
	Tables []*kernel.Table

	tableIndex map[*kernel.Table]int
	gridIndex  map[kernel.Grid]int
}

// nodeBytes is the most that a node without a table adds to a shape.
const nodeBytes = 20

// Parts takes apart the cone of some roots.
func (c *Cone) Parts(roots []Ref) *Parts {
	p := &Parts{
		Shape:      make([]byte, 0, nodeBytes*(1+c.Len()+len(roots))),
		Constants:  make([]float64, 0, c.Len()),
		tableIndex: map[*kernel.Table]int{},
		gridIndex:  map[kernel.Grid]int{},
	}
	p.Add(c.Len())
	for i, id := range c.ids {
		n := c.g.node(id)
		p.Shape = append(p.Shape, byte(n.kind), byte(n.op), byte(n.traits))
		p.Add(int(n.stage))
		if n.kind != Operation {
			p.Add(int(n.args[0]))
			continue
		}
		for _, operand := range n.args[:n.op.Arity()] {
			place := c.place(operand)
			p.Add(place)
			if place < 0 {
				p.Constants = append(p.Constants, c.g.ref(operand).number())
			}
		}
		if n.op.ReadsTable() {
			p.AddTable(c.At(i).Table())
		}
	}
	p.Add(len(roots))
	for _, root := range roots {
		p.Add(c.Index(root))
		if root.IsConst() {
			p.Constants = append(p.Constants, root.number())
		}
	}
	return p
}

// Add makes a whole number a part of the shape.
func (p *Parts) Add(n int) { p.Shape = binary.LittleEndian.AppendUint32(p.Shape, uint32(n)) }

// AddTable notes a use of a table. The shape has its length, and which others have its grid, but not its entries.
func (p *Parts) AddTable(table *kernel.Table) {
	if index, known := p.tableIndex[table]; known {
		p.Add(index)
		return
	}
	index := len(p.Tables)
	p.tableIndex[table] = index
	p.Tables = append(p.Tables, table)
	if _, known := p.gridIndex[table.Grid()]; !known {
		p.gridIndex[table.Grid()] = index
	}
	p.Add(index)
	p.Add(table.Len())
	p.Add(p.gridIndex[table.Grid()])
}

// MaxBlanked is the most nodes of a cone that Blanked is sure to have room for, with three constants to each.
const MaxBlanked = MaxNodes / 4

// quietNaN is the bits of a NaN whose low half is free to hold a number.
const quietNaN = 0x7ff8 << 48

// Blanked copies the cone of some roots with a blank for each of the Constants of its Parts. A blank is a NaN that
// knows its place among them, so whatever is made from the copy can depend on no constant. The copy is only to be read.
func (c *Cone) Blanked(roots []Ref) (cone *Cone, blanked []Ref) {
	g := new(Graph)
	blanks := uint64(0)
	nextBlank := func() Ref {
		blanks++
		return constantOf(quietNaN | (blanks - 1))
	}
	copies := make([]int32, c.Len())
	for i, id := range c.ids {
		g.tables = c.g.tables
		n := *c.g.node(id)
		for k := 0; n.kind == Operation && k < n.op.Arity(); k++ {
			if place := c.place(n.args[k]); place >= 0 {
				n.args[k] = copies[place]
				continue
			}
			blank := nextBlank()
			n.args[k] = g.add(&node{args: [3]int32{blank.high, blank.id}}).id
		}
		copies[i] = g.add(&n).id
	}
	for _, root := range roots {
		if root.IsConst() {
			blanked = append(blanked, nextBlank())
		} else {
			blanked = append(blanked, Ref{g: g, id: copies[c.Index(root)]})
		}
	}
	return ConeOf(blanked), blanked
}

// PlaceOfBlank is the place among the Constants of the one that a blank stands for. It fails for any other number.
func PlaceOfBlank(x float64) (place int, isBlank bool) {
	bits := math.Float64bits(x)
	return int(uint32(bits)), bits>>32 == quietNaN>>32
}
