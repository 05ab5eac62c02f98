package leastsq

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

var thorough = Settings{Absolute: 1e-24, Relative: 1e-12, MaxIterations: 200}

// rosenbrock is problem 1 of Moré, Garbow and Hillstrom, "Testing unconstrained optimization software" (1981).
var rosenbrock = Problem{Size: 2, Residuals: func(x, dst []float64) {
	dst[0] = 10 * (x[1] - x[0]*x[0])
	dst[1] = 1 - x[0]
}}

func TestRosenbrocksValley(t *testing.T) {
	if s := Minimise(rosenbrock, []float64{-1.2, 1}, thorough); !floats.EqualApprox(s.X, []float64{1, 1}, 1e-8) {
		t.Errorf("got %+v", s)
	}
}

func TestAnUnknownStopsAtItsBound(t *testing.T) {
	p := rosenbrock
	p.Lower, p.Upper = []float64{-2, -2}, []float64{0.5, 2}
	if s := Minimise(p, []float64{-1.2, 3}, thorough); !floats.EqualApprox(s.X, []float64{0.5, 0.25}, 1e-8) {
		t.Errorf("got %+v", s)
	}
}

// This is problem 6 of the same paper, by Jennrich and Sampson, whose residuals stay large.
func TestLargeResiduals(t *testing.T) {
	p := Problem{Size: 10, Residuals: func(x, dst []float64) {
		for i := range dst {
			n := float64(i + 1)
			dst[i] = 2 + 2*n - math.Exp(n*x[0]) - math.Exp(n*x[1])
		}
	}}
	if s := Minimise(p, []float64{0.3, 0.4}, thorough); math.Abs(s.SumOfSquares-124.362) > 1e-3 {
		t.Errorf("got %+v", s)
	}
}

func TestAnUnknownWithoutEffectAndAResidualWithoutAValueDoNoHarm(t *testing.T) {
	p := Problem{Size: 1, Residuals: func(x, dst []float64) { dst[0] = math.Log(x[0]) }}
	if s := Minimise(p, []float64{10, 7}, thorough); !floats.EqualApprox(s.X, []float64{1, 7}, 1e-8) {
		t.Errorf("got %+v", s)
	}
}

func TestTheSensitivityIsThatOfTheSolution(t *testing.T) {
	// With 1 + d in place of the second residual's 1, the solution is 1 + d and its square.
	move := NewSensitivity(rosenbrock, []float64{1, 1}).Move([]float64{0, 1})
	if !floats.EqualApprox(move, []float64{1, 2}, 1e-5) {
		t.Errorf("got %v", move)
	}
}
