package kernel

// packFunc moves the elements at which where is positive, and counts them.
type packFunc func(dst, x, where *float64, n int) int

// Pack copies to the start of dst the elements of x at which where is positive, and counts them. It may spoil the
// rest of dst. Both dst and x need the capacity of where's length, which is a multiple of Granule.
func (s *Set) Pack(dst, x, where []float64) int {
	n := whole(where)
	return s.pack(&dst[:n][0], &x[:n][0], &where[0], n)
}

// Unpack undoes Pack, and sets the other elements of dst to 0.
func (s *Set) Unpack(dst, x, where []float64) {
	n := whole(where)
	s.unpack(&dst[:n][0], &x[:n][0], &where[0], n)
}

// countOf is added rather than branched on, since it is as hard to predict as a coin.
func countOf(set bool) (count int) {
	if set {
		count = 1
	}
	return count
}

func goPack(dst, x, where *float64, n int) (count int) {
	for i := range n {
		*at(dst, count) = *at(x, i)
		count += countOf(*at(where, i) > 0)
	}
	return count
}

func goUnpack(dst, x, where *float64, n int) (count int) {
	for i := range n {
		set := *at(where, i) > 0
		*at(dst, i) = pick(set, *at(x, count), 0)
		count += countOf(set)
	}
	return count
}
