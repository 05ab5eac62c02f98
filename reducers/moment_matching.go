package reducers

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/registry"
)

func momentMatchingPlugin() registry.ReducerPlugin {
	return registry.ReducerPlugin{
		Name: "moment_matching", Doc: "corrects each draw to a mean of 0 and a variance of 1 over a group of paths",
		New: func(registry.Config, *registry.Problem) (registry.Reducer, error) { return momentMatching{}, nil },
	}
}

// momentMatching is the quadratic resampling of Barraquand (1995), one draw at a time.
type momentMatching struct{}

func (momentMatching) Describe() string { return "moment_matching" }

// Groups grow as the run's size to the power 3/4. What bias is left is of the order of one over the
// square of a group's size, so it falls far faster than the error does.
func (momentMatching) Groups(blocks int) (size, fewest int) {
	grown := math.Pow(float64(blocks)*registry.BlockSize, 0.75) / registry.BlockSize
	return max(min(blocks/manyGroups, 1<<int(math.Log2(max(grown, 1)))), 1), fewestGroups
}

func (momentMatching) Draw(src registry.Source) registry.Draws {
	return src.Build(func(step, driver int) registry.Vec { return src.Column(step*src.Drivers+driver, step) })
}

// NewFiller measures a column over the whole group at its first block, and makes the draws again after that.
func (momentMatching) NewFiller() registry.Filler {
	type correction struct{ shift, scale float64 }
	corrections := map[int]correction{}
	return func(block *registry.Block, column int, dst []float64) {
		if block.Index == 0 {
			var sums [2]float64
			squares, n := 0.0, float64(block.Count*registry.BlockSize)
			for index := range block.Count {
				block.Normals(column, index, dst)
				squares += floats.Dot(dst, dst)
				for i := 0; i < len(dst); i += 4 { // floats.Sum's last bit depends on the slice's address
					sums[0], sums[1] = sums[0]+(dst[i]+dst[i+1]), sums[1]+(dst[i+2]+dst[i+3])
				}
			}
			mean := (sums[0] + sums[1]) / n
			corrections[column] = correction{-mean, 1 / math.Sqrt(squares/n-mean*mean)}
		}
		block.Normals(column, block.Index, dst)
		// Matching takes 6/n off each draw's kurtosis, which would bias the price. A Cornish-Fisher term puts it back.
		c, widen := corrections[column], 1/float64(4*block.Count*registry.BlockSize)
		for i, raw := range dst {
			z := (raw + c.shift) * c.scale
			dst[i] = z + widen*z*(z*z-3)
		}
	}
}
