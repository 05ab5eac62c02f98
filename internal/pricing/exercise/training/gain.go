package training

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regressors"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// This file regresses the gain from an offer on the members of one regime. Only its sign decides, so after a first fit
// the weights close in on the paths where it is near 0. They depend on the state alone, so they add no bias.

// focusWidths are the widths of those weights, fit by fit, as shares of the gain's mean size. Narrower ones follow the
// boundary more closely, but lose hold of the sign far from it. They were set by trial against lattices.
var focusWidths = []float64{1, 0.5}

// mostScaledControls is how many controls may each be scaled by a parabola, as a hedge ratio would be.
const mostScaledControls = 4

// gainFit is a regression on one sample.
type gainFit struct {
	sample *regression.Sample
	design regression.Design
	fitted exercise.GainFunction
	// These are over the members.
	target, weights, gain []float64
	// stdErr is about the error of the gain where the weights are greatest.
	stdErr float64
}

// fitRegime also returns the gain on each member.
func (f *offerFitter) fitRegime(ctx context.Context, e *situationData, offer int) (exercise.Regime, []float64, error) {
	right := f.rightOf(e, offer)
	fit, err := f.layOut(f.sample, e, right, e.turnSet.Own[offer])
	if err == nil {
		err = f.regress(ctx, fit)
	}
	refines := !regressors.IsTextbook(f.model) && len(fit.design.Axes) > 0
	if err == nil && refines {
		err = f.refine(ctx, fit, right.Degree == 0)
	}
	if err != nil {
		return exercise.Regime{}, nil, err
	}
	regime := exercise.Regime{Gain: fit.fitted, Paths: f.sample.Members(), Boundary: f.boundary(e, fit, right.ByIssuer)}
	for _, axis := range fit.fitted.Function.Axes {
		noteRegressor(f.policy, e.turnSet.Names[axis.Feature])
	}
	doubt := exercise.Doubt{StdErr: fit.stdErr, NoiseShare: 1}
	if refines {
		err = f.addSecondOpinion(ctx, e, fit, &doubt)
	}
	return regime.Doubting(doubt), fit.gain, err
}

// refine fits again on each narrower focus. A user who gives a degree gets that polynomial, with no spline.
func (f *offerFitter) refine(ctx context.Context, fit *gainFit, withSpline bool) error {
	for pass, width := range focusWidths {
		if !focus(f.model.Setup.Kernels, fit.sample, fit.weights, fit.gain, width) {
			break
		}
		if pass == 0 && withSpline {
			if err := f.addSpline(ctx, fit); err != nil {
				return err
			}
		}
		if err := f.regress(ctx, fit); err != nil {
			return err
		}
	}
	return nil
}

// layOut standardises the features that add something, and chooses a basis that the sample can bear.
func (f *offerFitter) layOut(s *regression.Sample, e *situationData, right *terms.Exercise, own []int) (*gainFit, error) {
	s.Reclaim()
	fit := &gainFit{sample: s, target: s.Gather(f.target), weights: s.Gather(column{1}), gain: s.Blank()}
	shape := &fit.design.Shape
	shape.Family = cmp.Or(right.Basis, "monomial")
	mostTerms := mostTermsOn(f.model, s)
	places, inPolynomial, mostVariables := own, len(own), len(own)
	if own == nil {
		places = slices.Concat(e.turnSet.State, e.turnSet.Lesser, e.turnSet.Flags)
		inPolynomial = len(e.turnSet.State)
		mostVariables = regressors.MostPolynomial
	}
	for k, place := range places {
		if e.features[place].IsConst() || len(fit.design.Axes)+1 >= min(mostTerms, regressors.MostFeatures) {
			continue
		}
		x := s.Gather(e.features[place])
		if own != nil && !numeric.IsFinite(s.Sum(x)) {
			return fit, notFinite(f.model, right.Regressors[k], e.date)
		}
		axis, varies := s.Standardise(x, shape.Family)
		repeats := func(earlier []float64) bool { return s.Collinear(x, earlier) }
		if !varies || slices.ContainsFunc(fit.design.Axes[:shape.Variables], repeats) {
			continue
		}
		axis.Feature = place
		fit.fitted.Function.Axes = append(fit.fitted.Function.Axes, axis)
		fit.design.Axes = append(fit.design.Axes, x)
		if k < inPolynomial && shape.Variables < mostVariables {
			shape.Variables++
		}
	}
	shape.Degree = cmp.Or(right.Degree, defaultDegree(f.model, shape.Variables))
	if err := checkBasis(*shape, right); err != nil {
		return fit, err
	}
	for shape.Degree > 1 && fit.design.Predictors() > mostTerms {
		shape.Degree--
	}
	f.addControls(fit, e.controls, mostTerms-fit.design.Predictors())
	return fit, nil
}

