package exercise

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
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
	sample  *regression.Sample
	design  regression.Design
	surface Surface
	// These are over the members.
	target, weights, gain []float64
	// stdErr is about the error of the gain where the weights are greatest.
	stdErr float64
}

// fitRegime also returns the gain on each member.
func (j *judge) fitRegime(ctx context.Context, e *evidence, offer int) (Regime, []float64, error) {
	right := j.rightOf(e, offer)
	fit, err := j.layOut(j.sample, e, right, e.outlook.own[offer])
	if err == nil {
		err = j.regress(ctx, fit)
	}
	refines := j.model.Given == nil && len(fit.design.Axes) > 0
	if err == nil && refines {
		err = j.refine(ctx, fit, right.Degree == 0)
	}
	if err != nil {
		return Regime{}, nil, err
	}
	regime := Regime{
		Gain: fit.surface, Paths: j.sample.Members(), Boundary: j.boundary(e, fit, right.ByIssuer),
		stdErr: fit.stdErr, noiseShare: 1,
	}
	for _, axis := range fit.surface.Function.Axes {
		if name := e.outlook.names[axis.Feature]; !slices.Contains(j.policy.Regressors, name) {
			j.policy.Regressors = append(j.policy.Regressors, name)
		}
	}
	if refines {
		err = j.addSecondOpinion(ctx, e, fit, &regime)
	}
	return regime, fit.gain, err
}

// refine fits again on each narrower focus. A user who gives a degree gets that polynomial, with no spline.
func (j *judge) refine(ctx context.Context, fit *gainFit, withSpline bool) error {
	for pass, width := range focusWidths {
		if !j.focus(fit, width) {
			break
		}
		if pass == 0 && withSpline {
			if err := j.addSpline(ctx, fit); err != nil {
				return err
			}
		}
		if err := j.regress(ctx, fit); err != nil {
			return err
		}
	}
	return nil
}

// layOut standardises the features that add something, and chooses a basis that the sample can bear.
func (j *judge) layOut(s *regression.Sample, e *evidence, right *terms.Exercise, own []int) (*gainFit, error) {
	s.Reclaim()
	fit := &gainFit{sample: s, target: s.Gather(j.target), weights: s.Gather(column{1}), gain: s.Blank()}
	shape := &fit.design.Shape
	shape.Family = cmp.Or(right.Basis, "monomial")
	mostTerms := s.Members() / pathsPerTerm
	if j.model.Given != nil {
		mostTerms = max(s.Members()-1, 1)
	}
	places, inPolynomial, mostVariables := own, len(own), len(own)
	if own == nil {
		places = slices.Concat(e.outlook.state, e.outlook.lesser, e.outlook.flags)
		inPolynomial = len(e.outlook.state)
		mostVariables = mostPolynomial
	}
	for k, place := range places {
		if e.features[place].IsConst() || len(fit.design.Axes)+1 >= min(mostTerms, mostFeatures) {
			continue
		}
		x := s.Gather(e.features[place])
		if own != nil && !numeric.IsFinite(s.Sum(x)) {
			when := j.model.Setup.Terms.Market.Calendar.Label(j.model.Contract.Dates[e.date].Time)
			return fit, right.Regressors[k].Node.Pos.Errorf("this regressor is NaN or infinite on some paths on %s", when)
		}
		axis, varies := s.Standardise(x, shape.Family)
		repeats := func(earlier []float64) bool { return s.Collinear(x, earlier) }
		if !varies || slices.ContainsFunc(fit.design.Axes[:shape.Variables], repeats) {
			continue
		}
		axis.Feature = place
		fit.surface.Function.Axes = append(fit.surface.Function.Axes, axis)
		fit.design.Axes = append(fit.design.Axes, x)
		if k < inPolynomial && shape.Variables < mostVariables {
			shape.Variables++
		}
	}
	shape.Degree = cmp.Or(right.Degree, defaultDegree(j.model, shape.Variables))
	if shape.Size() > regression.MaxTerms {
		err := right.Pos.Errorf("degree %d in %d regressors makes a basis larger than the limit of %d terms",
			shape.Degree, shape.Variables, regression.MaxTerms)
		return fit, source.Mended(err, "lower the degree, or name fewer regressors")
	}
	for shape.Degree > 1 && fit.design.Predictors() > mostTerms {
		shape.Degree--
	}
	j.addControls(fit, e.controls, mostTerms-fit.design.Predictors())
	return fit, nil
}

