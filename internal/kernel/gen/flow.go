package main

import "math"

// opcode is one step of a kernel on one 64-bit lane.
type opcode int

const (
	opConst  opcode = iota // imm holds the bits
	opScalar               // word imm of the array at pointer
	opLoad                 // this lane of the array at pointer
	opStore
	opCarried // row imm of the state at pointer, kept in a register across the loop
	opCarry   // the next value of a carried row
	opAdd
	opSub
	opMul
	opDiv
	opSqrt
	opFMA
	opFNMA // c - a*b
	opMin  // a < b ? a : b, as the processor does it
	opMax  // a > b ? a : b
	opFloor
	opCeil
	opPick // a <imm> b ? c : d
	opAnd
	opOr
	opXor
	opIntAdd
	opIntSub
	opMul32 // the product of the low halves
	opShiftLeft
	opShiftRight
	opRotateLeft
)

// Predicates of opPick, numbered as VCMPPD numbers them.
const (
	ifEqual     = 0
	ifLess      = 1
	ifLessEqual = 2
	ifUnordered = 3
	ifNotEqual  = 4
)

// Every kernel has the signature func(dst, x, y, z *float64, n int).
var pointerNames = [...]string{"dst", "x", "y", "z"}

const (
	ptrDst = iota
	ptrX
	ptrY
	ptrZ
)

// lanes is the width of a carried row, and what n must be a multiple of. It is the same for every
// instruction set, so that sums are added, and random numbers dealt, in one order.
const lanes = 32

type value int

type step struct {
	op      opcode
	args    []value
	imm     uint64
	pointer int
}

// flow describes a kernel once, as straight-line code on one lane. Each back end prints it.
type flow struct {
	name  string
	steps []step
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

func (f *flow) carry(row, next value) { f.do(opCarry, row, next) }

func (f *flow) shift(op opcode, v value, by uint64) value {
	return f.add(step{op: op, args: []value{v}, imm: by})
}

func (f *flow) pick(predicate uint64, a, b, yes, no value) value {
	return f.add(step{op: opPick, args: []value{a, b, yes, no}, imm: predicate})
}

// horner evaluates a polynomial, given from its constant term up.
func (f *flow) horner(x value, coefficients []float64) value {
	last := len(coefficients) - 1
	p := f.number(coefficients[last])
	for i := last - 1; i >= 0; i-- {
		p = f.do(opFMA, p, x, f.number(coefficients[i]))
	}
	return p
}

// pointersOf reports which pointers the given kinds of step use.
func (f *flow) pointersOf(ops ...opcode) (used [len(pointerNames)]bool) {
	for _, s := range f.steps {
		for _, op := range ops {
			if s.op == op {
				used[s.pointer] = true
			}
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
