package main

import "math"

// randomWord steps the xoshiro256+ states in y, one a lane (Blackman and Vigna, "Scrambled linear
// pseudorandom number generators", 2021). Its lowest bits are weak, and no kernel reads the last five.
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

// uniform draws the midpoint of one of 2^52 equal cells of (0, 1), by the word's first 52 bits.
func uniform(f *flow) {
	oneToTwo := f.do(opOr, f.shift(opShiftRight, f.randomWord(), 12), f.bits(oneBits))
	f.store(ptrDst, f.do(opSub, oneToTwo, f.number(1-0x1p-53)))
}

// layerBits is how many bits choose a layer of the ziggurat. Package kernel repeats it.
const layerBits = 11

// layerWords draws words whose first 16 bits are the number of a layer, and whose other 48 are random. With layerPoints
// in the same loop, each gather would wait for its word, which was slower by a quarter.
func layerWords(f *flow) { f.store(ptrDst, f.shift(opShiftRight, f.randomWord(), 16-layerBits)) }

// layerPoints turns each such word in y into a point across its layer, one of 2^47 that are placed evenly about 0.
// The table at z has each layer's width, times 16.
func layerPoints(f *flow) {
	across := f.acrossCell(f.load(ptrY))
	width := f.do(opLefts, f.neighbours(inFirstQuarter, 0)...)
	f.store(ptrDst, f.do(opMul, across, width))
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
