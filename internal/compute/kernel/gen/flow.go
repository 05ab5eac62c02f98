package main

import (
	"math"
	"slices"
	"strings"
)

// opcode is one step of a kernel on one 64-bit lane.
type opcode int

const (
	opConst  opcode = iota // The bits are in imm.
	opScalar               // This is word imm of the array at pointer.
	opLoad                 // This is the lane's element of the array at pointer.
	opStore
	opCarried // This is row imm of the state at pointer, kept in a register across the loop.
	opCarry   // This gives a carried row its next value.
	opAdd
	opSub
	opMul
	opDiv
	opSqrt
	opFMA
	opFNMA  // c - a*b
	opMin   // a < b ? a : b, as the processor does it
	opMax   // a > b ? a : b
	opScale // a·2^b, in AVX-512 only
	opFloor
	opCeil
	opPick // a <imm> b ? c : d
	opAnd
	opOr
	opXor
	opIntAdd
	opIntSub
	opMul32 // This is the product of the low halves.
	opShiftLeft
	opShiftRight
	opRotateLeft
	// The last three read a table, as neighbours describes. On one lane, opGather is entry imm of the lane's cell,
	// opLefts is its first operand and opRights its second.
	opGather
	opLefts
	opRights
)

// Predicates of opPick, numbered as VCMPPD numbers them.
const (
	ifEqual     = 0
	ifLess      = 1
	ifLessEqual = 2
	ifUnordered = 3
	ifNotEqual  = 4
)

// pointerNames are a kernel's result and operands, which the constants below number.
var pointerNames = [...]string{"dst", "x", "y", "z", "v", "w", "u", "t"}

const (
	ptrDst = iota
	ptrX
	ptrY
	ptrZ
	ptrV
)

// granule is what n must be a multiple of.
const granule = 64

// value is the result of a step, by its place in the flow.
type value int

// step is one operation of a flow.
type step struct {
	op      opcode
	args    []value
	imm     uint64
	pointer int
	rare    bool // It is a choice that nearly always goes the same way.
	// Only opGather has these, which neighbours describes.
	cell    cellBits
	further int
}

// flow describes a kernel once, as straight-line code on one lane. Each back end prints it.
type flow struct {
	name      string
	steps     []step
	signature signature
	// lanes is the width of its carried rows. It is the same for every instruction set, so that sums are
	// added, and random numbers dealt, in one order.
	lanes int
	// wide allows instructions that only AVX-512 has, where they give the same bits as the long way.
	wide bool
	// usual, if set, is a range that all of x is known to lie in, so that the special cases can be left out.
	usual *domain
	// shortcut is the same kernel for its usual domain, which the assembly tries first.
	shortcut *flow
}

// broadcast reports whether a step has the same value in every lane.
func (s step) broadcast() bool { return s.op == opConst || s.op == opScalar }

// fused reports whether a step is a multiply-add.
func (s step) fused() bool { return s.op == opFMA || s.op == opFNMA }

// signature is how a kernel is given its pointers. Package kernel declares a type for each.
type signature int

const (
	threeOperands signature = iota
	fiveOperands
	// byOffsets has the place of each in one memory, which keeps the call of a long chain short.
	byOffsets
)

func (s signature) parameters() string {
	return [...]string{
		threeOperands: "(dst, x, y, z *float64, n int)",
		fiveOperands:  "(dst, x, y, z, v, w *float64, n int)",
		byOffsets:     "(memory *float64, offsets *int32, n int)",
	}[s]
}

// words is the size of the parameters.
func (s signature) words() int { return strings.Count(s.parameters(), ",") + 1 }

// pointers reports which ones a flow uses.
func (f *flow) pointers() [len(pointerNames)]bool {
	return f.pointersOf(opLoad, opStore, opScalar, opCarried, opGather)
}

func (f *flow) add(s step) value {
	f.steps = append(f.steps, s)
	return value(len(f.steps) - 1)
}

func (f *flow) do(op opcode, args ...value) value { return f.add(step{op: op, args: args}) }
func (f *flow) bits(b uint64) value               { return f.add(step{op: opConst, imm: b}) }
func (f *flow) number(x float64) value            { return f.bits(math.Float64bits(x)) }
func (f *flow) load(pointer int) value            { return f.add(step{op: opLoad, pointer: pointer}) }

func (f *flow) scalar(pointer int, index uint64) value {
	return f.add(step{op: opScalar, pointer: pointer, imm: index})
}

func (f *flow) store(pointer int, v value) {
	f.add(step{op: opStore, pointer: pointer, args: []value{v}})
}

func (f *flow) carried(pointer int, row uint64) value {
	return f.add(step{op: opCarried, pointer: pointer, imm: row})
}

// carry gives a row its next value, which takes its register: nothing after that may read the old one.
func (f *flow) carry(row, next value) {
	for _, later := range f.steps[next+1:] {
		if slices.Contains(later.args, row) {
			panic(f.name + " reads a row that has been replaced")
		}
	}
	f.do(opCarry, row, next)
}

// next is the value that a carried row is given for the next turn.
func (f *flow) next(row value) value {
	carry := slices.IndexFunc(f.steps, func(s step) bool { return s.op == opCarry && s.args[0] == row })
	return f.steps[carry].args[1]
}

func (f *flow) shift(op opcode, v value, by uint64) value {
	return f.add(step{op: op, args: []value{v}, imm: by})
}

// pick is yes where the predicate holds between a and b, and no elsewhere.
func (f *flow) pick(predicate uint64, a, b, yes, no value) value {
	return f.add(step{op: opPick, args: []value{a, b, yes, no}, imm: predicate})
}

// rarely marks a choice as one that nearly always goes the same way.
func (f *flow) rarely(v value) value {
	f.steps[v].rare = true
	return v
}

// clamp lets NaN through.
func (f *flow) clamp(x value, lo, hi float64) value {
	return f.rarely(f.do(opMin, f.number(hi), f.rarely(f.do(opMax, f.number(lo), x))))
}

// horner evaluates a polynomial, given from its constant term up.
func (f *flow) horner(x value, coefficients []float64) value { return f.horners(x, coefficients)[0] }

// horners evaluates polynomials of one degree side by side, so that neither waits on its own last step.
func (f *flow) horners(x value, polynomials ...[]float64) (sums []value) {
	last := len(polynomials[0]) - 1
	for _, coefficients := range polynomials {
		sums = append(sums, f.number(coefficients[last]))
	}
	for i := last - 1; i >= 0; i-- {
		for k, coefficients := range polynomials {
			sums[k] = f.do(opFMA, sums[k], x, f.number(coefficients[i]))
		}
	}
	return sums
}

// has reports whether any step is of the given kind.
func (f *flow) has(op opcode) bool {
	return slices.ContainsFunc(f.steps, func(s step) bool { return s.op == op })
}

// pointersOf reports which pointers the given kinds of step use.
func (f *flow) pointersOf(ops ...opcode) (used [len(pointerNames)]bool) {
	for _, s := range f.steps {
		switch {
		case !slices.Contains(ops, s.op):
		case s.op == opGather:
			used[ptrY], used[ptrZ] = true, true
		default:
			used[s.pointer] = true
		}
	}
	return used
}

func (f *flow) carriedRows() (rows []value) {
	for v, s := range f.steps {
		if s.op == opCarried {
			rows = append(rows, value(v))
		}
	}
	return rows
}
