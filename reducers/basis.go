package reducers

import (
	"cmp"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/registry"
)

// A direction among the draws is constant over each of a few segments of time, for each driver. More coordinates
// can follow a payoff more closely, but the search for the direction then takes longer and ends up noisier.
const (
	mostSegments    = 32
	mostCoordinates = 64
)

// basis is orthonormal coordinates for such directions: the increments of the drivers over the segments.
type basis struct {
	times    []float64
	segments []segment
}

// segment is some successive steps of those at which the payoff reads a driver.
type segment struct {
	driver int
	steps  []int
}

func newBasis(src registry.Source) basis {
	b := basis{times: src.Times}
	for driver, steps := range usedSteps(src) {
		count := min(len(steps), mostSegments, max(mostCoordinates/src.Drivers, 1))
		for k := range count {
			from, to := k*len(steps)/count, (k+1)*len(steps)/count
			b.segments = append(b.segments, segment{driver: driver, steps: steps[from:to]})
		}
	}
	return b
}

// draws are plain, given one column for each coordinate.
func (b basis) draws(src registry.Source) registry.Draws {
	d := src.Plain()
	for column, s := range b.segments {
		conditionOnIncrement(d.Normals, src.Column(column, s.steps[0]), b.times, s.driver, s.steps)
	}
	return d
}

// expand writes a direction as weights of the draws, in the order of time.
func (b basis) expand(direction []float64) (draws []draw, weights []float64) {
	weightOf := map[draw]float64{}
	for k, s := range b.segments {
		length := 0.0
		for _, step := range s.steps {
			length += b.times[step+1] - b.times[step]
		}
		for _, step := range s.steps {
			draws = append(draws, draw{step, s.driver})
			weightOf[draw{step, s.driver}] = direction[k] * math.Sqrt((b.times[step+1]-b.times[step])/length)
		}
	}
	slices.SortStableFunc(draws, func(x, y draw) int { return cmp.Compare(x.step, y.step) })
	for _, d := range draws {
		weights = append(weights, weightOf[d])
	}
	return draws, weights
}
