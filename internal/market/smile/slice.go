package smile

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// slice is the local vol from the expiry before it to its own. The vol's logarithm is linear in log moneyness
// between the knots, and flat beyond them. The last slice holds for all later times.
type slice struct {
	expiry int // its index among all that are quoted
	time   float64
	// vol is the typical quote, which sets the slice's scales.
	vol            float64
	size, steps    int // of Dupire's equation, in nodes and in time
	knots, logVols []float64
}

func (s *slice) deviation() float64 { return s.vol * math.Sqrt(s.time) }

// standardised is log moneyness in deviations near the money. It grows as the logarithm in the wings, where a
// smile changes ever more slowly.
func (s *slice) standardised(x float64) float64 {
	return wingsBegin * math.Asinh(x/s.deviation()/wingsBegin)
}

func (s *slice) moneynessAt(standardised float64) float64 {
	return math.Sinh(standardised/wingsBegin) * wingsBegin * s.deviation()
}

// The placing of knots, in standardised moneyness. All were set by trial on index and FX surfaces.
const (
	wingsBegin = 2
	// Quotes nearer than leastGap share a knot, since their prices say nothing of the vol on so fine a scale.
	leastGap = 0.12
	// A gap wider than widestGap gets knots between its quotes, so that the vol bends and has no sharp corner.
	widestGap = 0.6
	// wingGap is how far beyond the last quote the vol keeps some of its slope.
	wingGap = 0.8
	// mostKnots bounds the cost for a chain, roughly.
	mostKnots = 24
	// leastNodes is the fewest intervals of the mesh between two knots.
	leastNodes = 1.2
)

// The sizing of Dupire's equation, for an error under a basis point of vol. Set by trial against Black's formula.
const (
	// reachInDeviations leaves room for a local vol of twice the highest quote.
	reachInDeviations = 10
	// fewestSteps damps what a change of the local vol stirs up, and fewestFirstSteps the kink at the start.
	fewestSteps, fewestFirstSteps, mostSteps = 3, 6, 40
	coarsestSpacing, finestSpacing           = 0.06, 0.03
)

// depth is how many deviations a quote is out of the money.
func (q quote) depth(t float64) float64 { return math.Abs(q.x) / (q.vol * math.Sqrt(t)) }

// stepsFor takes about one step for each factor of e by which a price at the given depth grows.
func stepsFor(from, to, depth float64) int {
	steps := math.Ceil(depth * depth / 2 * (to - from) / to)
	return int(min(max(steps, fewestSteps, fewestFirstSteps*(to-from)/to), mostSteps))
}

func reachFor(deviation float64) float64 { return reachInDeviations*deviation + deviation*deviation/2 }

// typicalVol has a third of the quotes below it, which puts it near the money for both a skew and a smile. One bad
// quote does not upset it, and it does not jump as the forward passes a strike.
func typicalVol(quotes []quote) float64 {
	vols := make([]float64, len(quotes))
	for k, q := range quotes {
		vols[k] = q.vol
	}
	slices.Sort(vols)
	return vols[len(vols)/3]
}

// reachOfDividends is the least reach of the prices at a time. Dividends that take much of the forward can take some
// prices to 0, or close to it.
func reachOfDividends(jumps []jump, t float64) float64 {
	const largeRatio, nearlyZero = 1.1, 10
	ratio := 1.0
	for _, j := range jumps {
		if calendar.CompareTimes(j.time, t) <= 0 {
			ratio *= j.ratio
		}
	}
	if ratio > largeRatio {
		return nearlyZero
	}
	return 0
}

// newSlice lays out the slice for an expiry's usable quotes, and guesses its vols. The one before may be nil.
func newSlice(m *mesh, before *slice, index int, t float64, quotes []quote, jumps []jump) slice {
	s := slice{expiry: index, time: t, vol: typicalVol(quotes)}
	reach := reachOfDividends(jumps, t)
	depth, from := 0.0, 0.0
	for _, q := range quotes {
		reach = max(reach, reachFor(q.vol*math.Sqrt(t)), 2*math.Abs(q.x))
		depth = max(depth, q.depth(t))
	}
	s.size = m.sizeFor(reach)
	if before != nil {
		s.size, from = max(s.size, before.size), before.time
	}
	s.steps = stepsFor(from, t, depth)
	s.placeKnots(m, quotes)

	xs, logVols := make([]float64, len(quotes)+1), make([]float64, len(quotes)+1)
	for i := range xs { // the last is repeated further out, since one quote makes no line
		q := quotes[min(i, len(quotes)-1)]
		xs[i], logVols[i] = q.x+float64(i/len(quotes)), math.Log(q.vol)
	}
	for _, x := range s.knots {
		// The local vol has about twice the implied vol's slope (Derman, Kani and Zou, 1996).
		implied := placeAmong(xs, x, 0).of(logVols)
		guess := 2*implied - math.Log(s.vol)
		if before != nil {
			guess = placeAmong(before.knots, x, 0).of(before.logVols)
		}
		s.logVols = append(s.logVols, min(max(guess, implied-math.Ln2), implied+math.Ln2))
	}
	return s
}

