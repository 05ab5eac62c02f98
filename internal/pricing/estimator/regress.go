package estimator

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/registry"
)

const (
	// inexactRidge is the share by which the fit overstates the variance of a control whose mean is inexact. Beside
	// another that is almost the same, it could otherwise get a huge coefficient, which would multiply that error.
	inexactRidge = 1e-4
	// The ridge leaves at least that share of the payoff's deviation. So the fit does without it where that makes the
	// error of the means no more than harmlessGrowth times as large.
	harmlessGrowth = 1.01
)

const (
	// A control has a heavy tail if one block has over heavyShare of its variance, and heavyExcess times the share that any has of
	// the payoff's. By trial, an even value gives the largest of sixteen blocks about half of heavyShare.
	heavyShare, heavyExcess = 0.15, 2
	// Such controls that cut the variance heavyGain times have the tail of what they remove.
	heavyGain = 3
)

// withoutHeavyTails withdraws its trust from the controls whose tail is much heavier than the payoff's, unless they remove most
// of the variance. A pilot sees too little of such a control's variance and gives it too large a coefficient, so that it
// adds to the run's error.
func withoutHeavyTails(seen *sampling.Tally, controls []registry.Control, trusted []bool) []bool {
	share := func(i int) float64 { return seen.Peak[i] / seen.Samples.Squares(i) }
	light := slices.Clone(trusted)
	for j, control := range controls {
		if !control.Given && share(j+1) > max(heavyShare, heavyExcess*share(0)) {
			light[j] = false
		}
	}
	if slices.Equal(light, trusted) || heavyGain*unsampledVariance(seen, controls, trusted) < unsampledVariance(seen, controls, light) {
		return trusted
	}
	return light
}

// unsampledVariance is what the trusted controls leave in one sample, if they are fitted as though there were no sampler.
func unsampledVariance(seen *sampling.Tally, controls []registry.Control, trusted []bool) float64 {
	_, variance := regress(&sampling.Tally{Samples: seen.Samples}, controls, trusted)
	return variance
}

// regress fits the controls' coefficients, and estimates the variance that they leave in one independent
// observation. Under a sampler the best coefficients are those across groups (Hickernell, Lemieux and Owen,
// "Control variates for quasi-Monte Carlo", 2005), but a pilot has few groups, so those across samples compete
// with them.
func regress(seen *sampling.Tally, controls []registry.Control, trusted []bool) (coefficients []float64, variance float64) {
	const spareObservations = 6 // beyond two for each control, without which a fit is mostly noise
	independent, k := seen.Independent(), len(trusted)
	coefficients = make([]float64, k)
	variance = independent.Squares(0) / (independent.N - 1)
	used := 0
	for _, isUsed := range trusted {
		if isUsed {
			used++
		}
	}
	if used == 0 {
		return coefficients, variance
	}
	for _, m := range []*stats.Moments{&seen.Samples, &seen.Groups} {
		if m.N < float64(2*used+spareObservations) {
			continue
		}
		candidate, rank := solve(m, controls, trusted)
		weights := append([]float64{1}, floats.ScaleTo(make([]float64, k), -1, candidate)...)
		left := max(independent.SquaresOf(weights), 0) / (independent.N - 1)
		if m == independent {
			// These were fitted and judged on the same data: Lavenberg and Welch (1981) give the correction.
			r := float64(rank)
			left *= (m.N - 1) / (m.N - 1 - r) * (m.N - 2) / (m.N - 2 - r)
		}
		if left < variance {
			coefficients, variance = candidate, left
		}
	}
	return coefficients, variance
}

// solve finds the least-squares coefficients of the trusted controls, and their rank.
func solve(m *stats.Moments, controls []registry.Control, trusted []bool) (coefficients []float64, rank int) {
	withPayoff := m.Spread[1 : len(controls)+1]
	coefficients, rank = stats.Solve(gramOf(m, controls, trusted, 0), withPayoff)
	meanError := meanErrorOf(controls, coefficients)
	if meanError == 0 {
		return coefficients, rank
	}
	shrunk, shrunkRank := stats.Solve(gramOf(m, controls, trusted, inexactRidge), withPayoff)
	if meanError > harmlessGrowth*meanErrorOf(controls, shrunk) {
		return shrunk, shrunkRank
	}
	return coefficients, rank
}

// meanErrorOf is how far the errors of the controls' means may move the price.
func meanErrorOf(controls []registry.Control, coefficients []float64) (sum float64) {
	for j, coefficient := range coefficients {
		sum += math.Abs(coefficient) * controls[j].MeanError
	}
	return sum
}

// gramOf is the controls' part of the co-moments, by rows. A 0 on the diagonal leaves a control out of the fit.
func gramOf(m *stats.Moments, controls []registry.Control, trusted []bool, ridge float64) []float64 {
	k := len(trusted)
	gram := make([]float64, k*k)
	for i := range k {
		row := m.Spread[(i+1)*(k+1):][:k+1]
		copy(gram[i*k:], row[1:])
		if controls[i].MeanError > 0 {
			gram[i*k+i] *= 1 + ridge
		}
		if !trusted[i] {
			gram[i*k+i] = 0
		}
	}
	return gram
}
