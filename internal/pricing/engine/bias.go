package engine

import (
	"context"
	"errors"
	"fmt"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/bias"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
)

// biases is what the time steps and any fit by simulation leave in a price.
type biases struct{ steps, fit bias.Size }

// addBias sizes those errors, which more paths would not remove, and widens the interval by them.
func (s *simulation) addBias(ctx context.Context, priced *Priced) (found biases, err error) {
	m := s.pricing.Estimator.Model
	price := bias.Price{Work: s.tally.Samples.N * float64(s.pricing.Measure.Program().Cost()), StdErr: priced.StdErr}
	if m.IsEstimated() {
		// The fit's differences are the quieter, so they get the smaller part of the work.
		const share = 0.2
		ofFit := bias.Price{Work: share * price.Work, StdErr: price.StdErr}
		price.Work -= ofFit.Work
		found.fit, err = s.addOneBias(priced, "the fit", func() (bias.Size, error) { return s.fitBias(ctx, ofFit) })
	}
	if err != nil || !m.StepsAreApproximate() {
		return found, err
	}
	found.steps, err = s.addOneBias(priced, "the time steps", func() (bias.Size, error) { return s.stepBias(ctx, price) })
	return found, err
}

// addOneBias widens the interval by the bias of one cause, or warns that it could not be sized.
func (s *simulation) addOneBias(priced *Priced, cause string, measure func() (bias.Size, error)) (bias.Size, error) {
	s.fitted.Plan.Options.Report(progressOf("bias", 0, &priced.Result))
	size, err := measure()
	_, tooLarge := errors.AsType[graph.TooLarge](err)
	_, notFinite := errors.AsType[sampling.NotFiniteError](err)
	if tooLarge || notFinite {
		const unsized = "the bias of %s is not in the interval, since it could not be sized: %v"
		priced.Warnings = Warnings(priced.Warnings).With(fmt.Sprintf(unsized, cause, err))
		return size, nil
	}
	priced.widen(size.Widening(priced.CI95[1] - priced.Price - priced.Bias))
	return size, err
}

func (s *simulation) fitBias(ctx context.Context, price bias.Price) (size bias.Size, err error) {
	defer model.Recover(&err)
	comparison, err := bias.OfFit(s.pricing.Estimator)
	if err != nil {
		return size, err
	}
	return comparison.Size(ctx, s.machines, price)
}

// widen adds a bias to the result's, and to both ends of its interval.
func (p *Priced) widen(by float64) {
	p.Bias += by
	p.CI95[0] -= by
	p.CI95[1] += by
}

// stepBias looks at coarser grids where it can. A scheme may break down on those, and then it looks at a finer one.
func (s *simulation) stepBias(ctx context.Context, price bias.Price) (size bias.Size, err error) {
	defer model.Recover(&err)
	e := s.pricing.Estimator
	steps, err := bias.Coarser(e)
	if err != nil {
		return size, err
	}
	if steps != nil {
		size, err = steps.Size(ctx, s.machines, price)
		if _, brokeDown := errors.AsType[sampling.NotFiniteError](err); !brokeDown {
			return size, err
		}
	}
	steps, err = bias.Finer(e)
	if err != nil {
		return size, err
	}
	return steps.Size(ctx, s.machines, price)
}