// addControls adds as many as there is room for.
func (j *judge) addControls(fit *gainFit, controls []column, room int) {
	s, design := fit.sample, &fit.design
	for _, control := range controls[:min(len(controls), max(room, 0))] {
		design.Controls = append(design.Controls, s.Gather(control))
	}
	if len(controls) > mostScaledControls || design.Shape.Variables == 0 || room < hedgeTerms*len(controls) {
		return
	}
	for k := range (hedgeTerms - 1) * len(controls) {
		scaled := s.Blank()
		j.apply(kernel.Mul, scaled, design.Controls[k], design.Axes[0])
		design.Controls = append(design.Controls, scaled)
	}
}

func (j *judge) regress(ctx context.Context, fit *gainFit) error {
	solution, err := j.fitter.Regress(ctx, fit.design, fit.target, fit.weights)
	if err != nil {
		return err
	}
	if !numeric.IsFinite(solution.Deviation) {
		return ErrNotFinite
	}
	surface := &fit.surface
	others := len(solution.Coefficients) - len(surface.Knots)
	surface.Function.Shape = fit.design.Shape
	surface.Function.Coefficients = solution.Coefficients[:others]
	surface.Weights = solution.Coefficients[others:]
	weight := fit.sample.Sum(fit.weights)
	effectiveMembers := weight * weight / fit.sample.Dot(fit.weights, fit.weights)
	fit.stdErr = solution.Deviation * math.Sqrt(float64(fit.design.Predictors())/effectiveMembers)
	err = j.fitter.Predict(ctx, fit.design, solution.Coefficients, fit.gain)
	fit.sample.ClearPadding(fit.gain)
	return err
}

// focus sets the weights to w²/(w² + gain²), and reports whether it could.
func (j *judge) focus(fit *gainFit, share float64) bool {
	width := share * fit.sample.SumAbs(fit.gain) / float64(fit.sample.Members())
	square := width * width
	if square == 0 || !numeric.IsFinite(square) {
		return false
	}
	j.apply(kernel.MulAdd, fit.weights, fit.gain, fit.gain, column{square})
	j.apply(kernel.Div, fit.weights, column{square}, fit.weights)
	fit.sample.ClearPadding(fit.weights)
	return true
}

// addSecondOpinion fits the members nearest the boundary on their own, as regret.go describes.
func (j *judge) addSecondOpinion(ctx context.Context, e *evidence, fit *gainFit, regime *Regime) error {
	members := fit.sample
	sizes := members.Blank()
	j.apply(kernel.Abs, sizes, fit.gain)
	some := slices.Sorted(slices.Values(sizes[:min(members.Members(), quantileMembers)]))
	regime.band = some[int(nearShare*float64(len(some)))]
	j.apply(kernel.LessEqual, sizes, sizes, column{regime.band})
	members.Scatter(j.isNear, sizes)
	j.near.Choose(j.isNear)
	if j.near.Members() < fewestMembers {
		return nil
	}
	second, err := j.layOut(j.near, e, new(terms.Exercise), nil)
	if err != nil {
		return err
	}
	regime.second = &second.surface
	regime.noiseShare = 1 / float64(len(j.policy.Turns))
	return j.regress(ctx, second)
}

// boundary is the level of a lone asset's price that keeps the most of the gain, or nil if no one level does.
func (j *judge) boundary(e *evidence, fit *gainFit, byIssuer bool) *Boundary {
	axes := fit.surface.Function.Axes
	if !e.outlook.priceFirst || len(axes) == 0 || axes[0].Feature != 0 {
		return nil
	}
	sign := 1.0
	if byIssuer {
		sign = -1
	}
	low := axes[0].Low
	binsPerUnit := boundaryBins / (axes[0].High - low)
	var gains [boundaryBins]float64
	for k, price := range fit.sample.Gather(e.features[0])[:fit.sample.Members()] {
		gains[min(max(int((price-low)*binsPerUnit), 0), boundaryBins-1)] += sign * fit.gain[k]
	}
	best := bestCut(gains[:], sign*fit.sample.Sum(fit.gain))
	if best.gain == 0 || best.bin == boundaryBins-1 || best.missed(gains[:]) > (1-nearlyAll)*best.gain {
		return nil
	}
	return &Boundary{Level: low + float64(best.bin+1)/binsPerUnit, Above: best.above}
}
