package processes

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/registry"
)

// repricer finds the Black vols at which a cloud of particles prices a smile's quotes.
type repricer struct {
	smile  *registry.Smile
	quotes []registry.Quote
	// vols is 0 for a quote that has not been repriced.
	vols []float64
}

// fewestPaying is how many particles must pay for an option's vol to be known within a few tenths of a point.
const fewestPaying = 400

func newRepricer(smile *registry.Smile) *repricer {
	quotes := smile.Quotes()
	return &repricer{smile: smile, quotes: quotes, vols: make([]float64, len(quotes))}
}

// see reprices the quotes of one time, if there are any, from the particles' prices over the forward.
func (r *repricer) see(t float64, prices []float64) { r.seeWeighted(t, prices, nil) }

// seeWeighted is see for particles with weights, whose mean is about 1. They are all 1 if the list is nil.
func (r *repricer) seeWeighted(t float64, prices, weights []float64) {
	first := slices.IndexFunc(r.quotes, func(q registry.Quote) bool { return q.Time == t })
	if first < 0 {
		return
	}
	var strikes []float64
	for i := first; i < len(r.quotes) && r.quotes[i].Time == t; i++ {
		strikes = append(strikes, r.quotes[i].Strike/r.smile.Forward(t))
	}
	// below[i] sums over the particles that end under the i-th strike, and the last entry over all of them.
	below := make([]powerSums, len(strikes)+1)
	for k, price := range prices {
		weight := 1.0
		if weights != nil {
			weight = weights[k]
		}
		band, _ := slices.BinarySearch(strikes, price)
		below[band] = below[band].plus(powerSums{1, price, price * price}, weight)
	}
	for i := range strikes {
		below[i+1] = below[i+1].plus(below[i], 1)
	}
	all := below[len(strikes)]
	for i, strike := range strikes {
		paying, side := below[i], -1.0
		if strike >= 1 {
			paying, side = all.plus(below[i], -1), 1
		}
		if paying.count >= fewestPaying {
			price := side * controlledMean(paying, all, strike)
			r.vols[first+i] = impliedDeviation(math.Log(strike), price, r.quotes[first+i].Vol*math.Sqrt(t)) / math.Sqrt(t)
		}
	}
}

// powerSums adds up the powers of some prices, from the zeroth to the second.
type powerSums struct{ count, sum, squares float64 }

func (s powerSums) plus(other powerSums, times float64) powerSums {
	return powerSums{s.count + times*other.count, s.sum + times*other.sum, s.squares + times*other.squares}
}

// controlledMean is the mean of price − strike where a particle pays, and 0 elsewhere. The price itself, whose mean
// is 1, serves as a control variate.
func controlledMean(paying, all powerSums, strike float64) float64 {
	mean, meanPrice := (paying.sum-strike*paying.count)/all.count, all.sum/all.count
	covariance := (paying.squares-strike*paying.sum)/all.count - mean*meanPrice
	return mean - covariance/(all.squares/all.count-meanPrice*meanPrice)*(meanPrice-1)
}
