package engine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/dual"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/loss"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/result"
)

// reconsiderToday settles a close decision that training left to the pricing run, which has measured waiting far
// better. If exercising today is worth more, it returns the simulation of that.
func (s *simulation) reconsiderToday(ctx context.Context) (*simulation, error) {
	f := s.fitted
	policy, better := f.exerciseToday(s.estimate().Value)
	if !better {
		return s, nil
	}
	now := &Fitted{Plan: f.Plan, Estimates: Estimates{Policy: policy}, Warnings: s.warnings}
	now.Estimator = now.Builder().Plain()
	// Nothing is left to chance, so nothing is shared out.
	return now.simulate(ctx, nil)
}

// exerciseToday is the policy that uses a single right at once, and whether that beats the value of waiting.
func (f *Fitted) exerciseToday(waiting float64) (policy *exercise.Policy, better bool) {
	m := f.Plan.Model
	right, dates := m.Contract.Exercise, m.Contract.Dates
	if right == nil || right.Rights > 1 || m.Given != nil {
		return nil, false
	}
	d := slices.IndexFunc(dates[:len(dates)-1], func(date terms.Date) bool { return date.Exercisable })
	if d < 0 || m.Grid.Point[d] > 0 || len(f.Estimates.Policy.Dates[d].Rules) > 0 {
		return nil, false
	}
	now := *f.Estimates.Policy
	now.Dates = slices.Clone(now.Dates)
	now.Dates[d].Rules = []exercise.Rule{{Rights: 1, Always: true}}
	path := m.Plain()
	total, certain := path.Settle(now.Decider(m), nil).Entries[d].Total.Value()
	gain := total - waiting
	if right.ByIssuer {
		gain = -gain
	}
	paid, _ := path.Of(dates[d].Value).Value()
	return &now, certain && gain > 0 && (paid > 0 || !now.Dates[d].Paying)
}

// exercise describes early exercise, and is nil if there is none.
func (s *simulation) exercise() *result.Exercise {
	plan, policy := s.fitted.Plan, s.fitted.Estimates.Policy
	contract := plan.Model.Contract
	if !contract.HasExercise() {
		return nil
	}
	european, _ := s.pricing.Exercise(s.tally)
	e := &result.Exercise{
		European: european.Value, EuropeanStdErr: european.StdErr, Regressors: append([]string{}, policy.Regressors...),
		TrainingPaths: policy.Paths, GridDates: contract.AmericanDates, Dates: []result.ExerciseDate{},
	}
	chance := 0.0 // That of a touch goes with the date that follows it.
	for d, date := range contract.Dates {
		e.Dates = append(e.Dates, s.offerRows(d)...)
		if !date.Exercisable {
			continue
		}
		chance += s.pricing.ChanceOfExercise(s.tally, d)
		if date.Touch != nil {
			continue
		}
		row := result.ExerciseDate{When: plan.When(date.Time), Chance: chance}
		chance = 0
		e.Dates = append(e.Dates, withBoundary(row, policy.Dates[d].Boundary(contract.Exercise.Rights)))
	}
	return e
}

// addExerciseBias corrects the price for what is known to be lost to an American grid, and widens its interval by what
// grid and policy may still lose.
func (s *simulation) addExerciseBias(ctx context.Context, priced *Priced) error {
	plan := s.fitted.Plan
	bias, err := loss.Size(ctx, plan.Model, s.fitted.Estimates.Policy, priced.Price, plan.NominalPaths(), plan.Options.threads())
	if _, tooLarge := errors.AsType[graph.TooLarge](err); tooLarge || errors.Is(err, exercise.ErrNotFinite) {
		const unsized = "the bias of the American grid is not in the interval, since it could not be sized: %v"
		priced.Warnings = Warnings(priced.Warnings).With(fmt.Sprintf(unsized, err))
		err = nil
	}
	s.exerciseBias = bias
	priced.Price += bias.Correction
	priced.CI95[0] += bias.Correction
	priced.CI95[1] += bias.Correction
	priced.Convergence = slices.Clone(priced.Convergence)
	for i := range priced.Convergence {
		priced.Convergence[i].Price += bias.Correction
	}
	priced.widen(bias.Size)
	return err
}

// doubtsOfPolicy warns of an exercise policy that is plainly poor.
func (s *simulation) doubtsOfPolicy() (warnings []string) {
	// A loss counts if it is beyond chance, and beyond a basis point of the price.
	const standardErrors, share = 4, 1e-4
	rights, policy := s.fitted.Plan.Checked.Terms.Product.AllRights(), s.fitted.Estimates.Policy
	if rights == nil {
		return nil
	}
	warnings = slices.Clone(policy.Warnings)
	if policy.TooFewPaths && !slices.ContainsFunc(policy.Dates, func(d exercise.Decision) bool { return d.Rules != nil }) {
		warnings = append(warnings, "hardly any training path could exercise early, so the right is taken to be never used")
	}
	// Never using a right early is a policy that a holder's should match.
	european, premium := s.pricing.Exercise(s.tally)
	if loss := -premium.Value; !slices.ContainsFunc(rights, isIssuers) && loss > standardErrors*premium.StdErr && loss > share*math.Abs(european.Value) {
		const poor = "the price is %.3g below the European value, so the exercise policy is poor; try other regressors, or none"
		warnings = append(warnings, fmt.Sprintf(poor, loss))
	}
	return warnings
}

// addBound brackets the price from the other side.
func (f *Fitted) addBound(ctx context.Context, r *result.Result) error {
	plan := f.Plan
	right := plan.Checked.Terms.Product.AllRights()[0]
	plan.Options.Report(progressOf("bounds", 0, r))
	effort := min(float64(plan.NominalPaths())/DefaultPaths, 1)
	gap, err := dual.Measure(ctx, plan.Model, f.Estimates.Policy, effort, plan.Options.threads())
	if err != nil {
		return err
	}
	if !numeric.IsFinite(gap.Mean) {
		return right.Pos.Errorf("a payment is NaN or infinite on some of the paths for the bound")
	}
	stdErr := math.Hypot(r.StdErr, gap.StdErr)
	if right.ByIssuer {
		r.Exercise.Lower, r.Exercise.LowerStdErr = new(r.Price-gap.Mean), &stdErr
	} else {
		r.Exercise.Upper, r.Exercise.UpperStdErr = new(r.Price+gap.Mean), &stdErr
	}
	return nil
}
