package reducers

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/registry"
)

// A line is sampled at equally spaced positions, from lineReach standard deviations below 0 to as many above.
const (
	lineBlocks  = 2
	lineReach   = 12.0
	lineSpacing = 2 * lineReach / (lineBlocks * registry.BlockSize)
)

// alongLine finds the drift in a direction that makes the estimator's second moment least. That moment is
// convex in the drift (Arouna, 2004). For an ordinary payoff both ends of the line count, so one that pays at
// both gets a small drift.
func (s *search) alongLine(direction []float64) mode {
	m := mode{direction: direction}
	var positions, logSquares []float64 // These are for the points that pay.
	for block := range lineBlocks {
		line := make([]float64, registry.BlockSize)
		for i := range line {
			line[i] = lineSpacing*float64(lineBlocks*i+block) - lineReach
		}
		points := s.scatter(1)
		points.place(direction, line)
		for i, value := range s.payoffs(points) {
			if value == 0 {
				continue
			}
			x := line[i]
			positions = append(positions, x)
			logSquares = append(logSquares, 2*math.Log(math.Abs(value))-x*x/2)
			m.mass += math.Abs(value) * math.Exp(-x*x/2) * lineSpacing / math.Sqrt(2*math.Pi)
		}
	}
	m.length = bestDrift(positions, logSquares)

	// A rare payoff at both ends is two modes: this takes one end, and the next search finds the other. The sign of
	// that is a drift for one end alone that is rare, and over a standard deviation away from the drift for both.
	const logOfNothing = -1e9
	for i, x := range positions {
		if x*math.Copysign(1, m.length) < 0 {
			logSquares[i] = logOfNothing
		}
	}
	if oneEnd := bestDrift(positions, logSquares); math.Abs(oneEnd) > rareLength && math.Abs(oneEnd-m.length) > 1 {
		m.length = oneEnd
	}
	return m
}

// Newton's steps are held to one standard deviation, and shrink after fullNewtonSteps so that they cannot cycle. The
// tolerance is loose because the second moment is flat at its least.
const (
	mostNewtonSteps, fullNewtonSteps = 30, 14
	driftTolerance                   = 1e-3
)

// bestDrift solves drift = the mean position under the weights exp(logSquare − drift·position), by Newton's method.
// That is where the second moment is least.
func bestDrift(positions, logSquares []float64) (drift float64) {
	if len(positions) == 0 {
		return 0
	}
	logWeights := make([]float64, len(positions))
	for i := range mostNewtonSteps {
		floats.AddScaledTo(logWeights, logSquares, -drift, positions)
		mean, meanSquare := weightedMoments(positions, logWeights)
		step := (mean - drift) / (1 + meanSquare - mean*mean)
		damping := math.Sqrt(max(float64(i-fullNewtonSteps), 1))
		drift += min(max(step, -1), 1) / damping
		if math.Abs(step) < driftTolerance {
			break
		}
	}
	return drift
}

// weightedMoments is the mean of some positions and of their squares, under weights given by their logarithms.
func weightedMoments(positions, logWeights []float64) (mean, meanSquare float64) {
	const negligible = 30 // A weight this far below the greatest, in its logarithm, is not worth an exponential.
	var total, first, second float64
	top := floats.Max(logWeights)
	for k, x := range positions {
		if logWeights[k] > top-negligible {
			w := math.Exp(logWeights[k] - top)
			total += w
			first += w * x
			second += w * x * x
		}
	}
	return first / total, second / total
}
