package market

import (
	"slices"
)

// Curve is zero rates or Black vols by time. The zero Curve is flat at 0.
type Curve struct {
	Times, Levels []float64
}

// Flat returns a curve with one level.
func Flat(level float64) Curve { return Curve{[]float64{1}, []float64{level}} }

// Shifted moves every level.
func (c Curve) Shifted(by float64) Curve {
	if len(c.Levels) == 0 {
		return Flat(by)
	}
	c.Levels = slices.Clone(c.Levels)
	for i := range c.Levels {
		c.Levels[i] += by
	}
	return c
}

// Accrued is the integral of the short rate between two times.
func (c Curve) Accrued(from, to float64) float64 { return c.accruedTo(to) - c.accruedTo(from) }

// Variance is the integral of the squared vol between two times.
func (c Curve) Variance(from, to float64) float64 { return max(c.varianceTo(to)-c.varianceTo(from), 0) }

func (c Curve) accruedTo(t float64) float64 {
	return c.integral(t, func(rate float64) float64 { return rate })
}

func (c Curve) varianceTo(t float64) float64 {
	return c.integral(t, func(vol float64) float64 { return vol * vol })
}

// integral is perYear(level) × t at each pillar, and linear between them, so that forward rates and variances are
// constant there. Outside the pillars, the end levels hold.
func (c Curve) integral(t float64, perYear func(level float64) float64) float64 {
	if len(c.Times) == 0 {
		return 0
	}
	i, _ := slices.BinarySearch(c.Times, t)
	if i == 0 || i == len(c.Times) {
		return perYear(c.Levels[max(i-1, 0)]) * t
	}
	before := perYear(c.Levels[i-1]) * c.Times[i-1]
	after := perYear(c.Levels[i]) * c.Times[i]
	return before + (after-before)*(t-c.Times[i-1])/(c.Times[i]-c.Times[i-1])
}

// FirstFall is the first pillar at which total variance falls, or 0.
func (c Curve) FirstFall() int {
	const rounding = 1e-12 // A total variance that is meant to be flat may fall by this share.
	for i := 1; i < len(c.Times); i++ {
		if c.varianceTo(c.Times[i]) < c.varianceTo(c.Times[i-1])*(1-rounding) {
			return i
		}
	}
	return 0
}
