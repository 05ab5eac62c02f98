package kernel

import "math"

// Op is an element-wise operation.
type Op uint8

// Comparisons give 1 or 0. Min and Max give NaN if either operand is NaN.
const (
	Copy Op = iota
	Abs
	Sqrt
	Floor
	Ceil
	Exp
	ExpFine // This is Exp for an x no larger than FineReach.
	Log
	NormCDF
	NormInv
	// LookUp and Slope also read a Table. They run by Locate and Gather, and have no Func.
	LookUp
	Slope
	// Mix weights the members of a List by the entries of a Table. It runs by [Set.Mix], and has no Func.
	Mix
	Add
	Sub
	Mul
	Div
	Min
	Max
	Pow
	Mod
	List // This only joins the operands of a Mix, and has no value.
	Less
	LessEqual
	Equal
	NotEqual
	MulAdd // x·y + z, rounded once
	Select // x ≠ 0 ? y : z
	// These two are z·exp(x·y), for a product no larger than CompoundFor allows.
	CompoundFine
	CompoundCoarse
	opCount
)

// Arity is the number of operands.
func (op Op) Arity() int {
	switch {
	case op < Add:
		return 1
	case op < MulAdd:
		return 2
	}
	return 3
}

// Compares reports whether op is a comparison.
func (op Op) Compares() bool { return op >= Less && op <= NotEqual }

// ReadsTable reports whether op is LookUp, Slope or Mix.
func (op Op) ReadsTable() bool { return op == LookUp || op == Slope || op == Mix }

// Cost is the work per element, in additions. It is counted rather than timed, so that choices made
// by it are the same on every machine.
func (op Op) Cost() int {
	if cost := costs[op]; cost > 0 {
		return cost
	}
	return 1
}

// costs has the operations that cost more than an addition.
var costs = [opCount]int{
	Div: 3, Sqrt: 4, Exp: 6, ExpFine: 4, Log: 8, NormCDF: 20, NormInv: 14, LookUp: 3, Slope: 3,
	CompoundFine: 4, CompoundCoarse: 5, Pow: 300, Mod: 200,
}

// These are the sizes of exponent that the generator fits the fine and the coarse polynomial for.
const (
	FineReach   = 0.17
	coarseReach = 0.3466
)

// CompoundFor returns the quickest operation, if there is one, that is exact for exponents up to a size.
func CompoundFor(size float64) (op Op, fits bool) {
	if size <= FineReach {
		return CompoundFine, true
	}
	return CompoundCoarse, size <= coarseReach
}

// Eval computes op on numbers, with the bits that the kernels give. A look-up needs [Table.Eval] instead.
func (op Op) Eval(x, y, z float64) float64 {
	v := [...]float64{0, x, y, z}
	goSet.Func(op, 0)(&v[0], &v[1], &v[2], &v[3], 1)
	return v[0]
}

// libraryFunc loops over package math, for the operations that are exact there and rare here.
func libraryFunc(op Op, scalars int) Func {
	f := math.Pow
	if op == Mod {
		f = math.Mod
	}
	// A scalar has a stride of 0.
	strideX, strideY := ^scalars&1, ^scalars>>1&1
	return func(dst, x, y, _ *float64, n int) {
		for i := range n {
			*at(dst, i) = f(*at(x, i*strideX), *at(y, i*strideY))
		}
	}
}
