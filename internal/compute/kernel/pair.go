package kernel

import "slices"

// Pair is two operations, of which the second reads the result of the first.
type Pair struct {
	First, Second Op
	// Bit k of these is set if that operation's operand k is one number.
	FirstScalars, SecondScalars uint8
	At                          uint8 // This is the operand of Second that is the result of First.
}

// PairFunc is a Func that gives the bits of two in a row. It takes the first's operands, then the second's others.
type PairFunc func(dst, x, y, z, v, w *float64, n int)

// Pair returns the kernel that does both operations at once, or nil if there is none.
func (s *Set) Pair(p Pair) PairFunc {
	if at := slices.Index(pairs[:], p); at >= 0 {
		return s.pairs[at]
	}
	return nil
}
