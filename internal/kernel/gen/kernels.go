package main

import "math"

// operation is an element-wise kernel. It gets one variant for each mix of vector and scalar operands.
type operation struct {
	name  string
	arity int
	body  func(f *flow, operand []value) value
}

func plain(name string, arity int, op opcode) operation {
	return operation{name, arity, func(f *flow, v []value) value { return f.do(op, v...) }}
}

func unary(name string, body func(*flow, value) value) operation {
	return operation{name, 1, func(f *flow, v []value) value { return body(f, v[0]) }}
}

func comparison(name string, predicate uint64) operation {
	return operation{name, 2, func(f *flow, v []value) value {
		return f.pick(predicate, v[0], v[1], f.number(1), f.number(0))
	}}
}

// extremum mends the processor's min and max, which drop a NaN in their first operand.
func extremum(name string, op opcode) operation {
	return operation{name, 2, func(f *flow, v []value) value {
		return f.rarely(f.pick(ifUnordered, v[0], v[0], v[0], f.do(op, v...)))
	}}
}

var operations = []operation{
	unary("Copy", func(_ *flow, x value) value { return x }),
	plain("Add", 2, opAdd), plain("Sub", 2, opSub), plain("Mul", 2, opMul), plain("Div", 2, opDiv),
	plain("MulAdd", 3, opFMA), plain("Sqrt", 1, opSqrt), plain("Floor", 1, opFloor), plain("Ceil", 1, opCeil),
	extremum("Min", opMin), extremum("Max", opMax),
	comparison("Less", ifLess), comparison("LessEqual", ifLessEqual),
	comparison("Equal", ifEqual), comparison("NotEqual", ifNotEqual),
	{"Select", 3, func(f *flow, v []value) value { return f.pick(ifNotEqual, v[0], f.number(0), v[1], v[2]) }},
	unary("Abs", (*flow).abs), unary("Exp", (*flow).exp), unary("Log", (*flow).log),
	unary("NormCDF", (*flow).normCDF), unary("NormInv", (*flow).normInv),
}

// variant builds the kernel whose operand k is a scalar if bit k of scalars is set.
func (o operation) variant(scalars int, wide bool) *flow {
	f := &flow{name: o.name, wide: wide}
	operands := make([]value, o.arity)
	for k := range operands {
		if scalars>>k&1 == 1 {
			f.name += "S"
			operands[k] = f.scalar(ptrX+k, 0)
		} else {
			f.name += "V"
			operands[k] = f.load(ptrX + k)
		}
	}
	f.store(ptrDst, o.body(f, operands))
	return f
}

// variants leaves out all-scalar operands, which the compiler folds; a scalar Copy fills a vector.
func (o operation) variants() int {
	if o.name == "Copy" {
		return 2
	}
	return 1<<o.arity - 1
}

var specials = []struct {
	name string
	body func(*flow)
}{
	{"sum", sum}, {"dot", dot}, {"bits", randomBits}, {"uniform", uniform}, {"boxMuller", boxMuller}, {"sobol", sobol},
}

// sum adds x to the partial sums in dst.
func sum(f *flow) {
	total := f.carried(ptrDst, 0)
	f.carry(total, f.do(opAdd, total, f.load(ptrX)))
}

// dot adds x·y to the partial sums in dst.
func dot(f *flow) {
	total := f.carried(ptrDst, 0)
	f.carry(total, f.do(opFMA, f.load(ptrX), f.load(ptrY), total))
}

// randomBits fills dst from the xoshiro256++ states in x, one a lane (Blackman and Vigna,
// "Scrambled linear pseudorandom number generators", 2021).
func randomBits(f *flow) {
	s0, s1, s2, s3 := f.carried(ptrX, 0), f.carried(ptrX, 1), f.carried(ptrX, 2), f.carried(ptrX, 3)
	f.store(ptrDst, f.do(opIntAdd, f.shift(opRotateLeft, f.do(opIntAdd, s0, s3), 23), s0))
	even, odd := f.do(opXor, s2, s0), f.do(opXor, s3, s1)
	f.carry(s2, f.do(opXor, even, f.shift(opShiftLeft, s1, 17)))
	f.carry(s1, f.do(opXor, s1, even))
	f.carry(s0, f.do(opXor, s0, odd))
	f.carry(s3, f.shift(opRotateLeft, odd, 45))
}

// oneToTwo turns a word's top 52 bits into a number in [1, 2).
func (f *flow) oneToTwo(word value) value {
	return f.do(opOr, f.shift(opShiftRight, word, 12), f.bits(oneBits))
}

// openUnit gives the midpoint of one of 2^52 equal cells of (0, 1).
func (f *flow) openUnit(word value) value {
	return f.do(opSub, f.oneToTwo(word), f.number(1-0x1p-53))
}

// uniform turns the random bits in dst into uniforms.
func uniform(f *flow) { f.store(ptrDst, f.openUnit(f.load(ptrDst))) }

// boxMuller turns the random bits in dst and x into normals (Box and Muller, 1958). The angle is
// π/4 + a·π/2 with |a| ≤ 1/2, and two spare bits choose the quadrant.
func boxMuller(f *flow) {
	// The two polynomials fill the wait for the logarithm's division.
	k, g := f.split(f.openUnit(f.load(ptrDst)))
	s, whole := f.do(opDiv, g, f.do(opSub, f.number(-2), g)), f.do(opMul, k, f.number(-math.Ln2))
	a := f.do(opSub, f.oneToTwo(f.load(ptrX)), f.number(1.5))
	trig := f.horners(f.do(opMul, a, a), quarterSine, quarterCosine)
	sine, cosine := f.do(opMul, trig[0], a), trig[1]
	radius := f.do(opSqrt, f.do(opFMA, f.horner(f.do(opMul, s, s), append([]float64{2}, logTail...)), s, whole))
	signed := func(v value, pointer int) {
		f.store(pointer, f.do(opXor, f.do(opMul, v, radius), f.shift(opShiftLeft, f.load(pointer), 63)))
	}
	signed(f.do(opAdd, cosine, sine), ptrDst)
	signed(f.do(opSub, cosine, sine), ptrX)
}

// sobol scrambles the bit-reversed points x XOR y[0] with the keys y[1:] and writes them to dst as
// uniforms. Sums, odd multiples and XORs with even multiples change a bit only by the bits below it,
// which makes this a nested scramble (Burley, "Practical hash-based Owen scrambling", 2020).
func sobol(f *flow) {
	v := f.do(opXor, f.load(ptrX), f.scalar(ptrY, 0))
	for round := range uint64(3) {
		v = f.do(opIntAdd, v, f.scalar(ptrY, 1+2*round))
		v = f.do(opXor, v, f.do(opMul32, v, f.scalar(ptrY, 2+2*round)))
	}
	for width := uint64(1); width < 32; width *= 2 {
		mask := math.MaxUint32 / (uint64(1)<<width + 1)
		down := f.do(opAnd, f.shift(opShiftRight, v, width), f.bits(mask))
		v = f.do(opOr, down, f.shift(opShiftLeft, f.do(opAnd, v, f.bits(mask)), width))
	}
	f.store(ptrDst, f.do(opSub, f.do(opOr, f.shift(opShiftLeft, v, 20), f.bits(oneBits)), f.number(1-0x1p-33)))
}
