package exercise

import (
	"cmp"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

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

// layOut standardises the features that add something, and chooses a basis that the sample can bear. The function
// that it returns lacks only its coefficients.
func (in *induction) layOut(s *regression.Sample, f *features, d int) (design regression.Design, keep regression.Function, err error) {
	right := in.model.Contract.Exercise
	design.Shape.Family = cmp.Or(right.Basis, "monomial")
	mostTerms := s.Members() / pathsPerTerm
	if isTextbook(in.model) {
		mostTerms = max(s.Members()-1, 1)
	}
	for feature, value := range f.values {
		if value.IsConst() || len(design.Axes)+1 >= mostTerms {
			continue
		}
		x := s.Gather(in.history.column(d, value))
		if !f.inferred && math.IsNaN(0*s.Sum(x)) {
			when := in.model.Setup.Terms.Market.Calendar.Label(in.model.Contract.Dates[d].Time)
			return design, keep, right.Regressors[feature].Node.Pos.Errorf("this regressor is NaN or infinite on some paths on %s", when)
		}
		family := ""
		if feature < f.polynomial {
			family = design.Shape.Family
		}
		axis, varies := s.Standardise(x, family)
		// Rounding would choose between two regressors that agree in training, and they can differ beyond it.
		repeats := func(earlier []float64) bool { return s.Collinear(x, earlier) }
		if !varies || f.inferred && slices.ContainsFunc(design.Axes[:design.Shape.Variables], repeats) {
			continue
		}
		axis.Feature = feature
		keep.Axes = append(keep.Axes, axis)
		design.Axes = append(design.Axes, x)
		if feature < f.polynomial {
			design.Shape.Variables++
		}
	}
	design.Shape.Degree = defaultDegree(in.model, design.Shape.Variables)
	if right.Degree > 0 && s == in.sample { // A second opinion keeps the default.
		design.Shape.Degree = right.Degree
	}
	for design.Shape.Degree > 1 && design.Predictors() > mostTerms {
		design.Shape.Degree--
	}
	keep.Shape = design.Shape
	return design, keep, nil
}

func defaultDegree(m *model.Model, variables int) int {
	switch {
	case variables >= len(defaultDegrees):
		return 1
	case isTextbook(m):
		return min(defaultDegrees[variables], textbookDegree)
	}
	return defaultDegrees[variables]
}
