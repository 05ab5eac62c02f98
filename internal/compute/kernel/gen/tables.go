package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// A look-up takes two kernels. One locates each x on a grid, and serves all the tables on that grid. The other
// gathers a table's entries at both ends of each cell, and interpolates. Passing the cells through memory lets the
// second read them straight into general registers, and keeps both chains of dependence short.

// The words of a kernel.Grid.
const (
	gridFrom = iota
	gridScale
	gridLast
)

// integerShift is a number whose sum with a small whole number has that number in its low bits.
const integerShift = 1 << 52

// locate places x on the grid at y. It writes the cell to the low half of a word in z, and the fraction of the way
// through that cell to dst. Cell 0 is all that lies below the grid, and the last cell all from its end on. A NaN gets
// cell 0, so that it can be gathered, and a fraction of NaN.
func locate(f *flow) {
	position := f.do(opMul, f.do(opSub, f.load(ptrX), f.scalar(ptrY, gridFrom)), f.scalar(ptrY, gridScale))
	heldOrNaN := f.do(opMin, f.scalar(ptrY, gridLast), f.do(opMax, f.number(-1), position))
	whole := f.do(opFloor, f.rarely(f.do(opMax, heldOrNaN, f.number(-1))))
	f.store(ptrDst, f.do(opSub, heldOrNaN, whole))
	f.store(ptrZ, f.do(opAdd, whole, f.number(integerShift+1)))
}

// cellBits says which bits of a word are the number of a cell.
type cellBits int

const (
	inLowHalf cellBits = iota
	inFirstQuarter
)

// firstQuarterAt is the place of a word's first 16 bits, in bytes. All our processors are little-endian.
const firstQuarterAt = 6

// acrossCell reads the bits after a word's first quarter, but for the last, as one of 2^47 points that lie evenly between
// ±1/32. The first quarter must be less than 2^14.
func (f *flow) acrossCell(word value) value {
	// Setting the bits of 31/16 covers the first quarter, and leaves a number between that and 2.
	nearTwo := f.do(opOr, word, f.bits(math.Float64bits(31.0/16)|1))
	return f.do(opSub, nearTwo, f.number(63.0/32))
}

// neighbours gathers two entries of the table at z for each of the cells in y, from so many entries further on. One load of 16 bytes gets both,
// and opLefts and opRights sort them out. On Zen 3 that took a third of the time of two gather instructions, and
// storing each slope beside its level saved 3% for twice the memory.
func (f *flow) neighbours(cell cellBits, further int) []value {
	gather := step{op: opGather, cell: cell, further: further}
	even := f.add(gather)
	gather.imm = 1
	return []value{even, f.add(gather)}
}

// cellEnds is both entries, for the cells that locate gave.
func (f *flow) cellEnds() (left, right value) {
	both := f.neighbours(inLowHalf, 0)
	return f.do(opLefts, both...), f.do(opRights, both...)
}

// lookUp interpolates at the fractions in x.
func lookUp(f *flow) {
	f.signature = fiveOperands
	left, right := f.cellEnds()
	f.store(ptrDst, f.do(opFMA, f.do(opSub, right, left), f.load(ptrX), left))
}

// slope is the derivative of lookUp on the grid at v. It reads the fraction only to pass on a NaN.
func slope(f *flow) {
	f.signature = fiveOperands
	left, right := f.cellEnds()
	rise := f.do(opFMA, f.load(ptrX), f.number(0), f.do(opSub, right, left))
	f.store(ptrDst, f.do(opMul, rise, f.scalar(ptrV, gridScale)))
}

// gather prints an opGather. Each 16 bytes of the result take both entries for every other element, from the first on.
func (a *assembler) gather(s step, first int, out operand.Op) {
	for part := range a.set.width / 2 {
		cell := build.GP64()
		word := a.elementAt(ptrY, first+2*part)
		if s.cell == inFirstQuarter {
			build.MOVWLZX(word.Offset(firstQuarterAt), cell.As32())
		} else {
			build.MOVL(word, cell.As32())
		}
		entries := operand.Mem{Base: a.pointers[ptrZ], Index: cell, Scale: 8, Disp: 8 * s.further}
		switch {
		case part == 0 && a.set.wide():
			build.VBROADCASTF32X4(entries, out)
		case part == 0:
			build.VBROADCASTF128(entries, out)
		case a.set.wide():
			build.VINSERTF32X4(operand.U8(part), entries, out, out)
		default:
			build.VINSERTF128(operand.U8(part), entries, out, out)
		}
	}
}
