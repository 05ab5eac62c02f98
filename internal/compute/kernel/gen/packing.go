package main

import (
	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// packing is the name of Pack or of its inverse.
type packing string

const (
	pack   packing = "Pack"
	unpack packing = "Unpack"
)

// assemblePacking prints a kernel that moves values between lanes, which a flow cannot describe. Each turn compares a
// register of where with 0, moves the chosen lanes together or apart, and advances the packed side by their count.
// AVX-512 has instructions for the move, and AVX2 permutes by an order that it looks up.
func assemblePacking(set instructionSet, kind packing) {
	name := set.name + string(kind)
	build.TEXT(name, attr.NOSPLIT, "func(dst, x, where *float64, n int) int")
	build.Pragma("noescape")
	parameter := func(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }
	dst, x, where, n := parameter("dst"), parameter("x"), parameter("where"), parameter("n")
	offset, count, bits, orders, entry := build.GP64(), build.GP64(), build.GP64(), build.GP64(), build.GP64()
	zero, chosen, values, order := set.vector(0), set.vector(1), set.vector(2), set.vector(3)
	from, to := operand.Mem{Base: x, Index: offset, Scale: 8}, operand.Mem{Base: dst, Index: count, Scale: 8}
	if kind == unpack {
		from.Index, to.Index = to.Index, from.Index
	}
	if !set.wide() {
		build.LEAQ(laneOrders(name+"Orders", kind), orders)
	}
	build.XORQ(offset, offset)
	build.XORQ(count, count)
	build.VXORPD(zero, zero, zero)
	build.Label("loop")
	build.VMOVUPD(from, values)
	condition := operand.Mem{Base: where, Index: offset, Scale: 8}
	if set.wide() {
		build.VCMPPD(operand.U8(ifLess), condition, zero, reg.K1)
		build.KMOVB(reg.K1, bits.As32())
		if kind == unpack {
			build.VEXPANDPD_Z(values, reg.K1, values)
		} else {
			build.VCOMPRESSPD_Z(values, reg.K1, values)
		}
	} else {
		build.VCMPPD(operand.U8(ifLess), condition, zero, chosen)
		build.VMOVMSKPD(chosen, bits.As32())
		build.IMUL3Q(operand.U8(32), bits, entry)
		build.VMOVDQU(operand.Mem{Base: orders, Index: entry, Scale: 1}, order)
		build.VPERMD(values, order, values)
		if kind == unpack {
			build.VANDPD(chosen, values, values)
		}
	}
	build.VMOVUPD(values, to)
	build.POPCNTQ(bits, bits)
	build.ADDQ(bits, count)
	build.ADDQ(operand.U8(set.width), offset)
	build.CMPQ(offset, n)
	build.JL(operand.LabelRef("loop"))
	build.Store(count, build.ReturnIndex(0))
	build.VZEROUPPER()
	build.RET()
}

// laneOrders has, for each choice among four lanes, the half lanes that VPERMD is to take.
func laneOrders(name string, kind packing) operand.Mem {
	table := build.GLOBL(name, attr.RODATA|attr.NOPTR)
	for choice := range 16 {
		var sources [4]uint64
		packed := uint64(0)
		for lane := range uint64(4) {
			if kind == unpack {
				sources[lane] = packed
			} else {
				sources[packed] = lane
			}
			packed += uint64(choice >> lane & 1)
		}
		for lane, source := range sources {
			build.DATA(32*choice+8*lane, operand.U64((2*source+1)<<32|2*source))
		}
	}
	return table
}
