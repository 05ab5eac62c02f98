package lsm

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/kernel"
)

// A regime with fewer than fewestPaths keeps its right, which is always a valid policy. With more, the
// basis shrinks until there are pathsPerTerm for each term.
const (
	fewestPaths  = 24
	pathsPerTerm = 12
)

const roughPathsPerTerm = 64

// degrees is the default total degree, by the number of polynomial regressors.
var degrees = []int{0, 5, 5, 4, 3, 3, 3, 2, 2, 2, 2, 2, 2}

// fitRule regresses the worth of one more right on a date's features. It returns the advantage of
// exercising on each member, or no rule if the right is kept on all.
func (in *induction) fitRule(ctx context.Context, d, rights int) (*Rule, []float64, error) {
	r, f, decision := &in.records[d], &in.fitter, in.policy.Dates[d]
	// Scattered paths say little about today's one state, so the pricing run settles a last right.
	leftToPricing := in.scattered && in.model.Point[d] == 0 && in.model.Contract.Exercise.Rights == 1
	if f.members == 0 || f.members < fewestPaths && !in.textbook || leftToPricing {
		return nil, nil, nil
	}
	f.begin()
	with, without := in.outcomes[rights], in.outcomes[rights-1]
	for j, martingale := range r.martingales {
		in.compute(kernel.Sub, in.amount, with.stopped[j], without.stopped[j])
		in.compute(kernel.Sub, in.amount, in.amount, in.column(d, martingale))
		f.noise = append(f.noise, f.gather(in.amount))
	}
	in.compute(kernel.Sub, in.amount, with.value, without.value)
	target, value, advantage, weights := f.gather(in.amount), f.gather(in.column(d, r.value)), f.blank(), f.constant(1)
	f.kernels.With(kernel.Mul, value, value, new(in.model.Discount(d)))
	var european []float64
	if decision.AboveEuropean {
		european = f.gather(in.column(d, r.values[r.european]))
	}
	rule, err := in.layOut(d, f.members)
	if err != nil {
		return nil, nil, err
	}
	fit := func(weights []float64) (deviation float64, err error) {
		if rule.Coefficients, deviation, err = f.regress(ctx, rule.Shape, target, weights); err == nil {
			err = f.predict(ctx, rule.Shape, rule.Coefficients, advantage)
		}
		in.toAdvantage(advantage, value, european)
		f.padded(advantage)
		return deviation, err
	}
	if !in.textbook && len(rule.Axes) > 0 {
		// A first fit only has to find the boundary roughly, so it reads some of the paths.
		enough := max(f.members/4, roughPathsPerTerm*(rule.Shape.size()+len(rule.Axes)))
		if _, err := fit(weights[:min(wholeBlocks(enough), len(weights))]); err != nil {
			return nil, nil, err
		}
		f.focus(weights, advantage)
	}
	deviation, err := fit(weights)
	if math.IsNaN(deviation) || math.IsInf(deviation, 0) {
		return nil, nil, ErrNotFinite
	}
	if err == nil && in.model.Point[d] == 0 && !in.scattered {
		return in.decideToday(advantage, deviation/math.Sqrt(float64(f.members))), advantage, nil
	}
	if err != nil || !slices.ContainsFunc(advantage, func(a float64) bool { return a > 0 }) {
		return nil, nil, err
	}
	if len(in.model.Assets) == 1 && len(rule.Axes) > 0 && rule.Axes[0].Feature == 0 && r.names[0] == in.model.Market.Assets[0].Name {
		in.sharpen(rule, f.gather(in.column(d, r.values[0])), advantage, r.priceAlone)
	}
	return rule, advantage, nil
}

// layOut standardises the features that add something, and chooses a basis that the paths can bear.
func (in *induction) layOut(d, paths int) (*Rule, error) {
	r, f, exercise := &in.records[d], &in.fitter, in.model.Contract.Exercise
	rule := &Rule{Paths: paths, Shape: Shape{Family: cmp.Or(exercise.Basis, "monomial")}}
	most := paths / pathsPerTerm
	if in.textbook {
		most = max(paths-1, 1)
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
				in.model.Terms.Market.Calendar.Label(in.model.Contract.Dates[d].Time))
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
	for rule.Shape.Degree > 1 && rule.Shape.size()+len(rule.Axes)-rule.Shape.Variables > most {
		rule.Shape.Degree--
	}
	return rule, nil
}

// toAdvantage turns the value of keeping the right into the gain, to whoever decides, from using it.
func (in *induction) toAdvantage(keep, value, european []float64) {
	set := in.model.Kernels
	if european != nil {
		set.Apply(kernel.Max, keep, keep, european)
	}
	if in.model.Contract.Exercise.ByIssuer {
		set.Apply(kernel.Sub, keep, keep, value)
	} else {
		set.Apply(kernel.Sub, keep, value, keep)
	}
}

// decideToday exercises a last right only when that is clearly best. In a close case the pricing run,
// which measures waiting far better, settles it.
func (in *induction) decideToday(advantage []float64, stdErr float64) *Rule {
	margin := 3 * stdErr
	if in.textbook || in.model.Contract.Exercise.Rights > 1 {
		margin = 0
	}
	if advantage[0] > margin {
		return &Rule{Always: true}
	}
	return nil
}

// focus weights the paths for a second fit. Only the sign of the advantage matters, so the fit should be
// good where the first one found it near 0. The weights depend on the state alone, so they add no bias.
func (f *fitter) focus(weights, advantage []float64) {
	width := f.sumOfSizes(advantage) / float64(f.members) / 2
	if !(width*width > 0) || math.IsInf(width*width, 0) {
		return
	}
	square := f.constant(width * width)
	f.kernels.Apply(kernel.MulAdd, weights, advantage, advantage, square)
	f.kernels.Apply(kernel.Div, weights, square, weights)
	f.padded(weights)
}
