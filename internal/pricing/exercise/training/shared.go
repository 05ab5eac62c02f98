package training

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regressors"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// This file has the steps that the two trainings, of a lone right and of a list of rights, have in common.

// checkBasis refuses one that is too large.
func checkBasis(shape regression.Shape, right *terms.Exercise) error {
	if shape.Size() <= regression.MaxTerms {
		return nil
	}
	fault := right.Pos.Errorf("degree %d in %d regressors makes a basis larger than the limit of %d terms",
		shape.Degree, shape.Variables, regression.MaxTerms)
	return source.Mended(fault, "lower the degree, or name fewer regressors")
}

// notFinite is the fault of a user's regressor that has no value on some paths of a date.
func notFinite(m *model.Model, regressor *terms.Expr, date int) error {
	when := m.Setup.Terms.Market.Calendar.Label(m.Contract.Dates[date].Time)
	return regressor.Node.Pos.Errorf("this regressor is NaN or infinite on some paths on %s", when)
}

// mostTermsOn is the size of the largest basis that a sample can bear.
func mostTermsOn(m *model.Model, s *regression.Sample) int {
	if regressors.IsTextbook(m) {
		return max(s.Members()-1, 1)
	}
	return s.Members() / pathsPerTerm
}

// focus weights a sample's members for another fit, and reports whether it could. Only the sign of the gain from exercise
// matters, so the fit should be good where the last one found it near 0. The weight is w²/(w² + gain²), where w is a share
// of the gain's mean size. It depends on the state alone, so it adds no bias.
func focus(kernels *kernel.Set, s *regression.Sample, weights, gain []float64, share float64) bool {
	width := share * s.SumAbs(gain) / float64(s.Members())
	square := width * width
	if square == 0 || !numeric.IsFinite(square) {
		return false
	}
	regression.Apply(kernels, kernel.MulAdd, weights, gain, gain, column{square})
	regression.Apply(kernels, kernel.Div, weights, column{square}, weights)
	s.ClearPadding(weights)
	return true
}

// flagNearest sets a flag on the paths of the nearShare of a sample's members whose gain is nearest to 0. It returns the
// size of the gain at the edge of that band.
func flagNearest(kernels *kernel.Set, s *regression.Sample, flags, gain []float64) (edge float64) {
	sizes := s.Blank()
	regression.Apply(kernels, kernel.Abs, sizes, gain)
	some := slices.Sorted(slices.Values(sizes[:min(s.Members(), quantileMembers)]))
	edge = some[int(nearShare*float64(len(some)))]
	regression.Apply(kernels, kernel.LessEqual, sizes, sizes, column{edge})
	s.Scatter(flags, sizes)
	return edge
}

// noteRegressor adds a name to those that the policy shows the user.
func noteRegressor(policy *exercise.Policy, name string) {
	if !slices.Contains(policy.Regressors, name) {
		policy.Regressors = append(policy.Regressors, name)
	}
}

const (
	// pathsPerTerm is how many members a term needs. With fewer, its noise costs more than it explains, so the basis
	// shrinks. It was set by trial.
	pathsPerTerm = 12
	// textbookDegree is the highest default for given paths, as in Longstaff and Schwartz's examples.
	textbookDegree = 3
)

// defaultDegrees is the total degree by the number of polynomial regressors, and beyond those the degree is 1. It
// keeps a basis under a hundred terms, since the work of a fit grows with their square.
var defaultDegrees = []int{0, 5, 5, 4, 3, 3, 3, 2, 2, 2, 2, 2, 2}

func defaultDegree(m *model.Model, variables int) int {
	switch {
	case variables >= len(defaultDegrees):
		return 1
	case regressors.IsTextbook(m):
		return min(defaultDegrees[variables], textbookDegree)
	}
	return defaultDegrees[variables]
}

// Training keeps at most storedValues numbers of its paths, and works on at most workingValues more:
// 200 MB in all. A longer history is simulated again for each stretch of dates.
const (
	storedValues  = 12 << 20
	workingValues = 12 << 20
)

// column is one value on every training path, or one number that serves them all.
type column = regression.Column
