package risk

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
)

// Time steps and fits by simulation leave errors that the price's own bias says little about. Under local vol, a quote's vega
// can be a percent out where the price is right to a hundredth of that. So the derivatives get a second opinion: they are all
// found again on the same Brownian motions, with steps of twice the length, and with any such fit made on other random
// numbers. How far each one moves sizes its error, as in Richardson's extrapolation. That costs over half as much again, so it
// is done only where it may matter.

// StepBias is what the time steps leave in the price: at least and at most so much, as far as its noise can tell.
type StepBias struct{ Least, Most float64 }

func (b StepBias) likely() float64 { return (b.Least + b.Most) / 2 }

// The factors here were set by trial, against Fourier integrals, finite differences and the quotes' own Black vegas.
const (
	// A bias cannot matter to the derivatives if it is under this share of what the strongest input does over its reach.
	negligibleBias = 5e-5
	// A derivative's bias, as a share of it, is seldom more than so many times the price's.
	mostAmplified = 3
	// errorPerGap turns the gap between the two opinions into a standard error. Two of those then hold the bias of any
	// scheme under which it grows by two thirds or more as the steps double.
	errorPerGap = 0.75
	// forOneDraw widens that where the gap is partly one draw of a fit's noise, and so may be small by chance.
	forOneDraw = 1.5
)

// wantsSecondOpinion reports whether the steps or the fit may leave more in any derivative than its other errors.
func (r *run) wantsSecondOpinion(all []measured) bool {
	m := r.plan.pricing.Estimator.Model
	switch {
	case r.controlsAreExact():
		return false
	case m.IsEstimated():
		return true
	case !m.StepsAreApproximate():
		return false
	}
	strongest := 0.0
	for _, d := range all {
		if d.reading.name.Kind != Gamma {
			strongest = max(strongest, math.Abs(d.estimate.Value)*r.plan.inputs[d.reading.input].reachOrUsual())
		}
	}
	bias := r.job.StepBias
	largest := largestByFamily(all)
	return slices.ContainsFunc(all, func(d measured) bool {
		in, size := r.plan.inputs[d.reading.input], math.Abs(d.estimate.Value)
		stdErr := math.Hypot(d.error(), r.policyError(d))
		switch {
		case d.hasSecondOpinion || size == 0 || size < largest[d.reading.name.Family()] || d.reading.name.Kind == Gamma:
			return false
		case d.blur.coarseness > 0:
			return !d.isBlurred() && d.blur.bySteps.StdErr() > stdErr
		}
		// The bias may change by its own size over ten of the input's steps, or go with the price.
		byInput := bias.likely() / (stepsPerLoss * in.step)
		byPrice := mostAmplified * size * bias.Most / math.Abs(r.job.Price.Value)
		return bias.Most > negligibleBias*strongest && max(byInput, byPrice) > stdErr
	})
}

// controlsAreExact reports whether controls have taken all that is simulated out of the price.
func (r *run) controlsAreExact() bool {
	const rounding = 1e-9
	return max(r.job.Price.StdErr, r.job.StepBias.Most) <= rounding*math.Abs(r.job.Price.Value)
}

// addSecondOpinion sizes what the steps and the fit leave in each derivative, where it can.
func (r *run) addSecondOpinion(ctx context.Context, all []measured) (err error) {
	defer func() { err = unlessBrokenDown(err) }()
	defer model.Recover(&err)
	plan, err := r.job.Second(ctx)
	if plan == nil {
		return err
	}
	second := run{plan: plan, job: r.job, isSecond: true}
	if err := r.compareBriefly(ctx, second, all); err != nil || !r.wantsSecondOpinion(all) {
		return err
	}
	others, err := second.opinion(ctx, r.wholeBatch())
	for k, m := range all {
		if other, found := others[m.reading.name]; found {
			all[k].secondGap, _ = m.usual.gapTo(other)
			all[k].hasSecondOpinion = true
		}
	}
	return err
}

