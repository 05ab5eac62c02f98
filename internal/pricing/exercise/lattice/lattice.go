// Package lattice takes conditional means of functions of one lognormal price, by quadrature on equally spaced log
// prices. It knows no contract: a caller holds a value on each node, and steps the values back in time.
//
// The nodes move with the median of the price, so a step's weights are symmetric whatever the drift, and a low vol
// needs no more nodes than a high one. The weights are the normal density at the nodes. That is the trapezoidal rule,
// which is exact to rounding for a smooth function, and errs by the square of the spacing at a kink.
package lattice

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/numeric"
)

const (
	// tail is how many deviations a step's weights reach. The normal law has 3e-12 beyond.
	tail = 7
	// A step whose variance is below this many squared spacings falls between the nodes, so it gets three weights.
	leastResolved = 0.9
)

// Lattice is the spacing and number of the nodes. Where they lie at some time is given by a centre, which is the price
// on the middle node. It is not safe for concurrent use.
type Lattice struct {
	kernels *kernel.Set
	spacing float64
	ratios  []float64 // Each node's price over the centre.
	padded  []float64 // Scratch space.
}

// New returns a lattice that reaches a distance in log price to either side, with at least so many nodes.
func New(kernels *kernel.Set, reach float64, nodes int) *Lattice {
	nodes = numeric.CeilDiv(nodes, kernel.Granule) * kernel.Granule
	l := &Lattice{kernels: kernels, spacing: 2 * reach / float64(nodes), ratios: make([]float64, nodes)}
	for node := range l.ratios {
		l.ratios[node] = math.Exp(float64(node-l.Middle()) * l.spacing)
	}
	return l
}

// Nodes is their number, which is a multiple of the kernels' granule.
func (l *Lattice) Nodes() int { return len(l.ratios) }

// Middle is the node at the centre.
func (l *Lattice) Middle() int { return len(l.ratios) / 2 }

// Prices writes the price on each node.
func (l *Lattice) Prices(dst []float64, centre float64) {
	l.kernels.With(kernel.Mul, dst, l.ratios, &centre)
}

// At interpolates values linearly in the price, and extrapolates beyond the ends, though never across 0.
func (l *Lattice) At(values []float64, centre, price float64) float64 {
	ratio := price / centre
	place := math.Log(max(ratio, l.ratios[0]))/l.spacing + float64(l.Middle())
	return l.onLine(values, min(max(int(place), 0), l.Nodes()-2), ratio)
}

// onLine follows the straight line through a node and the next.
func (l *Lattice) onLine(values []float64, node int, ratio float64) float64 {
	share := (ratio - l.ratios[node]) / (l.ratios[node+1] - l.ratios[node])
	value := values[node] + float64(share*(values[node+1]-values[node]))
	if share < 0 && value*values[node] < 0 || share > 1 && value*values[node+1] < 0 {
		return 0
	}
	return value
}

// Width is the number of weights in a step of some variance, which measures its cost.
func (l *Lattice) Width(variance float64) int {
	if variance < leastResolved*l.spacing*l.spacing {
		return 3
	}
	// A value that grows like the price has its mass one variance further out.
	return 2*int(math.Ceil((tail*math.Sqrt(variance)+variance)/l.spacing)) + 1
}

// weights are the chances of moving by each number of nodes, from the most down to the most up.
func (l *Lattice) weights(variance float64) []float64 {
	h, width := l.spacing, l.Width(variance)
	if width == 3 { // These match the variance and the mean price.
		moves := variance / (h * h)
		up := (math.Expm1(variance/2) - float64(moves*math.Expm1(-h))) / (2 * math.Sinh(h))
		return []float64{moves - up, 1 - moves, up}
	}
	weights := make([]float64, width)
	for k := range weights {
		move := float64(k-width/2) * h
		weights[k] = math.Exp(-move * move / (2 * variance))
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return weights
}

// convolve writes the weighted mean of the values about each node.
func (l *Lattice) convolve(dst, values, weights []float64) {
	reach, last := len(weights)/2, l.Nodes()-1
	if length := l.Nodes() + 2*reach; len(l.padded) < length {
		l.padded = make([]float64, length)
	}
	copy(l.padded[reach:], values)
	below, above, growth := l.ratios[0], l.ratios[last], l.ratios[l.Middle()+1]
	for k := 1; k <= reach; k++ {
		below /= growth
		above *= growth
		l.padded[reach-k] = l.onLine(values, 0, below)
		l.padded[reach+last+k] = l.onLine(values, last-1, above)
	}
	clear(dst)
	for k := range weights {
		l.kernels.AddScaled(dst, l.padded[k:], &weights[k])
	}
}
