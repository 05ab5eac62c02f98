package training

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regressors"
)

const (
	// fewestMembers is what a regime needs for a fit. With fewer it keeps its right, which is always a valid policy.
	fewestMembers = 2 * pathsPerTerm
	// clearlyBest is the advantage, in standard errors, from which a last right is used today.
	clearlyBest = 3
	// focusWidth is that of the second fit's weights, as a share of the advantage's mean size.
	focusWidth = 0.5
)

// ruleFit is a rule in the making. Its vectors are over the members of its sample.
type ruleFit struct {
	sample       *regression.Sample
	features     *regressors.Set
	date, rights int
	design       regression.Design
	rule         exercise.Rule

	// value is that of exercise, discounted to now.
	value []float64
	// european is nil unless waiting is worth at least that.
	european []float64
	// advantage is what whoever decides gains from using the right rather than keeping it.
	advantage []float64
	weights   []float64
}

// fitRule regresses the worth of one more right on a date's features. It returns the advantage of exercising on each
// member, or no rule if the right is kept on all. It leaves each path's regret in in.charge.
func (in *induction) fitRule(ctx context.Context, d, rights int) (*exercise.Rule, []float64, error) {
	clear(in.charge)
	members, today := in.sample.Members(), in.model.Grid.Point[d] == 0
	switch {
	case members < fewestMembers && in.model.Contract.Dates[d].Touch != nil:
		// The value peaks at a touch, so exercise is the better guess.
		in.sample.Reclaim()
		return &exercise.Rule{Always: true}, in.sample.Gather(column{1}), nil
	case members == 0 || members < fewestMembers && !regressors.IsTextbook(in.model):
		return nil, nil, nil
	case today && in.script.scattered && in.model.Contract.Exercise.Rights == 1:
		return nil, nil, nil // Scattered paths say little about today's one state, so the pricing run settles it.
	}
	f := &in.script.records[d].features
	fit, err := in.beginFit(in.sample, f, d, rights)
	if err != nil {
		return nil, nil, err
	}
	axes := fit.rule.Keep.Axes
	for _, axis := range axes {
		noteRegressor(in.policy, f.Names[axis.Feature])
	}
	if !regressors.IsTextbook(in.model) && len(axes) > 0 {
		if err := in.explore(ctx, fit); err != nil {
			return nil, nil, err
		}
	}
	solution, err := in.regress(ctx, fit)
	stdErr := solution.Deviation / math.Sqrt(float64(members))
	switch {
	case err != nil:
		return nil, nil, err
	case !numeric.IsFinite(stdErr):
		return nil, nil, exercise.ErrNotFinite
	case today && !in.script.scattered:
		return in.decideToday(fit.advantage[0], stdErr), fit.advantage, nil
	}
	var rule *exercise.Rule
	if slices.ContainsFunc(fit.advantage, func(a float64) bool { return a > 0 }) {
		rule = &fit.rule
	}
	if rule != nil && f.PriceFirst && len(axes) > 0 && axes[0].Feature == 0 {
		in.sharpen(fit, stdErr)
	}
	if !regressors.IsTextbook(in.model) {
		err = in.chargeRegret(ctx, fit)
	}
	return rule, fit.advantage, err
}

// beginFit gathers the vectors of a fit, with equal weights.
func (in *induction) beginFit(s *regression.Sample, f *regressors.Set, d, rights int) (*ruleFit, error) {
	h, r := in.history, &in.script.records[d]
	s.Reclaim()
	design, keep, err := in.layOut(s, f, d)
	if err != nil {
		return nil, err
	}
	// Each control is a martingale's change from now to when the extra right is used or lapses.
	for j, martingale := range r.martingales {
		in.apply(kernel.Sub, in.amount, in.outcomes[rights].stopped[j], in.outcomes[rights-1].stopped[j])
		in.apply(kernel.Sub, in.amount, in.amount, h.column(d, martingale))
		design.Controls = append(design.Controls, in.gatherOnCurve(s, d, in.amount))
	}
	in.apply(kernel.Mul, in.amount, h.column(d, r.due.Value), h.column(d, r.due.Discount))
	fit := &ruleFit{
		sample: s, features: f, date: d, rights: rights, design: design, rule: exercise.Rule{Keep: keep, Paths: s.Members()},
		value: in.gatherOnCurve(s, d, in.amount), advantage: s.Blank(), weights: s.Gather(column{1}),
	}
	if in.waitsAboveEuropean(d, f) {
		fit.european = s.Gather(h.column(d, f.Values[f.European]))
	}
	return fit, nil
}