// compareBriefly runs both opinions on a few paths. Where the payoff is smooth they follow each other so closely that this
// is enough. It keeps each gap whose noise is within the derivative's error, or small beside the gap itself.
func (r *run) compareBriefly(ctx context.Context, second run, all []measured) error {
	// They run on one path in share. If that must be more than one in leastSaving, they cost much of the run that they may save.
	const share, leastSaving, clearlyMore = 16, 8, 3
	whole := r.wholeBatch()
	short := r.shortBatch(whole, share)
	if whole.Samples() < leastSaving*short.Samples() || r.plan.pricing.Estimator.Model.IsEstimated() {
		return nil
	}
	first := run{plan: r.plan, job: r.job}
	first.job.Progress = func(float64) {}
	own, err := first.opinion(ctx, short)
	if err != nil {
		return err
	}
	others, err := second.opinion(ctx, short)
	for k, m := range all {
		usual, hasUsual := own[m.reading.name]
		other, hasOther := others[m.reading.name]
		if !hasUsual || !hasOther {
			continue
		}
		gap, noise := usual.gapTo(other)
		if errorPerGap*noise <= m.error() || math.Abs(gap) > clearlyMore*noise {
			all[k].secondGap = gap
			all[k].hasSecondOpinion = true
		}
	}
	return err
}

// opinion measures all the derivatives at the usual level. It leaves out those that break down.
func (r *run) opinion(ctx context.Context, batch sampling.Batch) (map[Greek]sampled, error) {
	byName := map[Greek]sampled{}
	for part := range r.plan.needed {
		found, err := r.measure(ctx, part, 0, batch)
		if unlessBrokenDown(err) != nil {
			return nil, err
		}
		for _, m := range found {
			byName[m.reading.name] = m.usual
		}
	}
	return byName, nil
}

// unlessBrokenDown drops the errors that a scheme may meet on longer steps, which the price's own need not share.
func unlessBrokenDown(err error) error {
	_, notFinite := errors.AsType[sampling.NotFiniteError](err)
	_, tooLarge := errors.AsType[graph.TooLarge](err)
	if notFinite || tooLarge {
		return nil
	}
	return err
}

// sampled is a mean with its sampling error by bucket.
type sampled struct {
	value  float64
	shares *sampling.Shares
}

// gapTo is how far another mean on the same draws lies above it. The noise of their difference is taken off in squares.
func (s sampled) gapTo(other sampled) (gap, noise float64) {
	difference := *s.shares
	difference.Add(other.shares, -1)
	gap, noise = other.value-s.value, difference.StdErr()
	return math.Copysign(math.Sqrt(max(math.Abs(gap)-noise, 0)*(math.Abs(gap)+noise)), gap), noise
}

// modelError is what the steps and the fit add to a derivative's error.
func (r *run) modelError(m measured) *sampling.Shares {
	estimated := r.plan.pricing.Estimator.Model.IsEstimated()
	bias := errorPerGap * m.secondGap
	switch {
	case estimated:
		bias *= forOneDraw
	case !m.hasSecondOpinion && r.stepBias > 0:
		bias = r.guessedShare(m) * m.estimate.Value
	}
	// A bias is the same in every bucket, so that it adds with its sign to those of other trades and quotes.
	shares := new(sampling.Shares)
	for bucket := range shares {
		shares[bucket] = bias / math.Sqrt(sampling.Buckets)
	}
	if m.isBlurred() || estimated || !m.hasSecondOpinion {
		shares.Add(&m.blur.bySteps, 1)
	}
	shares.Add(&m.blur.byTable, 1)
	return shares
}

// guessedShare is the share of a derivative that is put down to the steps where there is no second opinion. It is the
// price's own, or what the price's bias would make it by vanishing over the input's reach. Each is capped, in case the
// price or the derivative is only near 0.
func (r *run) guessedShare(m measured) float64 {
	const (
		mostByPrice, mostByInput = 0.01, 0.05
		// A bias bends over a shorter distance than it takes to vanish.
		bendingShare = 0.25
	)
	in := r.plan.inputs[m.reading.input]
	byPrice := min(r.stepBias/math.Abs(r.job.Price.Value), mostByPrice)
	if in.cell != nil { // The blur stands for the rest.
		return byPrice
	}
	reach := in.reachOrUsual()
	if m.reading.name.Kind == Gamma {
		reach = (bendingShare * reach) * (bendingShare * reach)
	}
	return max(byPrice, min(r.stepBias/reach/math.Abs(m.estimate.Value), mostByInput))
}

// warnOfUnsizedSteps says so if the steps leave a notable share of the price, and some derivative has only that to go by.
func (r *run) warnOfUnsizedSteps(report *Report, all []measured) {
	const (
		notable = 0.002
		rough   = "the time steps leave at least %.2g in the price, and their bias in its derivatives is only " +
			"roughly allowed for; more simulation.steps would shrink it"
	)
	bias := r.job.StepBias.Least
	if bias > notable*math.Abs(r.job.Price.Value) && slices.ContainsFunc(all, func(m measured) bool { return !m.hasSecondOpinion }) {
		report.Warnings = append(report.Warnings, fmt.Sprintf(rough, bias))
	}
}
