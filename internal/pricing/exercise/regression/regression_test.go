package regression_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
	"github.com/mcdsl/mcdsl/internal/testkit/property"
)

var kernels = kernel.Available()[0]

func column(paths int, value func(path int) float64) regression.Column {
	c := make(regression.Column, regression.Padded(paths))
	for path := range paths {
		c[path] = value(path)
	}
	return c
}

func everyPath(paths int) *regression.Sample {
	s := regression.NewSample(kernels)
	s.Choose(column(paths, func(int) float64 { return 1 }))
	return s
}

// layOut standardises features for a shape.
func layOut(s *regression.Sample, shape regression.Shape, features ...regression.Column) (regression.Design, regression.Function) {
	design, function := regression.Design{Shape: shape}, regression.Function{Shape: shape}
	for i, feature := range features {
		x := s.Gather(feature)
		axis, _ := s.Standardise(x, shape.Family)
		axis.Feature = i
		design.Axes = append(design.Axes, x)
		function.Axes = append(function.Axes, axis)
	}
	return design, function
}

func TestEveryFamilyRecoversAPolynomialOnTheMembersAlone(t *testing.T) {
	const paths = 700
	families := []string{"monomial", "laguerre", "hermite", "legendre", "chebyshev", "gegenbauer", "jacobi"}
	property.Check(t, func(rt *rapid.T) {
		c := rapid.SliceOfN(rapid.Float64Range(-3, 3), 4, 4).Draw(rt, "coefficients")
		truth := func(x, y, z float64) float64 { return c[0] + c[1]*x*x*y + c[2]*y*y*y + c[3]*z }
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(rt, "seed"), 0))
		uniform := func(int) float64 { return 1 + 2*random.Float64() }
		x, y, z := column(paths, uniform), column(paths, uniform), column(paths, uniform)
		isMember := column(paths, func(path int) float64 { return float64(min(path%3, 1)) })
		target := column(paths, func(path int) float64 { return truth(x[path], y[path], z[path]) / isMember[path] })

		s := regression.NewSample(kernels)
		s.Choose(isMember)
		shape := regression.Shape{Family: rapid.SampledFrom(families).Draw(rt, "family"), Variables: 2, Degree: 3}
		design, function := layOut(s, shape, x, y, z)
		solution, err := regression.NewFitter(kernels, nil, 1).Regress(t.Context(), design, s.Gather(target), s.Gather(regression.Column{1}))
		if err != nil {
			rt.Fatal(err)
		}
		function.Coefficients = solution.Coefficients
		got, _ := function.At([]graph.Ref{graph.Const(1.5), graph.Const(2.5), graph.Const(7)}).Value()
		if want := truth(1.5, 2.5, 7); !(math.Abs(got-want) < 1e-7) {
			rt.Fatalf("got %g, want %g", got, want)
		}
	})
}

// The reference is gonum's QR solution of the same weighted problem.
func TestAFitMatchesQRWhateverTheThreads(t *testing.T) {
	const paths = 17000 // This is more than two shares.
	random := rand.New(rand.NewPCG(1, 2))
	normal := func(int) float64 { return random.NormFloat64() }
	x, control := column(paths, normal), column(paths, normal)
	weights := column(paths, func(path int) float64 { return 1 / (1 + x[path]*x[path]) })
	target := column(paths, func(path int) float64 { return math.Sin(x[path]) + 2*control[path] + normal(path)/10 })

	a, b := mat.NewDense(paths, 4, nil), mat.NewVecDense(paths, nil)
	for i := range paths {
		root := math.Sqrt(weights[i])
		a.SetRow(i, []float64{root, root * x[i], root * x[i] * x[i], root * control[i]})
		b.SetVec(i, root*target[i])
	}
	var want mat.VecDense
	if err := want.SolveVec(a, b); err != nil {
		t.Fatal(err)
	}

	s := everyPath(paths)
	design, _ := layOut(s, regression.Shape{Family: "hermite", Variables: 1, Degree: 2}, x)
	design.Controls = [][]float64{control}
	var predictions [][]float64
	for _, threads := range []int{1, 3} {
		fitter, predicted := regression.NewFitter(kernels, nil, threads), s.Blank()
		solution, err := fitter.Regress(t.Context(), design, target, weights)
		if err != nil {
			t.Fatal(err)
		}
		if err := fitter.Predict(t.Context(), design, solution.Coefficients, predicted); err != nil {
			t.Fatal(err)
		}
		if got := solution.OfControls[0]; math.Abs(got-want.AtVec(3)) > 1e-10 {
			t.Errorf("the control's coefficient is %g, want %g", got, want.AtVec(3))
		}
		predictions = append(predictions, predicted[:paths])
	}
	for i, got := range predictions[0] {
		if want := want.AtVec(0) + x[i]*(want.AtVec(1)+x[i]*want.AtVec(2)); math.Abs(got-want) > 1e-10 {
			t.Fatalf("path %d has %g, want %g", i, got, want)
		}
	}
	if !slices.Equal(predictions[0], predictions[1]) {
		t.Error("the threads changed a prediction")
	}
}

func TestFeaturesThatAddNothingAreFound(t *testing.T) {
	const paths = 600
	s := everyPath(paths)
	standardised := func(value func(x float64) float64) ([]float64, bool) {
		x := s.Gather(column(paths, func(path int) float64 { return value(float64(path)) }))
		_, varies := s.Standardise(x, "")
		return x, varies
	}
	x, _ := standardised(func(x float64) float64 { return x })
	line, _ := standardised(func(x float64) float64 { return 100 - 0.3*x })
	bentLate, _ := standardised(func(x float64) float64 { return min(x, 500) })
	if !s.Collinear(line, x) || s.Collinear(bentLate, x) {
		t.Error("a line and a bent line were not told apart")
	}
	if _, varies := standardised(func(x float64) float64 { return (x + 0.1) - x + 1e3 }); varies {
		t.Error("rounding was taken for variation")
	}
}

func TestAPolynomialIsFlatBeyondItsSample(t *testing.T) {
	square := regression.Function{
		Shape:        regression.Shape{Variables: 1, Degree: 2},
		Axes:         []regression.Axis{{Scale: 1, Low: -1, High: 3}},
		Coefficients: []float64{0, 0, 1},
	}
	if got, _ := square.At([]graph.Ref{graph.Const(50)}).Value(); got != 9 {
		t.Errorf("got %g, want 9", got)
	}
}
