package main

import (
	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Mix has a loop over its sources inside the loop over the elements, which a flow cannot describe. It is the inner
// kernel of a matrix product: a tile of sums, a few rows by a few registers of elements, stays in registers while
// the sources go by.

// tileRows is repeated by package kernel.
const tileRows = 6

const mixParameters = "(memory, weights *float64, sources, targets *int32, count, n int)"

// tile numbers the registers of Mix: the sums, then the elements of one source, then its weights.
type tile struct {
	across int // So many registers of elements are in a row.
}

// tile is as wide as leaves an eighth of the registers for the weights.
func (set instructionSet) tile() tile { return tile{across: set.registers / (tileRows + 2)} }

func (t tile) sum(row, column int) int { return row*t.across + column }
func (t tile) source(column int) int   { return t.sum(tileRows, column) }
func (t tile) weight(k int) int        { return t.sum(tileRows+1, k%t.across) }

// assembleMix prints Mix for an x86 set.
func assembleMix(set instructionSet) {
	build.TEXT(set.name+"Mix", attr.NOSPLIT, "func"+mixParameters)
	build.Pragma("noescape")
	parameter := func(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }
	memory, weights := parameter("memory"), parameter("weights")
	sources, targets := parameter("sources"), parameter("targets")
	count, left := parameter("count"), parameter("n")
	k, weight, vector := build.GP64(), build.GP64(), build.GP64()
	t := set.tile()
	elements := func(column int) operand.Mem {
		return operand.Mem{Base: memory, Index: vector, Scale: 8, Disp: 8 * set.width * column}
	}

	build.Label("tile")
	for r := range tileRows * t.across {
		build.VXORPD(set.vector(r), set.vector(r), set.vector(r))
	}
	build.XORQ(k, k)
	build.MOVQ(weights, weight)

	build.Label("source")
	build.MOVLQSX(operand.Mem{Base: sources, Index: k, Scale: 4}, vector)
	for column := range t.across {
		build.VMOVUPD(elements(column), set.vector(t.source(column)))
	}
	for row := range tileRows {
		by := set.vector(t.weight(row))
		build.VBROADCASTSD(operand.Mem{Base: weight, Disp: 8 * row}, by)
		for column := range t.across {
			build.VFMADD231PD(by, set.vector(t.source(column)), set.vector(t.sum(row, column)))
		}
	}
	build.ADDQ(operand.U8(8*tileRows), weight)
	build.INCQ(k)
	build.CMPQ(k, count)
	build.JL(operand.LabelRef("source"))

	for row := range tileRows {
		build.MOVLQSX(operand.Mem{Base: targets, Disp: 4 * row}, vector)
		for column := range t.across {
			build.VMOVUPD(set.vector(t.sum(row, column)), elements(column))
		}
	}
	build.ADDQ(operand.U32(8*set.width*t.across), memory)
	build.SUBQ(operand.U32(set.width*t.across), left)
	build.JG(operand.LabelRef("tile"))
	build.VZEROUPPER()
	build.RET()
}
