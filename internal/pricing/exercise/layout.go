package exercise

import (
	"cmp"
	"math"
	"slices"
)

// pathsPerTerm is how many members a term needs. With fewer, the basis shrinks.
const pathsPerTerm = 12

// degrees is the default total degree, by the number of polynomial regressors.
var degrees = []int{0, 5, 5, 4, 3, 3, 3, 2, 2, 2, 2, 2, 2}

// layOut standardises the features that add something, and chooses a basis that the paths can bear.
func (in *induction) layOut(d int) (*Rule, error) {
	r, f, exercise := &in.records[d], &in.fitter, in.model.Contract.Exercise
	rule := &Rule{Paths: f.members, Shape: Shape{Family: cmp.Or(exercise.Basis, "monomial")}}
	most := f.members / pathsPerTerm
	if in.textbook {
		most = max(f.members-1, 1)
	}
	for feature, value := range r.values {
		if value.IsConst() || len(rule.Axes)+1 >= most {
			continue
		}
		x, family := f.gather(in.column(d, value)), rule.Shape.Family
		if feature >= r.polynomial {
			family = ""
		}
		if exercise.Regressors != nil && math.IsNaN(0*f.sum(x)) {
			return nil, exercise.Regressors[feature].Node.Pos.Errorf("this regressor is NaN or infinite on some paths on %s",
				in.model.Setup.Terms.Market.Calendar.Label(in.model.Contract.Dates[d].Time))
		}
		axis, varies := f.standardise(x, family)
		// Rounding would choose between two regressors that agree in training, and they can differ beyond it.
		repeated := func(earlier []float64) bool { return f.inLine(x, earlier) }
		if axis.Feature = feature; !varies || exercise.Regressors == nil && slices.ContainsFunc(f.axes[:rule.Shape.Variables], repeated) {
			continue
		}
		if rule.Axes, f.axes = append(rule.Axes, axis), append(f.axes, x); feature < r.polynomial {
			rule.Shape.Variables++
		}
		if !slices.Contains(in.policy.Regressors, r.names[feature]) {
			in.policy.Regressors = append(in.policy.Regressors, r.names[feature])
		}
	}
	if rule.Shape.Degree = 1; rule.Shape.Variables < len(degrees) {
		rule.Shape.Degree = degrees[rule.Shape.Variables]
	}
	if in.textbook {
		rule.Shape.Degree = min(rule.Shape.Degree, 3)
	}
	rule.Shape.Degree = cmp.Or(exercise.Degree, rule.Shape.Degree)
	for rule.Shape.Degree > 1 && f.predictors(rule.Shape) > most {
		rule.Shape.Degree--
	}
	return rule, nil
}
