package smile

import (
	"math"
	"slices"
)

// grid is equally spaced logarithms of the price over its forward. What is tabulated on it is flat beyond it.
type grid struct {
	from, to float64
	size     int
}

func (g grid) gap() float64 { return (g.to - g.from) / float64(g.size-1) }

// A grid has about pointsPerKnot points between the nearest knots, within bounds that were set by trial.
const pointsPerKnot, fewestPoints, mostPoints = 4, 97, 1025

// gridUpTo covers the knots of all slices up to one. It depends on the fit alone, so a refit leaves it in place.
func (f *Fit) gridUpTo(last int) grid {
	var g grid
	for i := range f.slices[:last+1] {
		s := &f.slices[i]
		g.from, g.to = min(g.from, s.knots[0]-s.deviation()), max(g.to, s.knots[len(s.knots)-1]+s.deviation())
	}
	knots, least := f.slices[last].knots, math.Inf(1)
	for j := range knots[1:] {
		least = min(least, knots[j+1]-knots[j])
	}
	g.size = int(min(max(pointsPerKnot*(g.to-g.from)/least, fewestPoints), mostPoints))
	return g
}

// variancesOn is a slice's squared vol at each point of a grid.
func (s *Smile) variancesOn(slice int, g grid) []float64 {
	variances := make([]float64, g.size)
	s.samplingOn(slice, g).powers(s.slices[slice].logVols, 2, variances)
	return variances
}

// sliceOnGrid names the sampling of a slice's knots on a grid.
type sliceOnGrid struct {
	slice int
	grid  grid
}

// samplingOn is shared by all the refits that leave the slice's knots in place, as a move of a quoted vol does.
func (s *Smile) samplingOn(slice int, g grid) sampling {
	knots := s.slices[slice].knots
	if s.base != nil && slices.Equal(knots, s.base.slices[slice].knots) {
		return s.base.samplingOn(slice, g)
	}
	return s.samplings.get(sliceOnGrid{slice, g}, func() sampling {
		points, gap := make([]float64, g.size), g.gap()
		for i := range points {
			points[i] = g.from + float64(i)*gap
		}
		return newSampling(knots, points)
	})
}

// Returns is the second and third cumulants of the log return over a time, from equally spaced log moneynesses.
// It is shared, and must not be changed.
type Returns struct {
	From, To        float64
	Variance, Third []float64
}

// Returns is for a time within which no dividend is paid.
func (s *Smile) Returns(from, to float64) *Returns {
	pieces := s.pieces(from, to)
	if !slices.ContainsFunc(pieces, func(p piece) bool { return !s.isAsInBase(p.slice) }) {
		return s.base.Returns(from, to)
	}
	for i := range pieces {
		pieces[i].from, pieces[i].years = 0, rounded(pieces[i].years)
	}
	// Equal steps in one slice have the same returns.
	return s.returns.get([2]piece{pieces[0], pieces[len(pieces)-1]}, func() *Returns { return s.solveReturns(pieces) })
}

// rounded keeps 36 bits of a step's length, so that steps which differ only by rounding are alike.
func rounded(years float64) float64 {
	const dropped = 52 - 36
	return math.Float64frombits((math.Float64bits(years) + 1<<(dropped-1)) >> dropped << dropped)
}

