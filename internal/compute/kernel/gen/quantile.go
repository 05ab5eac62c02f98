package main

import "math"

// The normal quantile takes two kernels, which package kernel's quantile.go describes along with these constants. One
// polynomial in the logarithm would need no table, but took two and a half times as long on AVX2.
const (
	quantileTerms = 8
	leastChance   = 0x1p-53
	chanceForNaN  = 0.75
)

// quantileCells folds each chance about ½. It leaves a word whose first 16 bits are where its cell begins in the table, whose
// last bit is set if it was folded, and whose other bits are its place in the cell.
func quantileCells(f *flow) {
	const cellShift, termBits = 48, 3
	u := f.load(ptrX)
	// The processor's min and max give their second operand if either is NaN.
	folded := f.do(opMin, u, f.do(opSub, f.number(1), u))
	held := f.rarely(f.do(opMin, f.rarely(f.do(opMax, f.number(leastChance), folded)), f.number(chanceForNaN)))
	cell := f.shift(opShiftRight, f.do(opIntSub, held, f.bits(math.Float64bits(leastChance))), cellShift)
	place := f.do(opAnd, held, f.bits(1<<cellShift-2))
	wasFolded := f.shift(opShiftRight, f.do(opSub, f.number(0.5), u), 63)
	f.store(ptrDst, f.do(opOr, f.shift(opShiftLeft, cell, cellShift+termBits), f.do(opOr, place, wasFolded)))
}

// quantiles evaluates the polynomial in the table at z for each such word in y.
func quantiles(f *flow) {
	word := f.load(ptrY)
	across := f.acrossCell(word)
	var sum value
	for term := quantileTerms - 2; term >= 0; term -= 2 {
		both := f.neighbours(inFirstQuarter, term)
		upper := f.do(opRights, both...)
		if term < quantileTerms-2 {
			upper = f.do(opFMA, sum, across, upper)
		}
		sum = f.do(opFMA, upper, across, f.do(opLefts, both...))
	}
	f.store(ptrDst, f.do(opXor, sum, f.shift(opShiftLeft, word, 63)))
}
