package main

import (
	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Package kernel repeats the layout of a cell's sums: so many banks, each with a pair of numbers.
const banks, pairBytes, cellShift = 2, 16, 5

// assembleScatter prints the adjoint of a look-up, which writes where a flow cannot. Each turn takes four paths, pairs
// each one's adjoint with the share of its cell's right end, and adds each pair to memory at once. The additions set the
// pace, so AVX-512 uses this kernel too.
func assembleScatter() {
	build.TEXT("avx2Scatter", attr.NOSPLIT, "func(sums, adjoints, fractions, cells *float64, n int)")
	build.Pragma("noescape")
	parameter := func(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }
	sums, adjoints, fractions := parameter("sums"), parameter("adjoints"), parameter("fractions")
	cells, n := parameter("cells"), parameter("n")
	offset, cell := build.GP64(), build.GP64()
	element := func(array reg.Register, path int) operand.Mem {
		return operand.Mem{Base: array, Index: offset, Scale: 8, Disp: 8 * path}
	}
	zero, adjoint, right, counts := reg.Y4, reg.Y5, reg.Y6, reg.Y7
	pairs := []reg.VecPhysical{reg.X0, reg.X1, reg.X2, reg.X3}

	build.XORQ(offset, offset)
	build.VXORPD(zero, zero, zero)
	build.Label("loop")
	build.VMOVUPD(element(adjoints, 0), adjoint)
	build.VMULPD(element(fractions, 0), adjoint, right)
	build.VCMPPD(operand.U8(ifNotEqual), zero, adjoint, counts)
	build.VANDPD(counts, right, right)
	build.VUNPCKLPD(right, adjoint, reg.Y0)
	build.VUNPCKHPD(right, adjoint, reg.Y1)
	build.VEXTRACTF128(operand.U8(1), reg.Y0, pairs[2])
	build.VEXTRACTF128(operand.U8(1), reg.Y1, pairs[3])
	for path, pair := range pairs {
		build.MOVL(element(cells, path), cell.As32())
		build.SHLQ(operand.U8(cellShift), cell)
		bank := operand.Mem{Base: sums, Index: cell, Scale: 1, Disp: pairBytes * (path % banks)}
		build.VADDPD(bank, pair, pair)
		build.VMOVUPD(pair, bank)
	}
	build.ADDQ(operand.U8(avx2.width), offset)
	build.CMPQ(offset, n)
	build.JL(operand.LabelRef("loop"))
	build.VZEROUPPER()
	build.RET()
}
