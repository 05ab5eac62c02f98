package main

import (
	"fmt"
	"slices"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// instructionSet is one vector width.
type instructionSet struct {
	name      string
	width     int // This is the number of lanes in a register.
	registers int
	spec      reg.Spec
	arm       bool // It is not x86, and neon.go prints it.
}

var (
	avx512  = instructionSet{name: "avx512", width: 8, registers: 32, spec: reg.S512}
	avx2    = instructionSet{name: "avx2", width: 4, registers: 16, spec: reg.S256}
	x86Sets = []instructionSet{avx512, avx2}
)

// wide reports whether the set is AVX-512.
func (set instructionSet) wide() bool { return set.width == 8 }

// vector is a register by its number.
func (set instructionSet) vector(index int) operand.Op {
	return reg.Vector.Lookup(reg.Index(index), set.spec)
}

// spare is the register that is never allocated, for the steps that take two instructions.
func (set instructionSet) spare() int { return set.registers - 1 }

// assembler prints one kernel.
type assembler struct {
	set       instructionSet
	pool      constantPool
	pointers  [len(pointerNames)]reg.Register
	offset, n reg.Register // The loop runs the offset, in elements, up to n.
}

// assemble prints a kernel. One with a shortcut first scans x, and takes the shortcut if all of x allows it.
func assemble(f *flow, set instructionSet, pool constantPool) {
	build.TEXT(set.name+f.name, attr.NOSPLIT, "func"+f.signature.parameters())
	build.Pragma("noescape")
	a := assembler{set: set, pool: pool, offset: build.GP64()}
	a.loadPointers(f)
	a.n = build.Load(build.Param("n"), build.GP64())
	if f.shortcut != nil {
		a.leaveUnlessWithin(f.shortcut.usual, "unusual")
		a.run(f.shortcut, "usual")
		build.Label("unusual")
	}
	a.run(f, "loop")
}

func (a *assembler) loadPointers(f *flow) {
	parameter := func(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }
	pointer := func(p int) reg.Register { return parameter(pointerNames[p]) }
	if f.signature == byOffsets {
		memory, offsets := parameter("memory"), parameter("offsets")
		pointer = func(p int) reg.Register {
			address := build.GP64()
			build.MOVLQSX(operand.Mem{Base: offsets, Disp: 4 * p}, address)
			build.LEAQ(operand.Mem{Base: memory, Index: address, Scale: 8}, address)
			return address
		}
	}
	for p, used := range f.pointers() {
		if used {
			a.pointers[p] = pointer(p)
		}
	}
}

// run prints the loop of a flow, and returns from the kernel. Carried rows that are wider than the loop holds in
// registers take several passes, each over its own lanes.
func (a *assembler) run(f *flow, name string) {
	l := plan(f, a.set)
	rows, broadcasts := l.split()
	for _, in := range broadcasts {
		a.issue(in, 0)
	}
	for firstLane := 0; firstLane < l.rowWidth; firstLane += l.layout.across * l.width {
		for _, row := range rows {
			build.VMOVUPD(a.rowInMemory(l, row, firstLane), a.set.vector(row.register))
		}
		label := fmt.Sprint(name, firstLane)
		build.MOVQ(operand.U32(firstLane), a.offset)
		build.Label(label)
		for _, in := range l.code {
			a.issue(in, l.element(in.copy))
		}
		build.ADDQ(operand.U32(l.element(l.layout.copies)), a.offset)
		build.CMPQ(a.offset, a.n)
		build.JL(operand.LabelRef(label))
		for _, row := range rows {
			build.VMOVUPD(a.set.vector(row.register), a.rowInMemory(l, row, firstLane))
		}
	}
	build.VZEROUPPER()
	build.RET()
}

// rowInMemory is where one register of a carried row is kept between calls.
func (a *assembler) rowInMemory(l loop, row *instruction, firstLane int) operand.Mem {
	word := int(row.step.imm)*l.rowWidth + firstLane + l.element(row.copy)
	return operand.Mem{Base: a.pointers[row.step.pointer], Disp: 8 * word}
}

// elementAt addresses an element of an array, counting from the loop's offset.
func (a *assembler) elementAt(pointer, element int) operand.Mem {
	return operand.Mem{Base: a.pointers[pointer], Index: a.offset, Scale: 8, Disp: 8 * element}
}

// issue prints an instruction whose first lane works on the given element.
func (a *assembler) issue(in *instruction, element int) {
	operands := make([]operand.Op, len(in.operands))
	for k, from := range in.operands {
		if from.inMemory {
			operands[k] = a.pool.at(from.step.imm)
		} else {
			operands[k] = a.set.vector(from.register)
		}
	}
	out := a.set.vector(in.register)
	switch s := in.step; s.op {
	case opConst:
		build.VBROADCASTSD(a.pool.at(s.imm), out)
	case opScalar:
		build.VBROADCASTSD(operand.Mem{Base: a.pointers[s.pointer], Disp: 8 * int(s.imm)}, out)
	case opLoad:
		build.VMOVUPD(a.elementAt(s.pointer, element), out)
	case opStore:
		build.VMOVUPD(operands[0], a.elementAt(s.pointer, element))
	case opGather:
		a.gather(s, element+int(s.imm), out)
	default:
		a.compute(s, operands, out)
	}
}

// These are the immediates of a rounding that raises no exception.
const roundDown, roundUp = 9, 10

type mnemonic func(...operand.Op)

var twoOperand = map[opcode]mnemonic{
	opAdd: build.VADDPD, opSub: build.VSUBPD, opMul: build.VMULPD, opDiv: build.VDIVPD,
	opMin: build.VMINPD, opMax: build.VMAXPD, opAnd: build.VANDPD, opOr: build.VORPD, opXor: build.VXORPD,
	opScale: build.VSCALEFPD, opIntAdd: build.VPADDQ, opIntSub: build.VPSUBQ, opMul32: build.VPMULUDQ,
	opLefts: build.VUNPCKLPD, opRights: build.VUNPCKHPD,
}

// compute prints a step on registers. Go's assembler takes operands in the reverse of Intel's order.
func (a *assembler) compute(s step, in []operand.Op, out operand.Op) {
	spare := a.set.vector(a.set.spare())
	switch s.op {
	case opSqrt:
		build.VSQRTPD(in[0], out)
	case opFMA:
		fused(build.VFMADD213PD, build.VFMADD231PD, in, out)
	case opFNMA:
		fused(build.VFNMADD213PD, build.VFNMADD231PD, in, out)
	case opFloor, opCeil:
		mode := operand.U8(roundDown)
		if s.op == opCeil {
			mode = roundUp
		}
		if a.set.wide() {
			build.VRNDSCALEPD(mode, in[0], out)
		} else {
			build.VROUNDPD(mode, in[0], out)
		}
	case opPick:
		if a.set.wide() {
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
		if a.set.wide() {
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
