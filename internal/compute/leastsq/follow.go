package leastsq

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/stats"
)

// Where a fit leaves large residuals, their own curvature matters to how the solution moves with the data, and
// [Sensitivity] leaves it out. This file keeps it, by differences, which suits a problem of a few unknowns.

// differenceStep keeps both the truncation and the rounding of a second difference near a millionth, for unknowns
// of order 1 and residuals that are good to twelve digits.
const differenceStep = 1e-3

// Curvature is the gradient of half the sum of squares at a solution, and then its Hessian by rows. An unknown on a
// bound is left out of both, and so stays there.
func Curvature(p Problem, x []float64) []float64 {
	n := len(x)
	gradient := p.gradient(x, x)
	hessian := make([]float64, n*n)
	at := func(i int, stepI float64, j int, stepJ float64) float64 {
		moved := slices.Clone(x)
		moved[i] += stepI * differenceStep
		moved[j] += stepJ * differenceStep
		return p.halfSum(moved)
	}
	centre := p.halfSum(x)
	// second is the second difference along the sum of two unknowns' directions.
	second := func(i, j int, stepJ float64) float64 {
		return (at(i, 1, j, stepJ) - 2*centre + at(i, -1, j, -stepJ)) / (differenceStep * differenceStep)
	}
	for i := range n {
		if p.isHeld(x, i) {
			continue
		}
		hessian[i*n+i] = second(i, i, 0)
		for j := range i {
			if !p.isHeld(x, j) {
				hessian[i*n+j] = (second(i, j, 1) - hessian[i*n+i] - hessian[j*n+j]) / 2
				hessian[j*n+i] = hessian[i*n+j]
			}
		}
	}
	return append(gradient, hessian...)
}

// Follow brings the gradient back to what it was before the data moved, by Newton's method with the Hessian from
// then. That is the implicit function theorem, and a second step takes in the second order.
func Follow(p Problem, x, curvature []float64) []float64 {
	const steps = 2
	n := len(x)
	before, hessian := curvature[:n], curvature[n:]
	followed := slices.Clone(x)
	for range steps {
		change := floats.SubTo(make([]float64, n), p.gradient(followed, x), before)
		step, _ := stats.Solve(hessian, change)
		floats.Sub(followed, step)
		for j := range p.Lower {
			followed[j] = min(max(followed[j], p.Lower[j]), p.Upper[j])
		}
	}
	return followed
}

// isHeld reports whether an unknown is too near a bound for a difference.
func (p Problem) isHeld(x []float64, j int) bool {
	return p.Lower != nil && (x[j]-differenceStep < p.Lower[j] || x[j]+differenceStep > p.Upper[j])
}

func (p Problem) halfSum(x []float64) float64 {
	residuals := make([]float64, p.Size)
	p.Residuals(x, residuals)
	return floats.Dot(residuals, residuals) / 2
}

// gradient is that of half the sum of squares at x, by the unknowns that are not held at the solution.
func (p Problem) gradient(x, solution []float64) []float64 {
	gradient := make([]float64, len(x))
	residuals, up, down := make([]float64, p.Size), make([]float64, p.Size), make([]float64, p.Size)
	p.Residuals(x, residuals)
	for j := range x {
		if p.isHeld(solution, j) {
			continue
		}
		moved := slices.Clone(x)
		moved[j] = x[j] + differenceStep
		p.Residuals(moved, up)
		moved[j] = x[j] - differenceStep
		p.Residuals(moved, down)
		floats.Sub(up, down)
		gradient[j] = floats.Dot(up, residuals) / (2 * differenceStep)
	}
	return gradient
}
