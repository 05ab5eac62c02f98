package main

import (
	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// assemblePacking prints Pack or its inverse. They move values between lanes, which a flow cannot describe.
func assemblePacking(set isa, unpack bool) {
	name := map[bool]string{false: "Pack", true: "Unpack"}[unpack]
	build.TEXT(set.name+name, attr.NOSPLIT, "func(dst, x, where *float64, n int) int")
	build.Pragma("noescape")
	parameter := func(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }
	dst, x, where, n := parameter("dst"), parameter("x"), parameter("where"), parameter("n")
	offset, count, bits, orders, entry := build.GP64(), build.GP64(), build.GP64(), build.GP64(), build.GP64()
	vector := func(index reg.Index) operand.Op { return reg.Vector.Lookup(index, set.spec) }
	zero, chosen, values, order := vector(0), vector(1), vector(2), vector(3)
	from, to := operand.Mem{Base: x, Index: offset, Scale: 8}, operand.Mem{Base: dst, Index: count, Scale: 8}
	if unpack {
		from.Index, to.Index = to.Index, from.Index
	}
	wide := set.width == 8
	if !wide {
		build.LEAQ(laneOrders(set.name+name+"Orders", unpack), orders)
	}
	build.XORQ(offset, offset)
	build.XORQ(count, count)
	build.VXORPD(zero, zero, zero)
	build.Label("loop")
	build.VMOVUPD(from, values)
	condition := operand.Mem{Base: where, Index: offset, Scale: 8}
	if wide {
		build.VCMPPD(operand.U8(ifLess), condition, zero, reg.K1)
		build.KMOVB(reg.K1, bits.As32())
		if unpack {
			build.VEXPANDPD_Z(values, reg.K1, values)
		} else {
			build.VCOMPRESSPD_Z(values, reg.K1, values)
		}
	} else {
		build.VCMPPD(operand.U8(ifLess), condition, zero, chosen)
		build.VMOVMSKPD(chosen, bits.As32())
		build.IMUL3Q(operand.U8(32), bits, entry)
		build.VMOVDQU(operand.Mem{Base: orders, Index: entry, Scale: 1}, order)
		if build.VPERMD(values, order, values); unpack {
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
func laneOrders(name string, unpack bool) operand.Mem {
	table := build.GLOBL(name, attr.RODATA|attr.NOPTR)
	for choice := range 16 {
		var sources [4]uint64
		packed := uint64(0)
		for lane := range uint64(4) {
			if unpack {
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
