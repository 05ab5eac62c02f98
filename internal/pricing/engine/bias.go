package engine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/bias"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// addBias sizes the errors that more paths would not remove, and widens the interval by them. It returns the part
// that is due to the time steps.
func (s *simulation) addBias(ctx context.Context, priced *Priced) (steps bias.Size, err error) {
	m := s.pricing.Estimator.Model
	price := bias.Price{Work: s.tally.Samples.N * float64(s.pricing.Measure.Program().Cost()), StdErr: priced.StdErr}
	if m.Rougher() != nil {
		// The fit's differences are the quieter, so they get the smaller part of the work.
		const share = 0.2
		ofFit := bias.Price{Work: share * price.Work, StdErr: price.StdErr}
		price.Work -= ofFit.Work
		_, err = s.addOneBias(priced, "the fit", func() (bias.Size, error) { return s.fitBias(ctx, ofFit) })
	}
	if err != nil || !m.StepsAreApproximate() {
		return steps, err
	}
	return s.addOneBias(priced, "the time steps", func() (bias.Size, error) { return s.stepBias(ctx, price) })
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

// Under a tolerance, the steps are cut until their bias is within it too.
const (
	// mostPartsAtOnce keeps a noisy bias from asking for far more steps than are needed.
	mostPartsAtOnce = 8
	// mostParts bounds the time that a run can take, as a multiple of that on the first grid.
	mostParts = 64
)

// finerParts is how many parts the plan's steps should be cut into for the run to meet its tolerance. It is 0 if
// they are short enough, or cannot be changed.
func (r *Run) finerParts() int {
	plan, parts := r.Fitted.Plan, max(r.Fitted.Estimates.Parts, 1)
	tolerance := plan.Simulation.Tolerance
	if tolerance == 0 || plan.Simulation.Steps > 0 || r.stepBias.Clear() <= tolerance {
		return 0
	}
	wanted := parts * int(min(math.Ceil(r.stepBias.Value/tolerance), mostPartsAtOnce))
	// The finer path must leave room for the coarser ones that size its bias.
	const room = 2
	fits := graph.MaxNodes / (room * r.nodes) * parts
	finer := min(wanted, mostParts, fits, terms.MaxSteps/plan.Model.Last(), terms.MaxDraws/(plan.Model.Last()*plan.Model.Grid.Drivers))
	if finer <= parts {
		return 0
	}
	return finer
}

// refine runs again on shorter steps, under the same exercise policy. If that is interrupted before it has an
// estimate, the one in hand stands.
func (r *Run) refine(ctx context.Context, remote Remote, elapsed time.Duration) (*Run, error) {
	plan := *r.Fitted.Plan
	plan.elapsed = elapsed
	fitted, err := plan.Fit(ctx, Estimates{Policy: r.Fitted.Estimates.Policy, Parts: r.finerParts()})
	var finer *Run
	if err == nil {
		finer, err = fitted.Run(ctx, remote)
	}
	if finer == nil && ctx.Err() != nil {
		r.Priced.Partial, r.Priced.Seconds = true, elapsed.Seconds()
		return r, err
	}
	return finer, err
}

// warnOfMissedTolerance says so if the steps leave more bias than the tolerance.
func (r *Run) warnOfMissedTolerance() {
	if tolerance := r.Fitted.Plan.Simulation.Tolerance; tolerance > 0 && r.stepBias.Clear() > tolerance {
		const missed = "the time steps leave a bias of about %.3g, above the tolerance of %g"
		r.Priced.Warnings = Warnings(r.Priced.Warnings).With(fmt.Sprintf(missed, r.stepBias.Value, tolerance))
	}
}
