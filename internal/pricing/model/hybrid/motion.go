package hybrid

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mcdsl/mcdsl/registry"
)

// ErrCorrelations reports that no Brownian motion has the rate's correlations with the prices.
var ErrCorrelations = errors.New("no rate can have these correlations with the assets, given theirs with each other")

// These limits lie some digits above the rounding error of a matrix whose entries are about 1.
const (
	// negligibleSingularValue is taken for 0, as that of two assets that move as one is.
	negligibleSingularValue = 1e-12
	correlationRounding     = 1e-8
)

// rateMotion is the rate's Brownian motion, as weights on the process's drivers and on one normal of its own.
type rateMotion struct {
	weights []float64
	own     float64
}

// newRateMotion finds the combination of the prices' motions that has the given correlations with them. So the rate is
// independent of whatever else drives the process, such as a variance's own noise.
func newRateMotion(motions [][]float64, rates registry.Rates) (rateMotion, error) {
	correlations := make([]float64, len(motions))
	for asset := range correlations {
		correlations[asset] = rates.Correlation(asset)
	}
	if floats.Norm(correlations, 2) == 0 {
		return rateMotion{own: 1}, nil
	}
	rows := mat.NewDense(len(motions), len(motions[0]), slices.Concat(motions...))
	var ofPrices mat.SymDense
	ofPrices.SymOuterK(1, rows)
	var svd mat.SVD
	if !svd.Factorize(&ofPrices, mat.SVDThin) {
		return rateMotion{}, ErrCorrelations
	}
	var shares, combined mat.VecDense
	svd.SolveVecTo(&shares, mat.NewVecDense(len(correlations), correlations), svd.Rank(negligibleSingularValue))
	combined.MulVec(rows.T(), &shares)
	weights := combined.RawVector().Data
	for asset, motion := range motions {
		if math.Abs(floats.Dot(motion, weights)-correlations[asset]) > correlationRounding {
			return rateMotion{}, ErrCorrelations
		}
	}
	left := 1 - floats.Dot(weights, weights)
	if left < -correlationRounding {
		return rateMotion{}, ErrCorrelations
	}
	return rateMotion{weights: weights, own: math.Sqrt(max(left, 0))}, nil
}

// normal is the motion's increment over a step, at a variance of 1.
func (m rateMotion) normal(drivers []registry.Vec, own registry.Vec) registry.Vec {
	sum := own.Scale(m.own)
	for k, weight := range m.weights {
		if weight != 0 {
			sum = sum.Add(drivers[k].Scale(weight))
		}
	}
	return sum
}