// gatherOnCurve gathers present values as they would be if the discount up to a date had been the curve's. What a path
// has earned in the bank by then is no part of its state, and would otherwise be noise in the decision.
func (in *induction) gatherOnCurve(s *regression.Sample, d int, present column) []float64 {
	values, discount := s.Gather(present), in.script.records[d].due.Discount
	if discount.IsConst() {
		return values
	}
	in.apply(kernel.Div, values, values, s.Gather(in.history.column(d, discount)))
	in.apply(kernel.Mul, values, values, column{in.model.Discount(d)})
	s.ClearPadding(values)
	return values
}

// explore is a first fit, which finds the hedge, and roughly where the boundary is.
func (in *induction) explore(ctx context.Context, fit *ruleFit) error {
	controls := fit.design.Controls
	enoughToHedge := in.sample.Members() >= pathsPerTerm*(fit.design.Predictors()+hedgeTerms)
	hedged := in.hedge != nil && enoughToHedge && fit.design.Shape.Variables > 0
	if hedged {
		first := fit.features.Values[fit.rule.Keep.Axes[0].Feature]
		fit.design.Controls = slices.Concat(controls, in.hedgeControls(fit.date, in.history.column(fit.date, first)))
	}
	solution, err := in.regress(ctx, fit)
	if err != nil {
		return err
	}
	fit.design.Controls = controls
	if hedged {
		in.applyHedge(solution.OfControls[len(controls):])
	}
	focus(in.model.Setup.Kernels, in.sample, fit.weights, fit.advantage, focusWidth)
	return nil
}

// regress fits the value of keeping the right, and from it finds the advantage.
func (in *induction) regress(ctx context.Context, fit *ruleFit) (regression.Solution, error) {
	in.apply(kernel.Sub, in.amount, in.outcomes[fit.rights].value, in.outcomes[fit.rights-1].value)
	solution, err := in.fitter.Regress(ctx, fit.design, in.gatherOnCurve(fit.sample, fit.date, in.amount), fit.weights)
	if err != nil {
		return solution, err
	}
	fit.rule.Keep.Coefficients = solution.Coefficients
	keep := fit.advantage
	if err := in.fitter.Predict(ctx, fit.design, solution.Coefficients, keep); err != nil {
		return solution, err
	}
	if fit.european != nil {
		in.apply(kernel.Max, keep, keep, fit.european)
	}
	if in.model.Contract.Exercise.ByIssuer {
		in.apply(kernel.Sub, fit.advantage, keep, fit.value)
	} else {
		in.apply(kernel.Sub, fit.advantage, fit.value, keep)
	}
	fit.sample.ClearPadding(fit.advantage)
	return solution, nil
}

// decideToday exercises a last right only when that is clearly best. In a close case the pricing run,
// which measures waiting far better, settles it.
func (in *induction) decideToday(advantage, stdErr float64) *exercise.Rule {
	margin := clearlyBest * stdErr
	if regressors.IsTextbook(in.model) || in.model.Contract.Exercise.Rights > 1 {
		margin = 0
	}
	if advantage > margin {
		return &exercise.Rule{Always: true}
	}
	return nil
}

// layOut standardises the features that add something, and chooses a basis that the sample can bear. The function
// that it returns lacks only its coefficients.
func (in *induction) layOut(
	s *regression.Sample, f *regressors.Set, d int,
) (design regression.Design, keep regression.Function, err error) {
	right := in.model.Contract.Exercise
	design.Shape.Family = cmp.Or(right.Basis, "monomial")
	mostTerms := mostTermsOn(in.model, s)
	for feature, value := range f.Values {
		if value.IsConst() || len(design.Axes)+1 >= mostTerms {
			continue
		}
		x := s.Gather(in.history.column(d, value))
		if !f.Inferred && !numeric.IsFinite(s.Sum(x)) {
			return design, keep, notFinite(in.model, right.Regressors[feature], d)
		}
		family := ""
		if feature < f.Polynomial {
			family = design.Shape.Family
		}
		axis, varies := s.Standardise(x, family)
		// Rounding would choose between two regressors that agree in training, and they can differ beyond it.
		repeats := func(earlier []float64) bool { return s.Collinear(x, earlier) }
		if !varies || f.Inferred && slices.ContainsFunc(design.Axes[:design.Shape.Variables], repeats) {
			continue
		}
		axis.Feature = feature
		keep.Axes = append(keep.Axes, axis)
		design.Axes = append(design.Axes, x)
		if feature < f.Polynomial {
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