// solveReturns goes backwards in time. With the generator L = (v/2)·(∂² − ∂), expanding the backward equation of the
// return's cumulant generating function gives, in the time that is left,
//
//	∂κ₁ = Lκ₁ − v/2,    ∂κ₂ = Lκ₂ + v·(1 + κ₁′)²,    ∂κ₃ = Lκ₃ + 3v·(1 + κ₁′)·κ₂′.
//
// Unlike a Taylor expansion, these stay right where the vol changes much within a step's reach, or during the step.
func (s *Smile) solveReturns(pieces []piece) *Returns {
	const stepsInAll = 2 // which leaves less error than the fourth cumulant that a simulation omits
	g := s.fit.gridUpTo(pieces[len(pieces)-1].slice)
	total, least := 0.0, 0.0
	for _, p := range pieces {
		total += p.years
	}
	now, stage := newCumulants(g.size), newCumulants(g.size)
	for _, p := range slices.Backward(pieces) {
		if !(p.years > 0) {
			continue
		}
		variances := s.variancesOn(p.slice, g)
		least += slices.Min(variances) * p.years
		steps := math.Ceil(stepsInAll * p.years / total)
		implicit := newBackwardStep(variances, g.gap(), sdirkShare*p.years/steps)
		for range int(steps) {
			implicit.cumulants(now, stage)
			for k := range now {
				extrapolate(now[k], stage[k])
			}
			implicit.cumulants(now, now)
		}
	}
	for i, variance := range now[1] { // which a vol that changes a hundredfold could otherwise take below 0
		now[1][i] = max(variance, least/2)
	}
	return &Returns{From: g.from, To: g.to, Variance: now[1], Third: now[2]}
}

type cumulants [3][]float64

func newCumulants(size int) cumulants {
	return cumulants{make([]float64, size), make([]float64, size), make([]float64, size)}
}

// A step back in time is two implicit Euler steps of sdirkShare of its length, with an extrapolation between them.
// That is of the second order and damps what is stiff (Alexander, "Diagonally implicit Runge-Kutta methods for stiff
// ODE's", 1977).
const sdirkShare = 1 - math.Sqrt2/2

// extrapolate turns the values before the first of those steps into the start of the second.
func extrapolate(before, after []float64) {
	for i := range before {
		before[i] += (1 - sdirkShare) / sdirkShare * (after[i] - before[i])
	}
}

// backwardStep is an implicit Euler step of the backward equation on a grid, factorised. Its edges reflect.
type backwardStep struct {
	variances           []float64
	gap, years          float64
	scale, lower, upper []float64
}

func newBackwardStep(variances []float64, gap, years float64) backwardStep {
	n := len(variances)
	b := backwardStep{variances, gap, years, make([]float64, n), make([]float64, n), make([]float64, n)}
	// These rates of moving down and up keep the price a martingale, and are positive for any gap.
	downShare := 1 / (1 + math.Exp(-gap))
	carried := 0.0
	for i, variance := range variances {
		rate := years * variance / (gap * gap)
		down, up := rate*downShare, rate*(1-downShare)
		switch i {
		case 0:
			down = 0
		case n - 1:
			up = 0
		}
		b.scale[i] = 1 / (1 + down + up - down*carried)
		b.lower[i], b.upper[i] = down*b.scale[i], up*b.scale[i]
		carried = b.upper[i]
	}
	return b
}

// solve takes the step in place.
func (b backwardStep) solve(values []float64) {
	scale, lower, upper := b.scale[:len(values)], b.lower[:len(values)], b.upper[:len(values)]
	carried := 0.0
	for i, value := range values {
		carried = math.FMA(lower[i], carried, value*scale[i])
		values[i] = carried
	}
	for i := len(values) - 1; i >= 0; i-- {
		carried = math.FMA(upper[i], carried, values[i])
		values[i] = carried
	}
}

// cumulants steps all three, each with a source from those already solved. It may work in place.
func (b backwardStep) cumulants(old, next cumulants) {
	last, perGap := len(b.variances)-1, 0.5/b.gap
	slope := func(values []float64, i int) float64 { return (values[min(i+1, last)] - values[max(i-1, 0)]) * perGap }
	for i, v := range b.variances {
		next[0][i] = old[0][i] - b.years*v/2
	}
	b.solve(next[0])
	for i, v := range b.variances {
		response := 1 + slope(next[0], i)
		next[1][i] = old[1][i] + b.years*v*response*response
	}
	b.solve(next[1])
	for i, v := range b.variances {
		next[2][i] = old[2][i] + 3*b.years*v*(1+slope(next[0], i))*slope(next[1], i)
	}
	b.solve(next[2])
}
