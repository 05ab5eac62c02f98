package processes

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl/internal/testkit/property"
	"github.com/mcdsl/mcdsl/registry"
)

// The logarithm of a discounted bond is linear in the draws, so its law can be read off without simulation. Whatever
// the steps, its exponential must have a mean of 1, and its variance must be the integral of the squared bond vol.
func TestHullWhitesStepsAreExact(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		m := &hullWhite{
			reversion: rapid.OneOf(rapid.SampledFrom([]float64{0, 1e-12, 1e-6}), rapid.Float64Range(-0.1, 2)).Draw(t, "reversion"),
			vol:       rapid.Float64Range(0, 0.03).Draw(t, "vol"),
		}
		lengths := rapid.SliceOfN(rapid.Float64Range(1e-4, 4), 1, 4).Draw(t, "steps")
		const maturity = 17
		end := 0.0
		logBond := func(raised int) float64 {
			factors, total := m.Start(), registry.Const(0)
			end = 0
			for k, length := range lengths {
				step := registry.Step{From: end, To: end + length, Normals: make([]registry.Vec, 2)}
				if raised/2 == k {
					step.Normals[raised%2] = registry.Const(1)
				}
				var excess registry.Vec
				factors, excess = m.Step(factors, step)
				total = total.Add(excess)
				end = step.To
			}
			value, _ := m.LogBond(factors, end, maturity).Sub(total).Constant()
			return value
		}
		mean, variance := logBond(2*len(lengths)), 0.0
		for draw := range 2 * len(lengths) {
			weight := logBond(draw) - mean
			variance += weight * weight
		}
		const points = 2000
		want := 0.0
		for k := range points {
			vol := m.BondVol(end*(float64(k)+0.5)/points, maturity)
			want += vol * vol * end / points
		}
		if math.Abs(mean+variance/2) > 1e-11 || math.Abs(variance-want) > 1e-5*want+1e-14 {
			t.Fatalf("the mean is %g and the variance %g, want %g", mean, variance, want)
		}
	})
}
