package brownian_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/model/brownian"
)

// The extreme that a normal draws is its quantile, so the chance of staying short of it is the normal's own.
func TestTheThreeFormsOfTheExtremesLawAgree(t *testing.T) {
	const end = 0.07
	for _, slope := range []float64{0, -0.05} {
		law := brownian.Law{Variance: graph.Const(0.04), Slope: graph.Const(slope)}
		for _, side := range []float64{-1, 1} {
			for _, normal := range []float64{-2, 0, 1.5} {
				want := distuv.UnitNormal.CDF(side * normal)
				extreme, _ := brownian.Extreme(graph.Const(end), law, graph.Const(normal), side).Value()
				a, b := graph.Const(side*extreme), graph.Const(side*(extreme-end))
				noTouch, _ := brownian.ChanceOfNoTouch(a, b, law, side).Value()
				span := brownian.NewSpan(graph.Const(end), law, graph.Const(normal), side)
				logBeyond, _ := span.LogChanceBeyond(span.Value).Value()
				if !(math.Abs(noTouch-want) < 1e-9 && math.Abs(-math.Expm1(logBeyond)-want) < 1e-9) {
					t.Errorf("slope %g, side %g: the chances are %g and %g, want %g", slope, side, noTouch, -math.Expm1(logBeyond), want)
				}
			}
		}
	}
}
