package engine

import (
	"context"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/loss"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/training"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/risk"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/result"
)

// addDerivatives measures the Greeks and the risk, if they are asked for, on the price's own random numbers.
func (s *simulation) addDerivatives(ctx context.Context, priced *Priced) error {
	options := s.fitted.Plan.Options
	if options.Greeks {
		report, err := s.derivatives(ctx, sampling.Greeks, "greeks", priced)
		if err != nil {
			return err
		}
		priced.Greeks = report.Greeks(s.pricing.Estimator.Model, result.Estimate{Value: priced.Price, StdErr: priced.StdErr})
		if s.exerciseBias.Today != loss.NotUsed && s.fitted.Plan.Model.Contract.ExerciseReadsClock {
			priced.Warnings = Warnings(priced.Warnings).With("the American right is used today, and theta leaves out how " +
				"t, accrual and a forward's yield change its value; to see that, price again with market.date moved")
		}
	}
	if options.Risk {
		report, err := s.derivatives(ctx, sampling.Risk, "risk", priced)
		if err != nil {
			return err
		}
		priced.Risk = report.Risk()
	}
	return nil
}

// derivatives measures one kind, and adds them and their warnings to the run's.
func (s *simulation) derivatives(ctx context.Context, kind sampling.TaskKind, phase string, priced *Priced) (*risk.Report, error) {
	progress := func(done float64) { s.fitted.Plan.Options.Report(progressOf(phase, done, &priced.Result)) }
	progress(0)
	plan, err := s.fitted.planDerivatives(ctx, kind, s.pricing)
	if err != nil {
		return nil, err
	}
	batch := s.batches[len(s.batches)-1]
	batch.Groups += batch.First
	batch.First = 0
	price := result.Estimate{Value: priced.Price, StdErr: priced.StdErr}
	job := risk.Job{
		Price: price, Losses: s.losses(), StepBias: risk.StepBias{Least: s.gridBias.Clear(), Most: s.gridBias.Most()},
		Second: func(ctx context.Context) (*risk.Plan, error) { return s.fitted.planSecondOpinion(ctx, kind, s.pricing) },
		Batch:  batch, Machines: s.machines, Progress: progress,
	}
	report, err := plan.Run(ctx, job)
	if err != nil {
		return nil, err
	}
	if s.isAtExerciseBoundary() {
		priced.Warnings = Warnings(priced.Warnings).With("the spot is at the exercise boundary, where gamma jumps, and the " +
			"American right's dates place that only roughly; so gamma may be far off, and other derivatives beyond their errors")
	}
	priced.Derivatives = append(priced.Derivatives, report.Derivatives...)
	priced.Warnings = Warnings(priced.Warnings).With(report.Warnings...)
	return report, nil
}

// isAtExerciseBoundary reports whether an American right is only just used today, or is likely to be on its next date.
func (s *simulation) isAtExerciseBoundary() bool {
	const likely = 0.2 // By trial, the Greeks of a put hold their errors from about here.
	m := s.pricing.Estimator.Model
	next := slices.IndexFunc(m.Contract.Dates, func(date terms.Date) bool { return date.Sampled })
	if s.exerciseBias.Today != loss.NotUsed || next < 0 || m.Setup.Terms.Product.Start > 0 {
		return s.exerciseBias.Today == loss.JustUsed
	}
	chance := 0.0
	if m.Contract.Dates[next].Exercisable {
		chance = s.pricing.ChanceOfExercise(s.tally, next)
	}
	for offer := range m.Contract.Dates[next].Offers {
		chance += s.pricing.ChanceOfOffer(s.tally, next, offer)
	}
	return chance > likely
}

// losses is what exercise is known to lose. A policy from a lattice loses only by its grid.
func (s *simulation) losses() risk.Losses {
	policy := s.fitted.Estimates.Policy
	if s.exerciseBias.Today == loss.ClearlyUsed && s.pricing.Certain {
		return risk.Losses{}
	}
	if policy != nil && policy.Tuned {
		return risk.Losses{Grid: math.Abs(s.exerciseBias.Correction) + s.exerciseBias.Size}
	}
	return risk.Losses{Policy: s.exerciseBias.Size, Regressed: policy != nil && policy.Paths > 0}
}

func (f *Fitted) planDerivatives(ctx context.Context, kind sampling.TaskKind, pricing *estimator.Pricing) (*risk.Plan, error) {
	if kind == sampling.Greeks {
		return risk.ForGreeks(ctx, pricing)
	}
	return risk.ForRisk(ctx, pricing, rebuilder{f}, f.Plan.Options.threads())
}

// planSecondOpinion is planDerivatives on the estimator of a second opinion. It returns nil if there is none.
func (f *Fitted) planSecondOpinion(ctx context.Context, kind sampling.TaskKind, pricing *estimator.Pricing) (*risk.Plan, error) {
	e, err := pricing.Estimator.Second()
	if e == nil || err != nil {
		return nil, err
	}
	second := *pricing
	second.Estimator = e
	return f.planDerivatives(ctx, kind, &second)
}

// rebuilder is a [risk.Rebuilder].
type rebuilder struct{ fitted *Fitted }

func (r rebuilder) Decider(m *model.Model) (model.Decider, error) {
	policy := r.fitted.Estimates.Policy
	if policy == nil {
		return nil, nil
	}
	// A tuned policy knows the contract's state by the places of its nodes.
	if usesCells(policy) && m.Compiled.Function.Cone().Len() != r.fitted.Plan.Model.Compiled.Function.Cone().Len() {
		return nil, model.ErrOutOfRange
	}
	// Its regressors stay those of the market that it was fitted in, since large coefficients may cancel between them.
	return policy.Decider(r.fitted.Plan.Model.WithContractOf(m)), nil
}

func (r rebuilder) Train(ctx context.Context, m *model.Model) (model.Decider, error) {
	plan := r.fitted.Plan
	policy, err := training.Fit(ctx, m, plan.NominalPaths(), plan.Options.threads())
	if err != nil {
		return nil, err
	}
	return policy.Decider(m), nil
}

func (r rebuilder) Model(changed *terms.Terms, near *model.Model) (*model.Model, error) {
	p := r.fitted.Plan
	checked, err := check(p.Checked.registry, changed, false)
	if err != nil {
		return nil, model.ErrOutOfRange
	}
	checked.near = near
	dates := 1
	if p.Model.Contract.AmericanDates > 0 {
		dates = americanDates(p.Model)
	}
	m, err := checked.compile(near.Setup.Fits, near.Setup.Programs, dates)
	if err == nil {
		m, err = withTouches(m)
	}
	if err != nil {
		return nil, err
	}
	return m.OnGridOf(near)
}

func usesCells(policy *exercise.Policy) bool {
	hasCell := func(rule exercise.Rule) bool { return len(rule.Cell) > 0 }
	return slices.ContainsFunc(policy.Dates, func(d exercise.Decision) bool { return slices.ContainsFunc(d.Rules, hasCell) })
}
