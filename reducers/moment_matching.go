package reducers

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/registry"
)

func momentMatchingPlugin() registry.ReducerPlugin {
	return registry.ReducerPlugin{
		Name: "moment_matching", Doc: "corrects each draw to a mean of 0 and a variance of 1 over a group of paths",
		// Its draws take about four times as long as auto counts. It is also credited with as much again for gaining more
		// in larger groups, which it does not.
		Automatic: true, Reserve: true, Handicap: 16,
		New: func(registry.Config, *registry.Problem) (registry.Reducer, error) { return momentMatching{}, nil },
	}
}

// momentMatching is the quadratic resampling of Barraquand (1995), one draw at a time.
type momentMatching struct{}

func (momentMatching) Describe() string { return "moment_matching" }

// groupGrowth is the power of the run's size at which a group grows. What bias is left is of the order of one over
// the square of a group's size, so it falls far faster than the error does.
const groupGrowth = 0.75

func (momentMatching) Groups(blocks int) (size, fewest int) {
	grown := math.Pow(float64(blocks)*registry.BlockSize, groupGrowth) / registry.BlockSize
	powerOfTwo := 1 << int(math.Log2(max(grown, 1)))
	return max(min(blocks/manyGroups, powerOfTwo), 1), fewestGroups
}

func (momentMatching) Draw(src registry.Source) registry.Draws {
	return src.Build(func(step, driver int) registry.Vec { return src.Column(step*src.Drivers+driver, step) })
}

// NewFiller measures a column over the whole group at its first block, and makes the draws again after that.
func (momentMatching) NewFiller() registry.Filler {
	corrections := map[int]correction{}
	return func(block *registry.Block, column int, dst []float64) {
		if block.Index == 0 {
			corrections[column] = measureColumn(block, column, dst)
		}
		c := corrections[column]
		// Matching takes 6/n off each draw's kurtosis, which would bias the price. A Cornish-Fisher term puts it back.
		widen := 1 / float64(4*block.Count*registry.BlockSize)
		block.Normals(column, block.Index, dst)
		for i, raw := range dst {
			z := (raw + c.shift) * c.scale
			dst[i] = z + widen*z*(z*z-3)
		}
	}
}

// correction takes a group's draws to a mean of 0 and a variance of 1.
type correction struct{ shift, scale float64 }

// measureColumn draws a column for each block of the group in turn.
func measureColumn(block *registry.Block, column int, scratch []float64) correction {
	var sums [2]float64
	squares := 0.0
	for index := range block.Count {
		block.Normals(column, index, scratch)
		squares += floats.Dot(scratch, scratch)
		// This is not floats.Sum, whose last bit depends on the slice's address.
		for i := 0; i < len(scratch); i += 4 {
			sums[0] += scratch[i] + scratch[i+1]
			sums[1] += scratch[i+2] + scratch[i+3]
		}
	}
	n := float64(block.Count * registry.BlockSize)
	mean := (sums[0] + sums[1]) / n
	return correction{shift: -mean, scale: 1 / math.Sqrt(squares/n-mean*mean)}
}
