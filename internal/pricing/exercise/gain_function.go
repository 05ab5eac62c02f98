package exercise

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
)

// GainFunction is a fitted function of a turn's features. It is a polynomial and some linear terms, plus a spline in an index.
type GainFunction struct {
	Function regression.Function
	// Index has a weight for each of the polynomial's variables, as they are standardised.
	Index []float64
	// Beyond each of the Knots, the square of the index's excess is added with a weight.
	Knots, Weights []float64
}

// at holds every feature to the range of the sample, beyond which the terms would no longer balance.
func (s *GainFunction) at(features []graph.Ref) graph.Ref {
	held := slices.Clone(features)
	var index graph.Ref
	for k, axis := range s.Function.Axes {
		x := graph.Clamp(features[axis.Feature], graph.Const(axis.Low), graph.Const(axis.High))
		if k >= s.Function.Shape.Variables { // The function holds the others itself.
			held[axis.Feature] = x
		} else if s.Index != nil {
			index = graph.Add(index, graph.Scale(graph.Shift(x, -axis.Centre), axis.Scale*s.Index[k]))
		}
	}
	sum := s.Function.At(held)
	for k, knot := range s.Knots {
		excess := graph.Max(graph.Shift(index, -knot), graph.Const(0))
		sum = graph.Add(sum, graph.Scale(graph.Mul(excess, excess), s.Weights[k]))
	}
	return sum
}
