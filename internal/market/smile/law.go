package smile

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/closedform"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// Law is the distribution of the price at one time, as the prices of its options. They are not discounted.
type Law struct {
	years, forward, vol float64
	mesh                *mesh
	prices              []float64
	exhausted           bool
}

// IsExhausted reports whether dividends have taken nearly all of the forward. Prices in terms of moneyness then mean
// little.
func (l Law) IsExhausted() bool { return l.exhausted }

// usualDepth is how far out of the money, in deviations, a law between the expiries is solved accurately.
const usualDepth = 4

// Law is for a later time, given that the price is at the spot now. That is 0, except for theta.
func (s *Smile) Law(now, t float64) Law {
	last := s.sliceAt(t)
	law := Law{years: t - now, forward: s.inputs.forwardFrom(now, t), vol: s.slices[last].vol, mesh: s.mesh}
	const leastLeft = 0.01 // of the forward without dividends
	law.exhausted = law.forward < leastLeft*s.inputs.Spot*math.Exp(s.inputs.Carry(now, t))
	from, jumps := now, s.inputs.jumpsFrom(now)
	switch {
	case calendar.CompareTimes(t, now) <= 0:
		return law
	case calendar.CompareTimes(t, s.slices[0].time) < 0: // too soon for the mesh
		law.mesh = newMesh(s.mesh.scale*math.Sqrt(law.years/s.slices[0].time), s.mesh.spacing)
	case now == 0:
		if calendar.CompareTimes(t, s.slices[last].time) < 0 {
			last--
		}
		from, law.prices = s.slices[last].time, s.ends[last]()
	}
	if calendar.CompareTimes(t, from) == 0 {
		return law
	}
	for _, p := range s.pieces(from, t) {
		slice, to := s.slices[p.slice], p.from+p.years
		reach := s.mesh.window(slice.size)[slice.size-1].x * math.Sqrt((to-now)/slice.time)
		size := max(law.mesh.sizeFor(max(reach, reachOfDividends(jumps, to))), len(law.prices))
		steps := stepsFor(p.from-now, to-now, usualDepth)
		if calendar.CompareTimes(to, slice.time) == 0 { // as in the fit, so that theta sees no change of method
			steps = slice.steps
		}
		// The knots stay on the fit's own forwards, whose ratio to those from another now changes at each dividend.
		for _, part := range (span{p.from, to, steps, jumps}).cutAtJumps() {
			shift := math.Log(s.inputs.Forward(part.from) / s.inputs.forwardFrom(now, part.from))
			solver := newSolver(law.mesh, size, shifted(slice.knots, shift))
			solver.solve(law.mesh.widened(law.prices, size), slice.logVols, part, false)
			law.prices = solver.prices
		}
	}
	return law
}

func shifted(values []float64, by float64) []float64 {
	moved := make([]float64, len(values))
	for i, value := range values {
		moved[i] = value + by
	}
	return moved
}

// normalised is the price at a log moneyness.
func (l Law) normalised(x float64) float64 {
	if l.prices == nil {
		return 0
	}
	// Beside a price of 0, as at the window's edge, the cubic in the logarithm could overshoot without limit.
	around := l.mesh.stencilAt(x, len(l.prices))
	return min(math.Exp(around.logPrice(l.prices)), max(slices.Max(l.prices[around.first:][:4]), 0))
}

// timeValue is a call's price less its intrinsic value on the forward.
func (l Law) timeValue(strike float64) float64 {
	if l.prices == nil {
		return 0
	}
	nodes := l.mesh.window(len(l.prices))
	x := min(max(math.Log(max(strike, 0)/l.forward), nodes[0].x), nodes[len(nodes)-1].x)
	return l.forward * math.Exp(x/2) * l.normalised(x)
}

// Call is a call's price. At a strike of 0 that is the mean price, which exceeds the forward by any part of a
// dividend that the price may be too low to pay.
func (l Law) Call(strike float64) float64 { return l.timeValue(strike) + max(l.forward-strike, 0) }

// The error of a call is that of callError of its vol, and that of a digital is digitalError of the normal density at
// its strike. Both have doubled at errorDepth deviations from the money, and then grow as the sixth power. That covers
// what was measured against closed forms.
const callError, digitalError, errorDepth = 1e-4, 3e-4, 2.5

// leastDensity is the normal density at about 4.3 deviations. Further out the mesh is too coarse for the fall of the
// prices, and the whole of an option's time value counts as error.
const leastDensity = 4e-5

// Mean is that of a piecewise linear payment, as a sum of calls and digitals, and the error that it may have.
func (l Law) Mean(pieces []closedform.Piece) (mean, meanError float64) {
	var before closedform.Piece
	deviation := l.vol * math.Sqrt(l.years)
	for _, piece := range pieces {
		strike, bend := piece.From, piece.Slope-before.Slope
		jump := piece.Level - before.Level + bend*strike
		before = piece
		if strike == 0 {
			mean += jump + bend*l.Call(0)
			continue
		}
		above := l.Above(strike)
		mean += jump*above + bend*l.Call(strike)
		normalDensity := l.Density(strike) * strike * deviation
		if normalDensity < leastDensity {
			meanError += math.Abs(jump)*min(above, 1-above) + math.Abs(bend)*l.timeValue(strike)
			continue
		}
		growth := 1 + math.Pow(math.Log(strike/l.forward)/deviation/errorDepth, 6)
		meanError += growth * normalDensity * (digitalError*math.Abs(jump) + callError*math.Abs(bend)*strike*deviation)
	}
	return mean, meanError
}

// Above is the chance of ending above a level.
func (l Law) Above(level float64) float64 {
	h := l.gap(level) / 4
	return min(max((l.Call(level-h)-l.Call(level+h))/(2*h), 0), 1)
}

// Density is the density of the price at a level (Breeden and Litzenberger, 1978).
func (l Law) Density(level float64) float64 {
	h := l.gap(level)
	kink := max(h-math.Abs(level-l.forward), 0)
	return max(l.timeValue(level-h)-2*l.timeValue(level)+l.timeValue(level+h)+kink, 0) / (h * h)
}

// gap is about half the distance between the mesh's strikes at a level.
func (l Law) gap(level float64) float64 {
	return level * min(l.mesh.gap(math.Log(level/l.forward)), 1) / 2
}

// Vol is the Black vol at a strike. Where the price is too small to tell one, it is the vol at the nearest strike
// that does.
func (l Law) Vol(strike float64) float64 {
	const leastTelling, retreat = 1e-17, 0.98
	if l.prices == nil {
		return l.vol
	}
	nodes := l.mesh.window(len(l.prices))
	x := min(max(math.Log(strike/l.forward), nodes[4].x), nodes[len(nodes)-5].x)
	for l.normalised(x) < leastTelling && math.Abs(x) > l.mesh.gap(0) {
		x *= retreat
	}
	return closedform.ImpliedDeviation(x, l.normalised(x), l.vol*math.Sqrt(l.years)) / math.Sqrt(l.years)
}
