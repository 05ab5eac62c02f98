package scenario

import (
	"context"
	"iter"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
)

// Axis is some equally spaced values of the number at a path.
type Axis struct {
	Path     string
	From, To float64
	Count    int
}

// Value is that at a place on the axis, from 0.
func (a Axis) Value(place int) float64 {
	if place == 0 {
		return a.From
	}
	spaces := float64(a.Count - 1)
	return shortest((a.From*(spaces-float64(place)) + a.To*float64(place)) / spaces)
}

// Grid is all the combinations of some axes' values. The last axis varies fastest.
type Grid []Axis

// Size is the number of points.
func (g Grid) Size() int {
	size := 1
	for _, axis := range g {
		size *= axis.Count
	}
	return size
}

// Paths lists those of the axes.
func (g Grid) Paths() (paths []string) {
	for _, axis := range g {
		paths = append(paths, axis.Path)
	}
	return paths
}

// Point is the price at one value on each axis, or why there is none.
type Point struct {
	Inputs []float64
	Priced *engine.Priced
	Err    error
}

func (g Grid) inputs(index int) []float64 {
	inputs := make([]float64, len(g))
	for i := len(g) - 1; i >= 0; i-- {
		inputs[i] = g[i].Value(index % g[i].Count)
		index /= g[i].Count
	}
	return inputs
}

func (g Grid) middle() (inputs []float64) {
	for _, axis := range g {
		inputs = append(inputs, axis.Value(axis.Count/2))
	}
	return inputs
}

func (g Grid) specAt(base *dsl.Spec, inputs []float64) (*dsl.Spec, error) {
	settings := make([]dsl.Setting, len(g))
	for i, axis := range g {
		settings[i] = setting(axis.Path, inputs[i])
	}
	return base.With(settings...)
}

// Sweep prices a spec at each point of a grid, with the reducers that suit its middle. It stops when the context ends.
func (p Pricer) Sweep(ctx context.Context, base *dsl.Spec, grid Grid) iter.Seq[Point] {
	return func(yield func(Point) bool) {
		// If the middle is at fault, its own point says so, and the first that can be priced takes its place.
		if middle, err := grid.specAt(base, grid.middle()); err == nil {
			p, _ = p.Prepared(ctx, middle)
		}
		p.Options = p.Options.Keeping()
		for index := range grid.Size() {
			point := Point{Inputs: grid.inputs(index)}
			var run *engine.Run
			spec, err := grid.specAt(base, point.Inputs)
			if err == nil {
				run, err = p.Price(ctx, spec)
			}
			if err == nil && p.like == nil {
				p = p.Like(run.Fitted)
			}
			point.Priced, point.Err = engine.PricedOf(run, err)
			if ctx.Err() != nil || !yield(point) {
				return
			}
		}
	}
}