// addControls adds as many as there is room for.
func (f *offerFitter) addControls(fit *gainFit, controls []column, room int) {
	s, design := fit.sample, &fit.design
	for _, control := range controls[:min(len(controls), max(room, 0))] {
		design.Controls = append(design.Controls, s.Gather(control))
	}
	if len(controls) > mostScaledControls || design.Shape.Variables == 0 || room < hedgeTerms*len(controls) {
		return
	}
	for k := range (hedgeTerms - 1) * len(controls) {
		scaled := s.Blank()
		f.apply(kernel.Mul, scaled, design.Controls[k], design.Axes[0])
		design.Controls = append(design.Controls, scaled)
	}
}

func (f *offerFitter) regress(ctx context.Context, fit *gainFit) error {
	solution, err := f.fitter.Regress(ctx, fit.design, fit.target, fit.weights)
	if err != nil {
		return err
	}
	if !numeric.IsFinite(solution.Deviation) {
		return exercise.ErrNotFinite
	}
	fitted := &fit.fitted
	others := len(solution.Coefficients) - len(fitted.Knots)
	fitted.Function.Shape = fit.design.Shape
	fitted.Function.Coefficients = solution.Coefficients[:others]
	fitted.Weights = solution.Coefficients[others:]
	weight := fit.sample.Sum(fit.weights)
	effectiveMembers := weight * weight / fit.sample.Dot(fit.weights, fit.weights)
	fit.stdErr = solution.Deviation * math.Sqrt(float64(fit.design.Predictors())/effectiveMembers)
	err = f.fitter.Predict(ctx, fit.design, solution.Coefficients, fit.gain)
	fit.sample.ClearPadding(fit.gain)
	return err
}

// addSecondOpinion fits the members nearest the boundary on their own, as regret.go describes.
func (f *offerFitter) addSecondOpinion(ctx context.Context, e *situationData, fit *gainFit, doubt *exercise.Doubt) error {
	doubt.Band = flagNearest(f.model.Setup.Kernels, fit.sample, f.isNear, fit.gain)
	f.near.Choose(f.isNear)
	if f.near.Members() < fewestMembers {
		return nil
	}
	second, err := f.layOut(f.near, e, new(terms.Exercise), nil)
	if err != nil {
		return err
	}
	doubt.Second = &second.fitted
	doubt.NoiseShare = 1 / float64(len(f.policy.Turns))
	return f.regress(ctx, second)
}

// boundary is the level of a lone asset's price that keeps the most of the gain, or nil if no one level does.
func (f *offerFitter) boundary(e *situationData, fit *gainFit, byIssuer bool) *exercise.Boundary {
	axes := fit.fitted.Function.Axes
	if !e.turnSet.PriceFirst || len(axes) == 0 || axes[0].Feature != 0 {
		return nil
	}
	sign := 1.0
	if byIssuer {
		sign = -1
	}
	low := axes[0].Low
	binsPerUnit := boundaryBins / (axes[0].High - low)
	gains := gainsByBin(fit.sample.Gather(e.features[0])[:fit.sample.Members()], fit.gain, low, binsPerUnit)
	floats.Scale(sign, gains)
	best := bestCut(gains, sign*fit.sample.Sum(fit.gain))
	if best.gain == 0 || best.bin == boundaryBins-1 || best.missed(gains) > (1-nearlyAll)*best.gain {
		return nil
	}
	return &exercise.Boundary{Level: low + float64(best.bin+1)/binsPerUnit, Above: best.above}
}
