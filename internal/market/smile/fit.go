// Package smile fits a local vol to an asset's quoted vols, and prices under it.
//
// The local vol itself is the unknown: its logarithm at knots in log moneyness, for each interval between two
// expiries. Any such vol defines a diffusion, so the fitted prices are free of butterfly and calendar arbitrage, and
// no variance can be negative. The intervals are fitted in turn, by least squares on the solution of Dupire's
// equation, with light penalties on roughness. This is the bootstrap of Andreasen and Huge, "Volatility
// interpolation" (2011), but with the equation solved accurately, so that the fitted vol is the one to simulate.
package smile

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/leastsq"
)

// Fit is the outcome of fitting, as plain data. With the inputs it makes a [Smile].
type Fit struct {
	scale, spacing float64 // of the mesh
	slices         []slice
	weights        []float64 // by quote; 0 if it was dropped
	faults         []fault   // by quote, for those that were dropped or missed
}

// What is made of a quote's error in vol. All were set by trial on index surfaces and chains.
const (
	// These give the noise of a quote without a spread. Less matches quotes better, with a rougher local vol.
	leastNoise, mostNoise, noisePerDistance = 0.2e-4, 1.5e-4, 0.07
	// noisePerSpread is the noise of a mid, as a share of its distance from the bid and the ask.
	noisePerSpread = 0.5
	// Beyond its spread and outlierMiss, an error counts by its size and not by its square, so that a bad quote
	// does not drag its neighbours along (Huber, "Robust estimation of a location parameter", 1964).
	outlierMiss = 15e-4
	// A quote is said to be moved if the fit misses its spread by more than movedMiss.
	movedMiss = 15e-4
	// It is dropped if the fit misses by more than grossMiss, and by more than grossShare of its vol.
	grossMiss, grossShare = 0.01, 0.04
)

// A slice is solved again after each reweighting of its outliers, and after each round of dropping.
const mostReweightings, mostDroppings = 3, 8

// search stops when a step gains a small part of one quote's squared noise.
var search = leastsq.Settings{MaxStep: 1, Absolute: 0.02, Relative: 2e-3, MaxIterations: 30}

// New fits a local vol. It always succeeds: what cannot be matched is moved or dropped.
func New(in Inputs) *Fit {
	expiries, jumps := in.expiries(), in.jumpsFrom(0)
	f := &Fit{weights: make([]float64, len(in.Quotes)), faults: make([]fault, len(in.Quotes))}
	screen(expiries, f.faults)
	noise := surfaceNoise(expiries)
	f.sizeMesh(expiries)
	m := newMesh(f.scale, f.spacing)

	var before *slice
	var prices []float64
	from := 0.0
	for index, e := range expiries {
		usable := f.usable(e)
		if len(usable) == 0 {
			continue
		}
		s := newSlice(m, before, index, e.time, usable, jumps)
		weights, faults := f.weights[e.first:][:len(e.quotes)], f.faults[e.first:][:len(e.quotes)]
		for k, q := range e.quotes {
			if faults[k] == sound {
				weights[k] = 1 / math.Hypot(noise, noisePerSpread*q.spread)
			}
		}
		o := newObjective(m, &s, from, prices, jumps, e.quotes, weights)
		o.penalties = s.penalties()
		misses, anyLeft := o.fitRobustly(e.quotes)
		for k, q := range e.quotes {
			if faults[k] == sound && (weights[k] == 0 || misses[k] > q.spread+movedMiss) {
				faults[k] = e.diagnose(k, m, prices)
			}
		}
		if anyLeft {
			f.slices = append(f.slices, s)
			before, from, prices = &s, s.time, o.prices(s.logVols)
		}
	}
	if len(f.slices) == 0 {
		f.flatten(expiries[0])
	}
	return f
}

