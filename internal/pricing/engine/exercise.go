package engine

import (
	"context"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/result"
)

// shouldExerciseToday settles a close decision that training left to the pricing run, and if exercise wins,
// makes that the policy.
func (s *Session) shouldExerciseToday(r *run) bool {
	contract := s.setup.Compiled.Contract
	if contract.Exercise == nil || contract.Exercise.Rights > 1 || s.isGiven() {
		return false
	}
	for d, date := range contract.Dates[:len(contract.Dates)-1] {
		if !date.Exercisable {
			continue
		}
		if s.model.Grid.Point[d] > 0 || len(s.fitted.Policy.Dates[d].Rules) > 0 {
			return false
		}
		now := *s.fitted.Policy
		now.Dates = slices.Clone(now.Dates)
		now.Dates[d].Rules = []exercise.Rule{{Rights: 1, Always: true}}
		p := s.model.Plain()
		value, certain := p.Settle(now.Decider(s.model), nil).Entries[d].Total.Value()
		gain := value - r.estimate(r.tally).value
		if contract.Exercise.ByIssuer {
			gain = -gain
		}
		if paid, _ := p.Of(date.Value).Value(); certain && gain > 0 && (paid > 0 || !now.Dates[d].Paying) {
			s.usePolicy(&now)
			return true
		}
		return false
	}
	return false
}

func (s *Session) exercise(r *run) *result.Exercise {
	contract, policy, units := s.setup.Compiled.Contract, s.fitted.Policy, r.tally.units()
	if contract.Exercise == nil {
		return nil
	}
	e := &result.Exercise{
		European: units.Mean[r.european], EuropeanStdErr: units.StdErr(r.european), Regressors: append([]string{}, policy.Regressors...),
		TrainingPaths: policy.Paths, GridDates: contract.AmericanDates, Dates: []result.ExerciseDate{},
	}
	for d, date := range contract.Dates {
		if !date.Exercisable {
			continue
		}
		chance := result.ExerciseDate{When: s.when(date.Time), Chance: r.chanceOfExercise(d)}
		most := 0
		for _, rule := range policy.Dates[d].Rules { // of the regimes, the commonest speaks
			if b := rule.Boundary; b != nil && !b.Open && rule.Rights == contract.Exercise.Rights && rule.Paths > most {
				most, chance.Boundary, chance.Side = rule.Paths, new(b.Level), map[bool]string{false: "below", true: "above"}[b.Above]
			}
		}
		e.Dates = append(e.Dates, chance)
	}
	if policy.Starved && !slices.ContainsFunc(policy.Dates, func(d exercise.Decision) bool { return d.Rules != nil }) {
		s.warn("hardly any training path could exercise early, so the right is taken to be never used")
	}
	// Where the holder has one right, never using it early is a policy that ours should match.
	loss := -units.Mean[r.premium]
	if !contract.Exercise.ByIssuer && loss > 4*units.StdErr(r.premium) && loss > 1e-4*math.Abs(e.European) {
		s.warn("the price is %.3g below the European value, so the exercise policy is poor; try other regressors, or none", loss)
	}
	return e
}

// addBound brackets the price from the other side.
func (s *Session) addBound(ctx context.Context, r *result.Result) error {
	s.report(result.Progress{Phase: "bounds", Paths: r.Paths, Price: r.Price, StdErr: r.StdErr})
	effort := min(float64(s.nominalPaths())/DefaultPaths, 1)
	gap, err := exercise.DualGap(ctx, s.model, s.fitted.Policy, effort, s.options.Threads)
	if err != nil {
		return err
	}
	if math.IsNaN(gap.Mean) || math.IsInf(gap.Mean, 0) {
		return s.setup.Compiled.Contract.Exercise.Pos.Errorf("a payment is NaN or infinite on some of the paths for the bound")
	}
	if stdErr := math.Hypot(r.StdErr, gap.StdErr); s.setup.Compiled.Contract.Exercise.ByIssuer {
		r.Exercise.Lower, r.Exercise.LowerStdErr = new(r.Price-gap.Mean), &stdErr
	} else {
		r.Exercise.Upper, r.Exercise.UpperStdErr = new(r.Price+gap.Mean), &stdErr
	}
	return nil
}
