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

// constantPool holds every constant once, as wide as AVX2 reads it.
type constantPool struct {
	table  operand.Mem
	offset map[uint64]int
}

func newConstantPool(flows []*flow) constantPool {
	pool := constantPool{build.GLOBL("constants", attr.RODATA|attr.NOPTR), map[uint64]int{}}
	for _, f := range flows {
		pool.include(f)
	}
	return pool
}

func (pool constantPool) include(f *flow) {
	for _, s := range f.steps {
		if s.op == opConst {
			pool.add(s.imm)
		}
	}
	if f.shortcut != nil {
		pool.include(f.shortcut)
		start, last := f.shortcut.usual.keys()
		pool.add(start)
		pool.add(last)
	}
}

func (pool constantPool) add(bits uint64) {
	if _, seen := pool.offset[bits]; !seen {
		at := 32 * len(pool.offset)
		pool.offset[bits] = at
		for lane := range 4 {
			build.DATA(at+8*lane, operand.U64(bits))
		}
	}
}

func (pool constantPool) at(bits uint64) operand.Mem { return pool.table.Offset(pool.offset[bits]) }

// assembler prints one kernel.
type assembler struct {
	isa
	*flow
	loop
	pool      constantPool
	pointers  [len(pointerNames)]reg.Register
	offset, n reg.Register
}

func assemble(f *flow, set isa, pool constantPool) {
	build.TEXT(set.name+f.name, attr.NOSPLIT, "func"+f.parameters())
	build.Pragma("noescape")
	a := assembler{isa: set, pool: pool, offset: build.GP64()}
	for p, used := range f.pointersOf(opLoad, opStore, opScalar, opCarried, opGather) {
		if used {
			a.pointers[p] = build.Load(build.Param(pointerNames[p]), build.GP64())
		}
	}
	a.n = build.Load(build.Param("n"), build.GP64())
	if f.shortcut != nil {
		a.leaveUnlessWithin(f.shortcut.usual, "unusual")
		a.run(f.shortcut, "usual")
		build.Label("unusual")
	}
	a.run(f, "loop")
}

// run prints the loop of a flow, and returns from the kernel.
func (a *assembler) run(f *flow, name string) {
	a.flow, a.loop = f, plan(f, a.isa)
	for first := 0; first < a.rowWidth(); first += a.across * a.width { // a wide row takes several passes
		a.eachRow(first, func(r, home operand.Op) { build.VMOVUPD(home, r) })
		label := fmt.Sprint(name, first)
		build.MOVQ(operand.U32(first), a.offset)
		build.Label(label)
		for _, in := range a.code {
			a.issue(in)
		}
		build.ADDQ(operand.U32(a.element(a.copies)), a.offset)
		build.CMPQ(a.offset, a.n)
		build.JL(operand.LabelRef(label))
		a.eachRow(first, func(r, home operand.Op) { build.VMOVUPD(r, home) })
	}
	build.VZEROUPPER()
	build.RET()
}

func (a *assembler) rowWidth() int { return max(a.lanes, a.width) }

// element is where a copy works, from the start of the loop's turn.
func (a *assembler) element(u int) int { return u/a.across*a.rowWidth() + u%a.across*a.width }

func (a *assembler) eachRow(first int, move func(r, home operand.Op)) {
	for _, row := range a.rows {
		move(a.physical(row.register), operand.Mem{Base: a.pointers[row.pointer], Disp: 8 * (int(row.imm)*a.lanes + first + a.element(row.copy))})
	}
}

func (a *assembler) physical(index int) operand.Op {
	return reg.Vector.Lookup(reg.Index(index), a.spec)
}

func (a *assembler) issue(in *instruction) {
	out, operands := a.physical(in.register), make([]operand.Op, len(in.operands))
	for k, from := range in.operands {
		if operands[k] = a.physical(from.register); from.inMemory {
			operands[k] = a.pool.at(from.imm)
		}
	}
	element := operand.Mem{Base: a.pointers[in.pointer], Index: a.offset, Scale: 8, Disp: 8 * a.element(in.copy)}
	switch in.op {
	case opConst:
		build.VBROADCASTSD(a.pool.at(in.imm), out)
	case opScalar:
		build.VBROADCASTSD(operand.Mem{Base: a.pointers[in.pointer], Disp: 8 * int(in.imm)}, out)
	case opLoad:
		build.VMOVUPD(element, out)
	case opStore:
		build.VMOVUPD(operands[0], element)
	case opGather:
		a.gather(in, out)
	default:
		a.compute(in.step, operands, out)
	}
}

type mnemonic func(...operand.Op)

var twoOperand = map[opcode]mnemonic{
	opAdd: build.VADDPD, opSub: build.VSUBPD, opMul: build.VMULPD, opDiv: build.VDIVPD,
	opMin: build.VMINPD, opMax: build.VMAXPD, opAnd: build.VANDPD, opOr: build.VORPD, opXor: build.VXORPD,
	opScale: build.VSCALEFPD, opIntAdd: build.VPADDQ, opIntSub: build.VPSUBQ, opMul32: build.VPMULUDQ,
	opLefts: build.VUNPCKLPD, opRights: build.VUNPCKHPD,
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
func fused(intoFactor, intoAddend mnemonic, in []operand.Op, out operand.Op) {
	switch slices.Index(in, out) {
	case 0:
		intoFactor(in[2], in[1], out)
	case 1:
		intoFactor(in[2], in[0], out)
	case 2:
		intoAddend(in[1], in[0], out)
	default:
		build.VMOVUPD(in[2], out)
		intoAddend(in[1], in[0], out)
	}
}
