package kernel

import (
	"math"
	"unsafe"
)

// TileRows is how many weighted sums one call of Mix makes. With six, AVX2 has twelve of its sixteen registers
// adding, which hides the latency of a multiply-add, and loads each source once for six uses.
const TileRows = 6

// MixesPerAddition is how many of a tile's multiply-adds take about as long as one addition from memory to memory.
// It was set by trial.
const MixesPerAddition = 3

// Tile is a few rows of a product of a matrix with some vectors. It names vectors by their offsets in a memory.
type Tile struct {
	Sources []int32
	// Weights has, for each source, its weight in each row.
	Weights [][TileRows]float64
	Targets [TileRows]int32
}

// mixFunc takes the parts of a Tile with count sources, and the length of its vectors.
type mixFunc func(memory, weights *float64, sources, targets *int32, count, n int)

// Mix sets n elements of each target to the weighted sum of the sources. Each sum starts from 0 and takes the sources in
// order, rounding once for each. It checks no bounds, so every vector must lie within the memory.
func (s *Set) Mix(memory []float64, t *Tile, n int) {
	count := len(t.Sources)
	s.mix(&memory[0], &t.Weights[:count][0][0], &t.Sources[0], &t.Targets[0], count, whole(memory[:n]))
}

func goMix(memory, weights *float64, sources, targets *int32, count, n int) {
	from := unsafe.Slice(sources, count)
	by := unsafe.Slice((*[TileRows]float64)(unsafe.Pointer(weights)), count)
	to := unsafe.Slice(targets, TileRows)
	for i := range n {
		var s0, s1, s2, s3, s4, s5 float64 // The compiler would keep an array in memory.
		for k, source := range from {
			x, w := *at(memory, int(source)+i), &by[k]
			s0 = math.FMA(x, w[0], s0)
			s1 = math.FMA(x, w[1], s1)
			s2 = math.FMA(x, w[2], s2)
			s3 = math.FMA(x, w[3], s3)
			s4 = math.FMA(x, w[4], s4)
			s5 = math.FMA(x, w[5], s5)
		}
		for row, sum := range [TileRows]float64{s0, s1, s2, s3, s4, s5} {
			*at(memory, int(to[row])+i) = sum
		}
	}
}