// placeKnots puts a knot at each quote that is far enough from the last, in wide gaps, and one in each wing. The
// knots always span the money.
func (s *slice) placeKnots(m *mesh, quotes []quote) {
	lowest, highest := s.standardised(min(quotes[0].x, 0)), s.standardised(max(quotes[len(quotes)-1].x, 0))
	least := max(leastGap, (highest-lowest)/mostKnots)
	widest := max(widestGap, 2*least)
	last := lowest
	s.knots = []float64{s.moneynessAt(lowest - wingGap), s.moneynessAt(lowest)}
	extendTo := func(u float64) {
		x := s.moneynessAt(u)
		if u-last < least || x-s.knots[len(s.knots)-1] < leastNodes*m.gap(x) {
			return
		}
		pieces := math.Ceil((u - last) / widest)
		for k := 1.0; k <= pieces; k++ {
			s.knots = append(s.knots, s.moneynessAt(last+(u-last)*k/pieces))
		}
		last = u
	}
	for _, q := range quotes {
		extendTo(s.standardised(q.x))
	}
	extendTo(highest)
	s.knots = append(s.knots, s.moneynessAt(highest+wingGap))
}

// The weights of the penalties on the logarithm of the local vol, against squared errors in units of the quotes'
// noise. They were set by trial, as the largest that leave clean quotes matched to a few basis points.
const (
	// bendingWeight is on the squared second derivative. It smooths over quotes that are very close.
	bendingWeight = 2.0
	// tensionWeight is on the squared slope. It keeps the vol level where the quotes say little.
	tensionWeight = 1.0
	// levelWeight is on the squared distance from the quoted vol. It keeps arbitrage from driving the vol to 0.
	levelWeight = 0.05
	// wingWeight holds a wing's slope to wingShare of the mean slope over the last wingBase of the quotes. It is
	// large, so that the fit cannot buy a better last quote with a wild vol where nothing is quoted.
	wingWeight, wingShare, wingBase = 1e4, 0.5, 1.5
)

// penalty is one residual that is linear in the logarithms of some neighbouring vols.
type penalty struct {
	first   int
	weights []float64
	target  float64
}

func (s *slice) penalties() []penalty {
	u := make([]float64, len(s.knots))
	for j, x := range s.knots {
		u[j] = s.standardised(x)
	}
	last := len(u) - 1
	penalties := []penalty{wingPenalty(u, 0, 1), wingPenalty(u, last, -1)}
	for j := range last {
		gap := u[j+1] - u[j]
		tension, level := math.Sqrt(tensionWeight/gap), math.Sqrt(levelWeight*gap)
		penalties = append(penalties,
			penalty{j, []float64{-tension, tension}, 0},
			penalty{j, []float64{level / 2, level / 2}, level * math.Log(s.vol)})
		if j > 1 && j < last-1 {
			bending := math.Sqrt(2 * bendingWeight / (u[j+1] - u[j-1]))
			below, above := bending/(u[j]-u[j-1]), bending/gap
			penalties = append(penalties, penalty{j - 1, []float64{below, -below - above, above}, 0})
		}
	}
	return penalties
}

// wingPenalty is for the knot at one end, from which the others lie in the given direction.
func wingPenalty(u []float64, wing, inwards int) penalty {
	edge := wing + inwards
	base := edge
	for base+inwards > 0 && base+inwards < len(u)-1 && math.Abs(u[base]-u[edge]) < wingBase {
		base += inwards
	}
	onwards := wingShare * math.Abs(u[wing]-u[edge]) / max(math.Abs(u[edge]-u[base]), wingBase)
	weights, root := make([]float64, len(u)), math.Sqrt(wingWeight)
	weights[wing] = root
	weights[edge] = -root * (1 + onwards)
	weights[base] += root * onwards
	return penalty{weights: weights}
}
