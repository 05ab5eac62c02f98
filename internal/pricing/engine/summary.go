package engine

import (
	"context"
	"fmt"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/result"
)

// summarise makes the result of the pricing paths.
func (s *simulation) summarise(ctx context.Context) (*Priced, error) {
	plan, e, now := s.fitted.Plan, s.pricing.Estimator, s.estimate()
	if !numeric.IsFinite(now.Value + now.StdErr) {
		return nil, source.Mended(plan.Checked.Terms.Product.Pos.Errorf("the estimate by %s is not a finite number", e.Method()), "try without that reducer")
	}
	reach := now.StdErr * stats.HalfWidth(s.tally.EffectiveSize())
	r := result.Result{
		Name:        plan.Checked.Terms.Name,
		Price:       now.Value,
		StdErr:      now.StdErr,
		CI95:        [2]float64{now.Value - reach, now.Value + reach},
		Paths:       s.paths(),
		Seed:        plan.Simulation.Seed,
		Reducers:    e.Names(),
		Method:      e.Method(),
		Steps:       e.Model.Last(),
		Kernels:     e.Model.Setup.Kernels.Name(),
		Warnings:    s.warnings.With(slices.Concat(s.doubtsOfPolicy(), e.Warnings, s.doubtsOfError(ctx, now))...),
		CashFlows:   s.cashFlows(),
		Calibration: plan.briefCalibration(),
		Exercise:    s.exercise(),
	}
	if plan.Simulation.Steps > 0 && !e.Model.Grid.Refined && e.Model.Last() > 0 {
		r.Warnings = append(r.Warnings, "steps has no effect here: this process sets its own, and no hedge control is used")
	}
	priced := &Priced{Result: r, PriceError: s.tally.Shares(now.Gradient, now.StdErr), Convergence: slices.Clip(s.convergence)}
	priced.widen(e.MeanError)
	return priced, nil
}

// doubtsOfError warns where the paths have not seen enough for the error bar to be trusted.
func (s *simulation) doubtsOfError(ctx context.Context, now estimator.Estimate) (warnings []string) {
	oneValue := s.pricing.SawOneValue(s.tally)
	switch {
	case s.pricing.Certain:
	case oneValue && now.Value == 0:
		warnings = append(warnings, "no path paid anything, so the error of 0 is no assurance; try the reducer importance, or more paths")
	case oneValue:
		warnings = append(warnings, "every path paid the same, so the error cannot show an outcome too rare to have come up")
	case s.tally.RestsOnFew(0) && now.StdErr > 2*now.Rounding:
		warnings = append(warnings, "most of the variance comes from very few paths, so the error bar is itself unsure; try more paths")
	}
	if !s.pricing.Certain && s.pricing.Estimator.Model.Tail() == model.HeavyTail {
		warnings = append(warnings, "the payments grow with a price that has a heavy tail, so paths too rare to come up may hold "+
			"much of the value, and the error cannot show that; cap the payment, or price its linear part from the forward")
	}
	if unpaid := s.neverPaid(ctx); unpaid != nil && !oneValue {
		const missing = "no path was paid %.80s, so whatever that is worth is missing from the price and from its error"
		warnings = append(warnings, fmt.Sprintf(missing, unpaid.Node.Text))
	}
	return warnings
}

func (s *simulation) cashFlows() (flows []result.CashFlow) {
	plan, m := s.fitted.Plan, s.pricing.Estimator.Model
	unended := 1.0
	for d, date := range m.Contract.Dates {
		flow := s.pricing.Flow(s.tally, d)
		if !flow.Pays && !flow.Ends {
			continue
		}
		// The chances of weighted paths add up to 1 only on average, so the last date takes what is left.
		endChance := min(flow.EndChance, unended)
		if d == len(m.Contract.Dates)-1 {
			endChance = unended
		}
		unended -= endChance
		row := result.CashFlow{
			When: plan.When(date.Time), Settles: plan.When(date.CashTime),
			Expected: flow.Cash, PresentValue: flow.Present, EndChance: endChance,
		}
		if date.Hit != nil {
			row.From = new(plan.When(date.Hit.From))
		}
		flows = append(flows, row)
	}
	return flows
}
