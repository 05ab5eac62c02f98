package training

import (
	"cmp"
	"context"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
)

// Where a right will soon be offered again, its gain is all but 0 on one side of the boundary, and falls away as a
// parabola on the other. No polynomial has that shape, but a quadratic spline with a knot near the boundary has. So a
// fit gains a few knots along the one direction of the state in which its gain changes most.

// These were set by trial against lattices.
const (
	// knots is how many a spline has, given pathsPerKnot members for each.
	knots, pathsPerKnot = 6, 200
	// splineDegree is the highest default for the polynomial beside it, in one variable. With more it is one
	// higher, since the spline follows only one direction.
	splineDegree = 3
)

// addSpline gives a fit its knots, at equal shares of its present weights.
func (f *offerFitter) addSpline(ctx context.Context, fit *gainFit) error {
	s, variables := fit.sample, fit.design.Shape.Variables
	if variables == 0 || s.Members() < knots*pathsPerKnot {
		return nil
	}
	line := regression.Design{Shape: regression.Shape{Variables: variables, Degree: 1}, Axes: fit.design.Axes[:variables]}
	slopes, err := f.fitter.Regress(ctx, line, fit.gain, fit.weights)
	if err != nil {
		return err
	}
	fit.fitted.Index = slopes.Coefficients[1:]
	index := s.Gather(column{0})
	for k, slope := range fit.fitted.Index {
		f.apply(kernel.MulAdd, index, line.Axes[k], column{slope}, index)
	}
	fit.fitted.Knots = weightedQuantiles(index[:min(s.Members(), quantileMembers)], fit.weights)
	for _, knot := range fit.fitted.Knots {
		excess := s.Blank()
		f.apply(kernel.Sub, excess, index, column{knot})
		f.apply(kernel.Max, excess, excess, column{0})
		f.apply(kernel.Mul, excess, excess, excess)
		s.ClearPadding(excess)
		fit.design.Axes = append(fit.design.Axes, excess)
	}
	fit.design.Shape.Degree = min(fit.design.Shape.Degree, splineDegree+min(variables-1, 1))
	return nil
}

// weightedQuantiles returns the values that cut the weights into equal shares, with no repeats.
func weightedQuantiles(values, weights []float64) (cuts []float64) {
	order := make([]int, len(values))
	total := 0.0
	for i := range order {
		order[i] = i
		total += weights[i]
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(values[a], values[b]), a-b) })
	below := 0.0
	for _, i := range order {
		below += weights[i]
		if len(cuts) < knots && below >= total*float64(len(cuts)+1)/float64(knots+1) {
			cuts = append(cuts, values[i])
		}
	}
	return slices.Compact(cuts)
}
