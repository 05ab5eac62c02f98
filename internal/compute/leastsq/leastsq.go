// Package leastsq solves small nonlinear least-squares problems, and says how a solution moves with its data.
package leastsq

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Problem is residuals whose sum of squares is to be least.
type Problem struct {
	// Size is the number of residuals.
	Size int
	// Residuals fills dst. A point at which any is not finite is never accepted.
	Residuals func(x, dst []float64)
	// Jacobian fills dst, which is all 0, with a row for each residual and a column for each unknown. If it is
	// nil, forward differences are taken.
	Jacobian func(x, dst []float64)
	// Lower and Upper bound the unknowns. They are both nil, or both given.
	Lower, Upper []float64
}

// Settings say how far to go at once, and when to stop.
type Settings struct {
	// MaxStep limits the change of any unknown in one iteration; 0 is no limit.
	MaxStep float64
	// The search ends after a step that lowers the sum of squares by less than Absolute + Relative × that sum.
	Absolute, Relative float64
	MaxIterations      int
}

// Solution is the best point found. It is the start, held to its bounds, if no step improved on that.
type Solution struct {
	X, Residuals []float64
	SumOfSquares float64
	Iterations   int
}

const (
	// firstDamping is small because most starts are good, and a step that fails costs no new Jacobian.
	firstDamping = 1e-9
	// mostDamping is where steps are so short that failing to improve means that the point is a minimum.
	mostDamping = 1e8
	// The damping rises faster than it falls, so that few evaluations are spent on failed steps.
	dampingRise, dampingFall = 10, 5
)

// Minimise is the method of Levenberg and Marquardt: Gauss-Newton steps, shortened and turned towards steepest
// descent by adding a multiple of the normal matrix's diagonal until they lower the sum (Marquardt, "An algorithm
// for least-squares estimation of nonlinear parameters", 1963). An unknown that presses on a bound is held there.
func Minimise(p Problem, start []float64, settings Settings) Solution {
	best := p.evaluate(slices.Clone(start))
	jacobian := make([]float64, p.Size*len(start))
	damping := firstDamping
	for iteration := 1; iteration <= settings.MaxIterations; iteration++ {
		p.differentiate(best, jacobian)
		normal := normalMatrix(jacobian, len(start))
		gradient := transposeTimes(jacobian, best.Residuals)
		p.holdAtBounds(best.X, normal, gradient)
		enough := settings.Absolute + settings.Relative*best.SumOfSquares

		var next Solution
		for ; ; damping *= dampingRise {
			step := factorise(normal, len(start), damping).solve(gradient)
			if damping > mostDamping {
				return best
			}
			if longest := floats.Norm(step, math.Inf(1)); settings.MaxStep > 0 && longest > settings.MaxStep {
				floats.Scale(settings.MaxStep/longest, step)
			}
			next = p.evaluate(floats.SubTo(make([]float64, len(step)), best.X, step))
			if next.SumOfSquares < best.SumOfSquares {
				break
			}
			if promised := 2 * floats.Dot(step, gradient); promised <= enough {
				return best
			}
		}
		gain := best.SumOfSquares - next.SumOfSquares
		best = next
		best.Iterations = iteration
		if gain <= enough {
			break
		}
		damping = max(damping/dampingFall, firstDamping)
	}
	return best
}

// evaluate holds x to the bounds, and keeps it.
func (p Problem) evaluate(x []float64) Solution {
	for j := range p.Lower {
		x[j] = min(max(x[j], p.Lower[j]), p.Upper[j])
	}
	s := Solution{X: x, Residuals: make([]float64, p.Size)}
	p.Residuals(x, s.Residuals)
	s.SumOfSquares = floats.Dot(s.Residuals, s.Residuals)
	if math.IsNaN(s.SumOfSquares) {
		s.SumOfSquares = math.Inf(1)
	}
	return s
}

func (p Problem) differentiate(at Solution, jacobian []float64) {
	clear(jacobian)
	if p.Jacobian != nil {
		p.Jacobian(at.X, jacobian)
		return
	}
	const relativeStep = 1e-6 // which leaves six digits of residuals that are good to twelve
	x, moved := slices.Clone(at.X), make([]float64, p.Size)
	for j, value := range at.X {
		h := relativeStep * max(math.Abs(value), 1)
		if p.Upper != nil && value+h > p.Upper[j] {
			h = -h
		}
		x[j] = value + h
		p.Residuals(x, moved)
		x[j] = value
		for i := range moved {
			jacobian[i*len(x)+j] = (moved[i] - at.Residuals[i]) / h
		}
	}
}

// holdAtBounds takes out of the normal equations each unknown that descent would carry past its bound.
func (p Problem) holdAtBounds(x, normal, gradient []float64) {
	n := len(x)
	for j := range p.Lower {
		if x[j] <= p.Lower[j] && gradient[j] >= 0 || x[j] >= p.Upper[j] && gradient[j] <= 0 {
			gradient[j] = 0
			for k := range n {
				normal[j*n+k], normal[k*n+j] = 0, 0
			}
		}
	}
}

// Sensitivity is a problem's Jacobian at its solution. By the implicit function theorem it gives the solution's
// move when the data move a little, up to terms in the residuals times their own curvature.
type Sensitivity struct {
	jacobian []float64
	factor   cholesky
}

// NewSensitivity differentiates the problem at x. An unknown on a bound stays there.
func NewSensitivity(p Problem, x []float64) *Sensitivity {
	jacobian := make([]float64, p.Size*len(x))
	p.differentiate(p.evaluate(slices.Clone(x)), jacobian)
	for j := range p.Lower {
		if x[j] <= p.Lower[j] || x[j] >= p.Upper[j] {
			for i := range p.Size {
				jacobian[i*len(x)+j] = 0
			}
		}
	}
	return &Sensitivity{jacobian, factorise(normalMatrix(jacobian, len(x)), len(x), 0)}
}

// Move is the change of the unknowns that best undoes a change of the residuals.
func (s *Sensitivity) Move(change []float64) []float64 {
	move := s.factor.solve(transposeTimes(s.jacobian, change))
	floats.Scale(-1, move)
	return move
}
