package main

import "math"

// randomWord steps the xoshiro256+ states in y, one a lane (Blackman and Vigna, "Scrambled linear
// pseudorandom number generators", 2021). Its lowest bits are weak, and no kernel reads the last eleven.
func (f *flow) randomWord() value {
	s0, s1, s2, s3 := f.carried(ptrY, 0), f.carried(ptrY, 1), f.carried(ptrY, 2), f.carried(ptrY, 3)
	word, shifted := f.do(opIntAdd, s0, s3), f.shift(opShiftLeft, s1, 17)
	even, odd := f.do(opXor, s2, s0), f.do(opXor, s3, s1)
	f.carry(s1, f.do(opXor, s1, even))
	f.carry(s2, f.do(opXor, even, shifted))
	f.carry(s0, f.do(opXor, s0, odd))
	f.carry(s3, f.shift(opRotateLeft, odd, 45))
	return word
}

// oneToTwo makes a number in [1, 2) of the 52 bits below a word's first few, which the exponent hides.
func (f *flow) oneToTwo(word value, skipped uint64) value {
	return f.do(opOr, f.shift(opShiftRight, word, 12-skipped), f.bits(oneBits))
}

// openUnit draws the midpoint of one of 2^52 equal cells of (0, 1).
func (f *flow) openUnit() value {
	return f.do(opSub, f.oneToTwo(f.randomWord(), 0), f.number(1-0x1p-53))
}

// uniform draws numbers strictly between 0 and 1.
func uniform(f *flow) { f.store(ptrDst, f.openUnit()) }

// exponential draws −2·ln u. It is the first half of Box and Muller's method (1958), which is cut in two so
// that each half has one use of the divider, and polynomials to fill the wait.
func exponential(f *flow) {
	u := f.openUnit()
	// With u/2^k in [√½, √2), ln(u/2^k) = 2·artanh(s) where s = (u − 2^k)/(u + 2^k).
	power := f.do(opAnd, f.do(opIntAdd, u, f.bits(oneBits-rootHalfBits)), f.number(math.Inf(1)))
	s := f.do(opDiv, f.do(opSub, power, u), f.do(opAdd, power, u))
	series := f.horner(f.do(opMul, s, s), radiusLog)
	// Six places down, the varying bits of the exponent are the top of a mantissa, where they count 2^-1014 each.
	minusK := f.do(opSub, f.bits(oneBits>>6), f.shift(opShiftRight, power, 6))
	f.store(ptrDst, f.do(opFMA, series, s, f.do(opMul, minusK, f.number(2*math.Ln2*0x1p1014))))
}

// boxMuller turns each exponential in dst into two normals, in dst and x. It takes the sine and cosine of
// half an angle of at most a quarter turn either way, and the word's first bit adds a half turn.
func boxMuller(f *flow) {
	word := f.randomWord()
	a := f.do(opSub, f.oneToTwo(word, 1), f.number(1.5))
	radius := f.flipSign(f.do(opSqrt, f.load(ptrDst)), word)
	trig := f.horners(f.do(opMul, a, a), quarterSine, quarterCosine)
	sine := f.do(opMul, trig[0], a)
	scaled := f.do(opMul, sine, radius)
	f.store(ptrDst, f.do(opFNMA, scaled, sine, radius))
	f.store(ptrX, f.do(opMul, scaled, trig[1]))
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
	// Swapping ever wider neighbours reverses the low 32 bits.
	for width := uint64(1); width < 32; width *= 2 {
		mask := math.MaxUint32 / (uint64(1)<<width + 1)
		down := f.do(opAnd, f.shift(opShiftRight, v, width), f.bits(mask))
		v = f.do(opOr, down, f.shift(opShiftLeft, f.do(opAnd, v, f.bits(mask)), width))
	}
	f.store(ptrDst, f.do(opSub, f.do(opOr, f.shift(opShiftLeft, v, 20), f.bits(oneBits)), f.number(1-0x1p-33)))
}
