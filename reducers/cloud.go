package reducers

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/registry"
)

// cloud is a block of points in the basis, by coordinate.
type cloud [][]float64

// along is each point's position in a direction.
func (c cloud) along(direction []float64) []float64 {
	positions := make([]float64, registry.BlockSize)
	for k, coordinate := range c {
		floats.AddScaled(positions, direction[k], coordinate)
	}
	return positions
}

// place moves each point along a direction to a position.
func (c cloud) place(direction, positions []float64) {
	move := c.along(direction)
	floats.SubTo(move, positions, move)
	for k, coordinate := range c {
		floats.AddScaled(coordinate, direction[k], move)
	}
}

// negate reflects each point in the origin.
func (c cloud) negate() {
	for _, coordinate := range c {
		floats.Scale(-1, coordinate)
	}
}

// addWeighted adds the weighted sum of the points to sum.
func (c cloud) addWeighted(sum, weights []float64) {
	for k, coordinate := range c {
		sum[k] += floats.Dot(coordinate, weights)
	}
}

// unit scales v to a length of 1, or returns nil if it has no direction.
func unit(v []float64) []float64 {
	size := floats.Norm(v, 2)
	if !(size > 0) || math.IsInf(size, 0) {
		return nil
	}
	return floats.ScaleTo(v, 1/size, v)
}
