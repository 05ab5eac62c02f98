package smile

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/closedform"
	"github.com/mcdsl/mcdsl/internal/compute/leastsq"
)

// widestLogRatio bounds the logarithm of the local vol over the quoted vol near the money: a factor of 50.
const widestLogRatio = 3.9

// target is a quote, ready to be compared with a solution.
type target struct {
	stencil  stencil
	logPrice float64
	// perLog turns an error in the logarithm of the price into one in vol, to the first order.
	perLog float64
}

func newTarget(m *mesh, size int, t float64, q quote) target {
	deviation := q.vol * math.Sqrt(t)
	price := closedform.NormalisedBlack(q.x, deviation)
	return target{m.stencilAt(q.x, size), math.Log(price), price / closedform.NormalisedVega(q.x, deviation) / math.Sqrt(t)}
}

func (t target) miss(prices []float64) float64 {
	return (t.stencil.logPrice(prices) - t.logPrice) * t.perLog
}

// exactMiss is the size of the error in vol, also where that is too large for the first order.
func (t target) exactMiss(prices []float64, years float64, q quote) float64 {
	const smallShare = 0.01 // of the vol
	miss := math.Abs(t.miss(prices))
	if miss < smallShare*q.vol {
		return miss
	}
	root := math.Sqrt(years)
	return math.Abs(closedform.ImpliedDeviation(q.x, math.Exp(t.stencil.logPrice(prices)), q.vol*root)/root - q.vol)
}

// objective is one slice's least-squares problem: a residual for each quote of its expiry, and then the penalties.
type objective struct {
	slice     *slice
	solver    *solver
	span      span
	start     []float64 // the prices at the expiry before
	targets   []target
	weights   []float64 // of the quotes' errors in vol; 0 for a quote that is dropped
	penalties []penalty
	// offsets, if any, are taken off the residuals.
	offsets []float64
}

// newObjective is for a slice that begins at a time, with the given prices. It keeps the weights.
func newObjective(m *mesh, s *slice, from float64, prices []float64, jumps []jump, quotes []quote, weights []float64) *objective {
	o := &objective{
		slice: s, solver: newSolver(m, s.size, s.knots), span: span{from, s.time, s.steps, jumps},
		start: m.widened(prices, s.size), targets: make([]target, len(quotes)), weights: weights,
	}
	for i, q := range quotes {
		if weights[i] > 0 {
			o.targets[i] = newTarget(m, s.size, s.time, q)
		}
	}
	return o
}

func (o *objective) problem() leastsq.Problem {
	p := leastsq.Problem{Size: len(o.targets) + len(o.penalties), Residuals: o.residuals, Jacobian: o.jacobian}
	level := math.Log(o.slice.vol)
	for range o.slice.knots {
		p.Lower, p.Upper = append(p.Lower, level-widestLogRatio), append(p.Upper, level+widestLogRatio)
	}
	return p
}

// prices solves for the prices at the expiry. The next call of any method overwrites them.
func (o *objective) prices(logVols []float64) []float64 {
	o.solver.solve(o.start, logVols, o.span, false)
	return o.solver.prices
}

func (o *objective) residuals(logVols, dst []float64) {
	clear(dst)
	prices := o.prices(logVols)
	for i, t := range o.targets {
		if o.weights[i] > 0 {
			dst[i] = o.weights[i] * t.miss(prices)
		}
	}
	for i, p := range o.penalties {
		sum := -p.target
		for k, weight := range p.weights {
			sum += weight * logVols[p.first+k]
		}
		dst[len(o.targets)+i] = sum
	}
	for i, offset := range o.offsets {
		dst[i] -= offset
	}
}

func (o *objective) jacobian(logVols, dst []float64) {
	o.solver.solve(o.start, logVols, o.span, true)
	slopes := matrix{len(logVols), dst}
	o.missSlopes(slopes)
	for i, p := range o.penalties {
		copy(slopes.row(len(o.targets) + i)[p.first:], p.weights)
	}
}

// missSlopes turns the solver's derivatives of the prices into those of the quotes' residuals, and adds them to dst.
func (o *objective) missSlopes(dst matrix) {
	for i, t := range o.targets {
		for k, weight := range t.stencil.weights {
			at := t.stencil.first + k
			if price := o.solver.prices[at]; o.weights[i] > 0 && price > leastPrice {
				floats.AddScaled(dst.row(i), o.weights[i]*t.perLog*weight/price, o.solver.slopes.row(at))
			}
		}
	}
}
