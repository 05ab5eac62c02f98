package main

import "math"

const (
	signBit        = 1 << 63
	mantissaBits   = 1<<52 - 1
	exponentBias   = 1023
	oneBits        = exponentBias << 52
	smallestNormal = 0x1p-1022
	// Adding roundingShift leaves the nearest integer in a float's low bits.
	roundingShift = 3 << 51
	// ln 2 in two parts; the first has enough trailing zeros for an exact product with any exponent.
	ln2High = 2977044471.0 / (1 << 32)
	ln2Low  = math.Ln2 - ln2High
	// Beyond these, exp is 0 or infinite, and the tail of normCDF is 0.
	expUnderflows, expOverflows = -746, 710
	tailUnderflows              = 40
)

var rootHalfBits = math.Float64bits(math.Sqrt2 / 2)

// usualDomains are where the functions below need no special cases, as no number in them is subnormal or infinite.
var usualDomains = map[string]*domain{
	"Exp":     {high: 708, bySize: true},
	"NormCDF": {high: 37, bySize: true},
	"Log":     {low: smallestNormal, high: math.Inf(1)},
}

func (f *flow) abs(x value) value { return f.do(opAnd, x, f.bits(signBit-1)) }

// exp reduces x to k·ln 2 + r as in Cody and Waite (1980), takes exp(r) from a polynomial, and adds k to its exponent.
func (f *flow) exp(x value) value {
	biased := float64(roundingShift)
	if f.usual == nil {
		x = f.clamp(x, expUnderflows, expOverflows)
		biased += 2 * exponentBias // There is one bias for each half of 2^k.
	}
	shifted := f.do(opFMA, x, f.number(math.Log2E), f.number(biased))
	k := f.do(opSub, shifted, f.number(biased))
	r := f.do(opFNMA, k, f.number(ln2Low), f.do(opFNMA, k, f.number(ln2High), x))
	p := f.do(opFMA, f.do(opFMA, f.horner(r, expTail), r, f.number(1)), r, f.number(1))
	switch {
	case f.usual != nil:
		return f.do(opIntAdd, p, f.shift(opShiftLeft, shifted, 52))
	case f.wide:
		return f.do(opScale, p, k)
	}
	// 2^k comes in two halves, so that overflow and subnormal results are rounded once.
	both := f.shift(opShiftLeft, shifted, 52)
	half := f.shift(opShiftLeft, f.shift(opShiftRight, shifted, 1), 52)
	return f.do(opMul, f.do(opMul, p, half), f.do(opIntSub, both, half))
}

// expFine is exp for a small x, which needs no reduction and a shorter polynomial.
func (f *flow) expFine(x value) value { return f.horner(x, append([]float64{1, 1}, fineExpTail...)) }

// split writes a positive normal x as 2^k·(1 + fraction), with 1 + fraction in [√½, √2).
func (f *flow) split(x value) (k, fraction value) {
	moved := f.do(opIntAdd, x, f.bits(oneBits-rootHalfBits))
	exponent := f.do(opOr, f.shift(opShiftRight, moved, 52), f.number(1<<52))
	mantissa := f.do(opIntAdd, f.do(opAnd, moved, f.bits(mantissaBits)), f.bits(rootHalfBits))
	return f.do(opSub, exponent, f.number(1<<52+exponentBias)), f.do(opSub, mantissa, f.number(1))
}

// logOfParts uses ln(1 + g) = 2·artanh(s) with s = g/(2 + g), and 2s = g − s·g to keep g exact.
func (f *flow) logOfParts(k, g value) value {
	s := f.do(opDiv, g, f.do(opAdd, g, f.number(2)))
	square := f.do(opMul, s, s)
	loss := f.do(opFNMA, f.horner(square, logTail), square, g)
	small := f.do(opFNMA, s, loss, f.do(opFMA, k, f.number(ln2Low), g))
	return f.do(opFMA, k, f.number(ln2High), small)
}

// logOfNormal is the logarithm of a number known to be positive, finite and not subnormal.
func (f *flow) logOfNormal(x value) value { return f.logOfParts(f.split(x)) }

// log scales a subnormal x up by 2^54 first, and at the end puts in the results for infinity, 0 and negative numbers.
func (f *flow) log(x value) value {
	if f.usual != nil {
		return f.logOfNormal(x)
	}
	unless := func(predicate uint64, level float64, special, usual value) value {
		return f.rarely(f.pick(predicate, x, f.number(level), special, usual))
	}
	k, fraction := f.split(unless(ifLess, smallestNormal, f.do(opMul, x, f.number(0x1p54)), x))
	y := f.logOfParts(unless(ifLess, smallestNormal, f.do(opSub, k, f.number(54)), k), fraction)
	y = f.rarely(f.pick(ifLess, x, f.number(math.Inf(1)), y, x))
	return unless(ifLess, 0, f.number(math.NaN()), unless(ifEqual, 0, f.number(math.Inf(-1)), y))
}

// onUnit evaluates a fit. Its even and odd powers go side by side, which halves the wait.
func (f *flow) onUnit(t value, fit unitFit) value {
	u := f.do(opFMA, t, f.number(fit.scale), f.number(fit.offset))
	var halves [2][]float64
	for i, c := range fit.coefficients {
		halves[i%2] = append(halves[i%2], c)
	}
	sums := f.horners(f.do(opMul, u, u), halves[:]...)
	return f.do(opFMA, sums[1], u, sums[0])
}

// normCDF computes the lower tail directly, so that it keeps its relative accuracy there.
func (f *flow) normCDF(x value) value {
	size := f.abs(x)
	if f.usual == nil {
		size = f.do(opMin, f.number(tailUnderflows), size)
	}
	density := f.exp(f.do(opMul, f.do(opMul, size, size), f.number(-0.5)))
	t := f.do(opDiv, f.number(1), f.do(opAdd, size, f.number(tailShift)))
	tail := f.do(opMul, f.do(opMul, f.onUnit(t, tailFit), t), density)
	return f.pick(ifLess, x, f.number(0), tail, f.do(opSub, f.number(1), tail))
}
