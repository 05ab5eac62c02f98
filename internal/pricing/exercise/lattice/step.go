package lattice

import (
	"math"
	"slices"
)

// Leg is one move of the price: a lognormal step, or else the drop by a cash dividend, which may be 0.
type Leg struct {
	// From and To are the centres before and after.
	From, To float64
	// Variance is that of the log price.
	Variance float64
	Dividend float64
}

// Diffusion is the leg from a centre over which the price is expected to grow by a factor.
func Diffusion(from, growth, variance float64) Leg {
	return Leg{From: from, To: from * growth * math.Exp(-variance/2), Variance: variance}
}

// Drop is the leg of a dividend. The centre falls by no more than half, so that it stays positive.
func Drop(from, dividend float64) Leg {
	return Leg{From: from, To: max(from-dividend, from/2), Dividend: dividend}
}

// Watch is the levels, in rising order, with which the high and the low over a leg are compared. They sort the paths
// over that leg into outcomes, which are numbered from 0. The zero Watch has one outcome.
type Watch struct{ Highs, Lows []float64 }

// Outcomes is their number.
func (w Watch) Outcomes() int { return (len(w.Highs) + 1) * (len(w.Lows) + 1) }

// Outcome is that of a path with a high and a low.
func (w Watch) Outcome(high, low float64) int {
	belowHigh, _ := slices.BinarySearch(w.Highs, high)
	belowLow, _ := slices.BinarySearch(w.Lows, low)
	return belowHigh*(len(w.Lows)+1) + belowLow
}

// Ranks counts the levels that lie below the high, and below the low, in an outcome.
func (w Watch) Ranks(outcome int) (belowHigh, belowLow int) {
	return outcome / (len(w.Lows) + 1), outcome % (len(w.Lows) + 1)
}

// chances writes that of each outcome on a Brownian bridge in the log price. Such a bridge from x to y reaches a level
// b beyond both with chance exp(−2(b − x)(b − y)/variance): Glasserman, Monte Carlo Methods in Financial Engineering
// (2004), section 6.4. The high and the low are taken as independent, since one step seldom comes near both.
func (w Watch) chances(dst []float64, x, y, variance float64) {
	// beyond is the chance that the high (on side 1) or the low (on side −1) lies past the k-th of some log levels.
	beyond := func(levels []float64, k int, side float64) float64 {
		if k < 0 { // A level at minus infinity is passed by every high, and by no low.
			return max(side, 0)
		}
		if k == len(levels) {
			return max(-side, 0)
		}
		if side*(levels[k]-x) <= 0 || side*(levels[k]-y) <= 0 {
			return 1
		}
		return math.Exp(-2 * (levels[k] - x) * (levels[k] - y) / variance)
	}
	for outcome := range dst {
		high, low := w.Ranks(outcome)
		ofHigh := beyond(w.Highs, high-1, 1) - beyond(w.Highs, high, 1)
		ofLow := beyond(w.Lows, low, -1) - beyond(w.Lows, low-1, -1)
		dst[outcome] = ofHigh * ofLow
	}
}

func (w Watch) logs() Watch {
	logs := func(levels []float64) (logs []float64) {
		for _, level := range levels {
			logs = append(logs, math.Log(max(level, math.SmallestNonzeroFloat64)))
		}
		return logs
	}
	return Watch{Highs: logs(w.Highs), Lows: logs(w.Lows)}
}

// Step takes values back over one leg.
type Step struct {
	lattice *Lattice
	leg     Leg
	weights []float64
	// usual is the outcome of a path that stays by each node at the end of the leg. It is nil if there is only one.
	usual []int
	// near has the nodes from which a level is within reach.
	near []nearNode
	mix  []float64 // Scratch space.
}

// nearNode has, for each move from a node and then each outcome, the chance of both.
type nearNode struct {
	node    int
	chances []float64
}

// Step prepares a leg.
func (l *Lattice) Step(leg Leg, watch Watch) *Step {
	s := &Step{lattice: l, leg: leg}
	if leg.Variance > 0 {
		s.weights = l.weights(leg.Variance)
	}
	outcomes := watch.Outcomes()
	if outcomes == 1 {
		return s
	}
	s.mix = make([]float64, l.Nodes())
	for _, ratio := range l.ratios {
		s.usual = append(s.usual, watch.Outcome(leg.To*ratio, leg.To*ratio))
	}
	logs, reach := watch.logs(), len(s.weights)/2
	levels := slices.Concat(logs.Highs, logs.Lows)
	from, drift := math.Log(leg.From), math.Log(leg.To/leg.From)
	for node := 0; node < l.Nodes() && leg.Variance > 0; node++ {
		x := from + float64(float64(node-l.Middle())*l.spacing)
		isNear := func(level float64) bool { return math.Abs(level-x) <= math.Abs(drift)+float64(reach+1)*l.spacing }
		if !slices.ContainsFunc(levels, isNear) {
			continue
		}
		chances := make([]float64, len(s.weights)*outcomes)
		for k, weight := range s.weights {
			ofMove := chances[k*outcomes:][:outcomes]
			logs.chances(ofMove, x, x+drift+float64(float64(k-reach)*l.spacing), leg.Variance)
			for outcome := range ofMove {
				ofMove[outcome] *= weight
			}
		}
		s.near = append(s.near, nearNode{node: node, chances: chances})
	}
	return s
}

// Back writes the mean on each node before the leg, given the values after it under each outcome. It must not be
// given dst among them.
func (s *Step) Back(dst []float64, byOutcome ...[]float64) {
	l, values := s.lattice, byOutcome[0]
	if s.usual != nil {
		values = s.mix
		for node, outcome := range s.usual {
			values[node] = byOutcome[outcome][node]
		}
	}
	switch {
	case s.weights != nil:
		l.convolve(dst, values, s.weights)
	case s.leg.Dividend > 0:
		for node, ratio := range l.ratios {
			dst[node] = l.At(values, s.leg.To, max(float64(s.leg.From*ratio)-s.leg.Dividend, 0))
		}
	default:
		copy(dst, values)
	}
	for _, near := range s.near {
		mean := 0.0
		for k := range s.weights {
			end := min(max(near.node+k-len(s.weights)/2, 0), l.Nodes()-1)
			for outcome, values := range byOutcome {
				mean += float64(near.chances[k*len(byOutcome)+outcome] * values[end])
			}
		}
		dst[near.node] = mean
	}
}
