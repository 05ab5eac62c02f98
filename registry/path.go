package registry

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/closedform"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
)

// Path is a simulated path and the product on it, as a Controller sees them.
type Path struct {
	Process Process
	Market  Market
	// Times is the grid, from now. Everything else is indexed by its points.
	Times []float64
	// States is the state at each point, after any dividend, and Before the prices just before it.
	States []State
	Before [][]Vec
	// Normals has the draws of the step that follows each point but the last. The process's drivers come first.
	Normals [][]Vec
	// Dividends is set if any asset pays cash on the grid.
	Dividends bool
	// Martingale is an asset's price at each point, with its dividends put back and its growth taken out.
	// Under a process with [Forwards] its mean is the spot, also at the point where the contract ends.
	// With a Numeraire it is also discounted along the path, and that holds for the assets that have no Currency.
	Martingale func(asset int) []Vec
	// Numeraire is nil unless random rates or a quanto drift leave the process without [Forwards].
	Numeraire *Numeraire
	// Observed lists the points after now at which the product reads a price.
	Observed []int
	// Ends is 1 at the point where the contract ends, by a stop, exercise or maturity, and 0 at all others.
	Ends []Vec
	// AtEnd is a value at that point. A martingale stopped there keeps its mean.
	AtEnd func(value func(point int) Vec) Vec
	// EndsEarly is set if that point can come before the last.
	EndsEarly bool
	// Smoothed is the last asset's last price with a Conditioner's noise averaged out, if there is one.
	Smoothed *Vec
	// Final is the discounted last payment as a function of an asset's last price. Whole reports that it
	// reads nothing else; if it does, this is only something like it.
	Final func(asset int) (payment Profile, whole bool)
	// Average finds the arithmetic mean, over dates or assets, that the last payment depends on.
	Average func() (Average, bool)
	// Pay is the discounted value at maturity of an option of kind Payoff.
	Pay func(PayoffRef) Vec
}

// Average is a sum of prices with positive weights.
type Average struct {
	Terms []Term // in the order of time
	// Payment is the discounted last payment as a function of the sum, with all else held at its forward.
	Payment Profile
	// Whole is set if there is nothing else.
	Whole bool
	// For a continuous average, Terms are the trapezoid rule on the grid. Under a lognormal process, Between is about
	// what the path between its points adds to the sum's logarithm. It is normal, with a mean of 0 and the variance
	// BetweenVariance, and independent of the prices on the grid.
	Between         Vec
	BetweenVariance float64
}

// Geometric is the law of the product of the prices raised to the weights, under a lognormal process that
// starts from the market's spots at times[0]: its mean, the variance of its logarithm, and that
// logarithm's covariance with each term's (Kemna and Vorst, 1990, on discrete dates).
func (a Average) Geometric(
	law Lognormal, market Market, times []float64,
) (mean, variance float64, covariances []float64) {
	// One sweep through time keeps each asset's weight in the terms still to come, which is the logarithm's exposure
	// to its return, and its covariance with the logarithm so far.
	later := make([]float64, len(market.Assets))
	for _, term := range a.Terms {
		later[term.Asset] += term.Weight
	}
	soFar := make([]float64, len(later))
	logMean := 0.0
	now, reached := times[0], times[0]
	for _, term := range a.Terms {
		t := times[term.Point]
		if reached < t {
			for i := range soFar {
				for j, weight := range later {
					soFar[i] += weight * law.Covariance(i, j, reached, t)
				}
			}
		}
		forward := market.Assets[term.Asset].Spot * law.Growth(term.Asset, now, t)
		logMean += term.Weight * (math.Log(forward) - law.Covariance(term.Asset, term.Asset, now, t)/2)
		variance += term.Weight * soFar[term.Asset]
		covariances = append(covariances, soFar[term.Asset])
		later[term.Asset] -= term.Weight
		reached = t
	}
	return math.Exp(logMean + variance/2), variance, covariances
}

// Term is one price in an Average.
type Term struct {
	Asset, Point int
	Weight       float64
}

// Profile is a payment as a function of one positive price.
type Profile closedform.Profile

// NewProfile makes a profile of a payment that depends on nothing but the price.
func NewProfile(payment func(price Vec) Vec) Profile {
	price := graph.New().Fresh(graph.Input, 0)
	return Profile(closedform.ProfileOf(graph.Ref(payment(Vec(price))), price, 1))
}

// At is the payment at a price.
func (p Profile) At(price Vec) Vec { return Vec(closedform.Profile(p).At(graph.Ref(price))) }

// Varies reports whether the payment depends on the price.
func (p Profile) Varies() bool { return closedform.Profile(p).Varies() }

// Expect is the payment's mean over a lognormal price with the given mean, and variance of its logarithm.
// It reports false unless the payment is piecewise linear, with or without jumps.
func (p Profile) Expect(forward, variance Vec) (Vec, bool) {
	mean, ok := closedform.Profile(p).Expect(graph.Ref(forward), graph.Ref(variance))
	return Vec(mean), ok
}

// Mean is Expect for any payment that depends on nothing but the price, by quadrature where there is no
// closed form. It reports false if the payment reads more, or has no finite mean.
func (p Profile) Mean(forward, variance float64) (float64, bool) {
	return closedform.Profile(p).Mean(forward, variance)
}
