package main

import (
	"fmt"
	"slices"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// isa is one vector width.
type isa struct {
	name      string
	width     int // lanes in a register
	registers int
	spec      reg.Spec
}

var instructionSets = []isa{{"avx512", 8, 32, reg.S512}, {"avx2", 4, 16, reg.S256}}

// constantPool holds every constant once, to be broadcast where it is used.
type constantPool struct {
	table  operand.Mem
	offset map[uint64]int
}

func newConstantPool(flows []*flow) constantPool {
	pool := constantPool{build.GLOBL("constants", attr.RODATA|attr.NOPTR), map[uint64]int{}}
	for _, f := range flows {
		for _, s := range f.steps {
			if _, seen := pool.offset[s.imm]; s.op == opConst && !seen {
				at := 8 * len(pool.offset)
				pool.offset[s.imm] = at
				build.DATA(at, operand.U64(s.imm))
			}
		}
	}
	return pool
}

// assembler prints one kernel. Each step is issued for several registers in turn, which hides the
// latency of polynomials, divisions and roots.
type assembler struct {
	isa
	*flow
	pool     constantPool
	plan     allocation
	pointers [len(pointerNames)]reg.Register
	offset   reg.Register
}

func assemble(f *flow, set isa, pool constantPool) {
	build.TEXT(set.name+f.name, attr.NOSPLIT, "func(dst, x, y, z *float64, n int)")
	build.Pragma("noescape")
	a := assembler{isa: set, flow: f, pool: pool, plan: allocate(f, set), offset: build.GP64()}
	for p, used := range f.pointersOf(opLoad, opStore, opScalar, opCarried) {
		if used {
			a.pointers[p] = build.Load(build.Param(pointerNames[p]), build.GP64())
		}
	}
	n := build.Load(build.Param("n"), build.GP64())
	batch := a.plan.unroll * set.width
	rows, stride := f.carriedRows(), batch
	if len(rows) > 0 {
		stride = lanes // a row that is wider than the registers takes several passes
	}
	for first := 0; first < stride; first += batch {
		a.eachRow(rows, first, func(r, home operand.Op) { build.VMOVUPD(home, r) })
		loop := fmt.Sprint("loop", first)
		build.MOVQ(operand.U32(first), a.offset)
		build.Label(loop)
		for _, v := range a.plan.order {
			a.issue(v)
		}
		build.ADDQ(operand.U8(stride), a.offset)
		build.CMPQ(a.offset, n)
		build.JL(operand.LabelRef(loop))
		a.eachRow(rows, first, func(r, home operand.Op) { build.VMOVUPD(r, home) })
	}
	build.VZEROUPPER()
	build.RET()
}

func (a *assembler) eachRow(rows []value, first int, move func(r, home operand.Op)) {
	for _, v := range rows {
		s := a.steps[v]
		for u := range a.plan.unroll {
			move(a.register(v, u), operand.Mem{Base: a.pointers[s.pointer], Disp: 8 * (int(s.imm)*lanes + first + u*a.width)})
		}
	}
}

func (a *assembler) physical(index int) operand.Op {
	return reg.Vector.Lookup(reg.Index(index), a.spec)
}

func (a *assembler) register(v value, u int) operand.Op {
	held := a.plan.held[v]
	return a.physical(held[u%len(held)])
}

func (a *assembler) issue(v value) {
	s := a.steps[v]
	switch s.op {
	case opConst:
		build.VBROADCASTSD(a.pool.table.Offset(a.pool.offset[s.imm]), a.register(v, 0))
		return
	case opScalar:
		build.VBROADCASTSD(operand.Mem{Base: a.pointers[s.pointer], Disp: 8 * int(s.imm)}, a.register(v, 0))
		return
	case opCarried:
		return
	}
	for u := range a.plan.unroll {
		in := make([]operand.Op, len(s.args))
		for k, arg := range s.args {
			in[k] = a.register(arg, u)
		}
		element := operand.Mem{Base: a.pointers[s.pointer], Index: a.offset, Scale: 8, Disp: 8 * u * a.width}
		switch s.op {
		case opLoad:
			build.VMOVUPD(element, a.register(v, u))
		case opStore:
			build.VMOVUPD(in[0], element)
		case opCarry:
			build.VMOVAPD(in[1], in[0])
		default:
			a.compute(s, in, a.register(v, u))
		}
	}
}

type instruction func(...operand.Op)

var twoOperand = map[opcode]instruction{
	opAdd: build.VADDPD, opSub: build.VSUBPD, opMul: build.VMULPD, opDiv: build.VDIVPD,
	opMin: build.VMINPD, opMax: build.VMAXPD, opAnd: build.VANDPD, opOr: build.VORPD, opXor: build.VXORPD,
	opScale: build.VSCALEFPD, opIntAdd: build.VPADDQ, opIntSub: build.VPSUBQ, opMul32: build.VPMULUDQ,
}

func (a *assembler) compute(s step, in []operand.Op, out operand.Op) {
	spare := a.physical(a.registers - 1)
	switch s.op {
	case opSqrt:
		build.VSQRTPD(in[0], out)
	case opFMA:
		fused(build.VFMADD213PD, build.VFMADD231PD, in, out)
	case opFNMA:
		fused(build.VFNMADD213PD, build.VFNMADD231PD, in, out)
	case opFloor, opCeil:
		mode := map[opcode]operand.U8{opFloor: 9, opCeil: 10}[s.op]
		if a.wide {
			build.VRNDSCALEPD(mode, in[0], out)
		} else {
			build.VROUNDPD(mode, in[0], out)
		}
	case opPick:
		if a.wide {
			build.VCMPPD(operand.U8(s.imm), in[1], in[0], reg.K1)
			build.VBLENDMPD(in[2], in[3], reg.K1, out)
		} else {
			build.VCMPPD(operand.U8(s.imm), in[1], in[0], spare)
			build.VBLENDVPD(spare, in[2], in[3], out)
		}
	case opShiftLeft:
		build.VPSLLQ(operand.U8(s.imm), in[0], out)
	case opShiftRight:
		build.VPSRLQ(operand.U8(s.imm), in[0], out)
	case opRotateLeft:
		if a.wide {
			build.VPROLQ(operand.U8(s.imm), in[0], out)
		} else {
			build.VPSRLQ(operand.U8(64-s.imm), in[0], spare)
			build.VPSLLQ(operand.U8(s.imm), in[0], out)
			build.VORPD(spare, out, out)
		}
	default:
		twoOperand[s.op](in[1], in[0], out)
	}
}

// fused picks the form of multiply-add that overwrites the operand whose register the result took.
func fused(intoFactor, intoAddend instruction, in []operand.Op, out operand.Op) {
	switch slices.Index(in, out) {
	case 0:
		intoFactor(in[2], in[1], out)
	case 1:
		intoFactor(in[2], in[0], out)
	case 2:
		intoAddend(in[1], in[0], out)
	default:
		build.VMOVAPD(in[2], out)
		intoAddend(in[1], in[0], out)
	}
}