// surfaceNoise is the noise of a quote, apart from its spread. It goes by the median distance of a quote from the cubic
// through its four neighbours, so clean quotes are matched closely and ragged ones get a smoother local vol.
func surfaceNoise(expiries []expiry) float64 {
	var distances []float64
	for _, e := range expiries {
		for k := 2; k < len(e.quotes)-2; k++ {
			around := [4]quote{e.quotes[k-2], e.quotes[k-1], e.quotes[k+1], e.quotes[k+2]}
			distance := e.quotes[k].vol
			for j, weight := range lagrange([4]float64{around[0].x, around[1].x, around[2].x, around[3].x}, e.quotes[k].x) {
				distance -= weight * around[j].vol
			}
			distances = append(distances, math.Abs(distance))
		}
	}
	if len(distances) == 0 {
		return leastNoise
	}
	slices.Sort(distances)
	return min(max(noisePerDistance*distances[len(distances)/2], leastNoise), mostNoise)
}

func (f *Fit) usable(e expiry) (quotes []quote) {
	for k, q := range e.quotes {
		if f.faults[e.first+k] == sound {
			quotes = append(quotes, q)
		}
	}
	return quotes
}

// sizeMesh resolves the narrowest expiry, and lets no quoted price change by much more than e from node to node.
func (f *Fit) sizeMesh(expiries []expiry) {
	f.scale, f.spacing = 1, coarsestSpacing
	for _, e := range expiries {
		usable := f.usable(e)
		if len(usable) > 0 {
			f.scale = min(f.scale, typicalVol(usable)*math.Sqrt(e.time))
		}
		for _, q := range usable {
			depth := q.depth(e.time)
			f.spacing = max(min(f.spacing, 1/(depth*depth)), finestSpacing)
		}
	}
}

// flatten gives the fit one vol, for when no quote can be used.
func (f *Fit) flatten(e expiry) {
	root := math.Sqrt(e.time)
	vol := min(max(typicalVol(e.quotes), leastDeviation/root), mostDeviation/root)
	f.scale = min(vol*root, 1)
	f.slices = []slice{newSlice(newMesh(f.scale, f.spacing), nil, 0, e.time, []quote{{vol: vol}}, nil)}
}

// fitRobustly sets the slice's vols and the quotes' weights. It returns the sizes of the errors in vol, and whether
// any quote is left. The grossest errors are dropped first, since the others may only be their victims.
func (o *objective) fitRobustly(quotes []quote) (misses []float64, anyLeft bool) {
	guess, full := o.slice.logVols, slices.Clone(o.weights)
	for dropping := 0; ; dropping++ {
		o.slice.logVols = guess
		misses = o.fitWithOutliers(quotes, full)
		grossness := func(k int) float64 {
			return (misses[k] - quotes[k].spread) / max(grossMiss, grossShare*quotes[k].vol)
		}
		worst := 0.0
		for k := range quotes {
			worst = max(worst, grossness(k))
		}
		if worst <= 1 || dropping == mostDroppings {
			return misses, true
		}
		anyLeft = false
		for k := range quotes {
			if o.weights[k] == 0 || grossness(k) > max(worst/2, 1) {
				o.weights[k] = 0
				continue
			}
			o.weights[k], anyLeft = full[k], true
		}
		if !anyLeft {
			return misses, false
		}
	}
}

// fitWithOutliers minimises Huber's loss by lowering some of the full weights.
func (o *objective) fitWithOutliers(quotes []quote, full []float64) (misses []float64) {
	const settled = 0.1 // the relative change of a weight that is not worth another solution
	misses = make([]float64, len(quotes))
	for reweighting := 0; ; reweighting++ {
		o.slice.logVols = leastsq.Minimise(o.problem(), o.slice.logVols, search).X
		prices := o.prices(o.slice.logVols)
		weights, change := make([]float64, len(quotes)), 0.0
		for k, q := range quotes {
			if o.weights[k] > 0 {
				misses[k] = o.targets[k].exactMiss(prices, o.slice.time, q)
				weights[k] = full[k] * math.Sqrt(min((q.spread+outlierMiss)/misses[k], 1))
				change = max(change, math.Abs(weights[k]/o.weights[k]-1))
			}
		}
		if !(change > settled) || reweighting == mostReweightings {
			return misses
		}
		copy(o.weights, weights)
	}
}
