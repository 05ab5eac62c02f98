package exercise

import (
	"context"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// A regime with fewer than fewestPaths keeps its right, which is always a valid policy.
const fewestPaths = 24

// ruleFit is a rule in the making, with vectors over the members.
type ruleFit struct {
	*induction
	*Rule
	date, rights int
	// value is that of exercise, discounted to now. european is nil unless waiting is worth at least that.
	value, european    []float64
	advantage, weights []float64
}

// fitRule regresses the worth of one more right on a date's features. It returns the advantage of
// exercising on each member, or no rule if the right is kept on all.
func (in *induction) fitRule(ctx context.Context, d, rights int) (*Rule, []float64, error) {
	r, f := &in.records[d], &in.fitter
	// Scattered paths say little about today's one state, so the pricing run settles a last right.
	leftToPricing := in.scattered && in.model.Grid.Point[d] == 0 && in.model.Contract.Exercise.Rights == 1
	if f.members == 0 || f.members < fewestPaths && !in.textbook || leftToPricing {
		return nil, nil, nil
	}
	fit, err := in.beginFit(d, rights)
	if err == nil && !in.textbook && len(fit.Axes) > 0 {
		err = fit.explore(ctx)
	}
	if err != nil {
		return nil, nil, err
	}
	_, deviation, err := fit.regress(ctx)
	stdErr := deviation / math.Sqrt(float64(f.members))
	switch {
	case err != nil:
		return nil, nil, err
	case math.IsNaN(deviation) || math.IsInf(deviation, 0):
		return nil, nil, ErrNotFinite
	case in.model.Grid.Point[d] == 0 && !in.scattered:
		return in.decideToday(fit.advantage, stdErr), fit.advantage, nil
	case !slices.ContainsFunc(fit.advantage, func(a float64) bool { return a > 0 }):
		return nil, nil, nil
	}
	if len(in.model.Setup.Assets) == 1 && len(fit.Axes) > 0 && fit.Axes[0].Feature == 0 && r.names[0] == in.model.Market.Assets[0].Name {
		in.sharpen(fit.Rule, f.gather(in.column(d, r.values[0])), fit.advantage, stdErr, r.priceAlone)
	}
	return fit.Rule, fit.advantage, nil
}

func (in *induction) beginFit(d, rights int) (fit ruleFit, err error) {
	r, f := &in.records[d], &in.fitter
	f.begin()
	for j, martingale := range r.martingales {
		in.compute(kernel.Sub, in.amount, in.outcomes[rights].stopped[j], in.outcomes[rights-1].stopped[j])
		in.compute(kernel.Sub, in.amount, in.amount, in.column(d, martingale))
		f.noise = append(f.noise, f.gather(in.amount))
	}
	fit = ruleFit{induction: in, date: d, rights: rights, value: f.gather(in.column(d, r.value)), advantage: f.blank(), weights: f.constant(1)}
	in.compute(kernel.Mul, fit.value, fit.value, column{in.model.Discount(d)})
	if in.policy.Dates[d].AboveEuropean {
		fit.european = f.gather(in.column(d, r.values[r.european]))
	}
	fit.Rule, err = in.layOut(d)
	return fit, err
}

// explore finds the hedge, and roughly where the boundary is.
func (fit *ruleFit) explore(ctx context.Context) error {
	f := &fit.fitter
	usual := len(f.noise)
	if fit.hedge != nil && f.members >= pathsPerTerm*(f.predictors(fit.Shape)+hedgeTerms) && fit.Shape.Variables > 0 {
		f.noise = append(f.noise, fit.hedgeRegressors(fit.column(fit.date, fit.records[fit.date].values[fit.Axes[0].Feature]))...)
	}
	ofNoise, _, err := fit.regress(ctx)
	if err != nil {
		return err
	}
	if f.noise = f.noise[:usual]; len(ofNoise) > usual {
		fit.applyHedge(ofNoise[usual:])
	}
	f.focus(fit.weights, fit.advantage)
	return nil
}

// regress fits the coefficients and finds the advantage. It returns the coefficients of the noise, and the
// residual's standard deviation.
func (fit *ruleFit) regress(ctx context.Context) (ofNoise []float64, deviation float64, err error) {
	f := &fit.fitter
	fit.compute(kernel.Sub, fit.amount, fit.outcomes[fit.rights].value, fit.outcomes[fit.rights-1].value)
	coefficients, deviation, err := f.regress(ctx, fit.Shape, f.gather(fit.amount), fit.weights)
	if err != nil {
		return nil, 0, err
	}
	fit.Coefficients, ofNoise = coefficients[:f.predictors(fit.Shape)], coefficients[f.predictors(fit.Shape):]
	err = f.predict(ctx, fit.Shape, fit.Coefficients, fit.advantage)
	fit.toAdvantage()
	return ofNoise, deviation, err
}

// toAdvantage turns the value of keeping the right into the gain, to whoever decides, from using it.
func (fit *ruleFit) toAdvantage() {
	keep := fit.advantage
	if fit.european != nil {
		fit.compute(kernel.Max, keep, keep, fit.european)
	}
	if fit.model.Contract.Exercise.ByIssuer {
		fit.compute(kernel.Sub, keep, keep, fit.value)
	} else {
		fit.compute(kernel.Sub, keep, fit.value, keep)
	}
	fit.fitter.padded(keep)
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
	square := column{width * width}
	compute(f.kernels, kernel.MulAdd, weights, advantage, advantage, square)
	compute(f.kernels, kernel.Div, weights, square, weights)
	f.padded(weights)
}
