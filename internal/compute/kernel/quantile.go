package kernel

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/mathext"
)

// NormInv is a polynomial on each of many cells. A float's first 16 bits cut each power of 2 into 16 equal cells, and on those
// the normal quantile is equally smooth all the way into its tail. The generator of the kernels repeats these constants.
const (
	// quantileTerms is the number of coefficients, which fill a cache line and leave an error of a few times 1e-15.
	quantileTerms = 8
	// leastChance keeps the result finite. It is as near 0 as a float can be to 1.
	leastChance = 0x1p-53
	// chanceForNaN stands for a NaN. No chance is folded to more than ½, so its cell is otherwise unused.
	chanceForNaN = 0.75
	// A cell's polynomial is in a number that runs from −cellReach to cellReach across it.
	cellReach = 1.0 / 32
)

// normInv is the Func of NormInv. The first kernel folds each chance about ½ and finds its cell.
func (s *Set) normInv(dst, x, _, _ *float64, n int) {
	s.quantileCells(dst, x, nil, nil, n)
	s.quantiles(dst, nil, dst, &quantileTable()[0][0], n)
}

// quantileTable has each cell's coefficients, from the constant term up.
var quantileTable = sync.OnceValue(func() [][quantileTerms]float64 {
	const cellShift = 48
	first, last := math.Float64bits(leastChance)>>cellShift, math.Float64bits(chanceForNaN)>>cellShift
	table := make([][quantileTerms]float64, last-first+1)
	nodes := chebyshevNodes()
	for cell := first; cell < last; cell++ {
		from, to := math.Float64frombits(cell<<cellShift), math.Float64frombits((cell+1)<<cellShift)
		var values [quantileTerms]float64
		for k, node := range nodes {
			values[k] = mathext.NormalQuantile((from+to)/2 + (to-from)/2*node/cellReach)
		}
		table[cell-first] = interpolate(nodes, values)
	}
	table[last-first][0] = math.NaN()
	return table
})

// chebyshevNodes are rounded to a few bits, so that the chances at them are exact.
func chebyshevNodes() (nodes [quantileTerms]float64) {
	const grain = 1 << 10
	for k := range nodes {
		nodes[k] = cellReach * math.Round(grain*math.Cos(math.Pi*(float64(k)+0.5)/quantileTerms)) / grain
	}
	return nodes
}

// interpolate finds the polynomial through some points by Newton's divided differences, and turns it into powers.
func interpolate(nodes, values [quantileTerms]float64) [quantileTerms]float64 {
	const degree = quantileTerms - 1
	for order := 1; order <= degree; order++ {
		for k := degree; k >= order; k-- {
			values[k] = (values[k] - values[k-1]) / (nodes[k] - nodes[k-order])
		}
	}
	for i := degree - 1; i >= 0; i-- {
		for k := i; k < degree; k++ {
			values[k] = math.FMA(-nodes[i], values[k+1], values[k])
		}
	}
	return values
}
