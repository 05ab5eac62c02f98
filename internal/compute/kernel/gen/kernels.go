package main

import "strings"

// operation is an element-wise kernel. Its variants take different mixes of vector and scalar operands.
type operation struct {
	name  string
	arity int
	body  func(f *flow, operand []value) value
}

// plain is an operation that is one instruction.
func plain(name string, arity int, op opcode) operation {
	return operation{name, arity, func(f *flow, v []value) value { return f.do(op, v...) }}
}

func unary(name string, body func(*flow, value) value) operation {
	return operation{name, 1, func(f *flow, v []value) value { return body(f, v[0]) }}
}

// comparison is an operation that gives 1 or 0.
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

// compounding is z·exp(r) for a small r = x·y, as z + z·r·(1 + r·tail(r)), which rounds z only once.
func compounding(name string, tail []float64) operation {
	return operation{name, 3, func(f *flow, v []value) value {
		r := f.do(opMul, v[0], v[1])
		return f.do(opFMA, f.horner(r, append([]float64{1}, tail...)), f.do(opMul, r, v[2]), v[2])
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
	unary("Abs", (*flow).abs), unary("Exp", (*flow).exp), unary("ExpFine", (*flow).expFine), unary("Log", (*flow).log),
	unary("NormCDF", (*flow).normCDF),
	compounding("CompoundFine", fineExpTail), compounding("CompoundCoarse", expTail),
}

// variant is the form whose operand k is a scalar if bit k of scalars is set.
func (o operation) variant(scalars int) form {
	letters := make([]byte, o.arity)
	for k := range letters {
		letters[k] = 'V'
		if scalars>>k&1 == 1 {
			letters[k] = 'S'
		}
	}
	return form{operation: o, letters: string(letters)}
}

// variants lists the masks of scalars that have a kernel. The compiler folds all-scalar operands, but a scalar
// Copy fills a vector. The all-vector one is always there, to compute on single numbers.
func (o operation) variants() []int {
	switch {
	case o.name == "Copy":
		return []int{0, 1}
	case strings.HasPrefix(o.name, "Compound"):
		return []int{0, 2}
	}
	masks := make([]int, 1<<o.arity-1)
	for scalars := range masks {
		masks[scalars] = scalars
	}
	return masks
}

// The widths of carried rows, which package kernel repeats.
const (
	sumLanes       = 32
	dotsLanes      = 16
	generatorLanes = 16
)

// specials are the kernels that are not element-wise operations, each by its field in a kernel.Set.
var specials = []struct {
	field string
	body  func(*flow)
	lanes int
}{
	{"sum", sum, sumLanes}, {"dot", dot, sumLanes}, {"dots", dots, dotsLanes},
	{"uniform", uniform, generatorLanes}, {"layerWords", layerWords, generatorLanes}, {"layerPoints", layerPoints, 0},
	{"sobol", sobol, 0}, {"quantileCells", quantileCells, 0}, {"quantiles", quantiles, 0},
	{"locate", locate, 0}, {"lookUp", lookUp, 0}, {"slope", slope, 0},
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

// dots adds the products of x with each of the other four operands to a row of partial sums in dst.
func dots(f *flow) {
	f.signature = fiveOperands
	x := f.load(ptrX)
	for row := range 4 {
		total := f.carried(ptrDst, uint64(row))
		f.carry(total, f.do(opFMA, x, f.load(ptrY+row), total))
	}
}
