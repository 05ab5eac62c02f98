package engine

import (
	"context"
	"sync"

	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// neverPaid finds an event's payment that is left to chance, but came up on none of its dates. Nothing is missing if that
// is only because a right was always used first, as a put is on the way down to a rebate.
func (s *simulation) neverPaid(ctx context.Context) *terms.Expr {
	cameUp := paymentsSeen(s.pricing, s.tally)
	ifUnexercised := sync.OnceValue(func() map[*terms.Expr]bool { return s.paymentsIfUnexercised(ctx) })
	for _, event := range s.fitted.Plan.Checked.Terms.Product.Events {
		if seen, possible := cameUp[event.Pay]; possible && !seen && !ifUnexercised()[event.Pay] {
			return event.Pay
		}
	}
	return nil
}

// paymentsSeen says, for each payment that can be made, whether some path of a tally had it.
func paymentsSeen(pricing *estimator.Pricing, tally *sampling.Tally) map[*terms.Expr]bool {
	seen := map[*terms.Expr]bool{}
	for d, date := range pricing.Estimator.Model.Contract.Dates {
		flow := pricing.Flow(tally, d)
		for _, payment := range date.Payments {
			if flow.Pays && !payment.Amount.Is(0) {
				seen[payment.Expr] = seen[payment.Expr] || flow.Cash != 0
			}
		}
	}
	return seen
}

// paymentsIfUnexercised is paymentsSeen on a short run that uses no right early. It is nil if there is no right, and also
// if that run fails, which leaves the warning to stand.
func (s *simulation) paymentsIfUnexercised(ctx context.Context) map[*terms.Expr]bool {
	const mostSamples = 1 << 15 // This is an eighth of a default run, and still sees what one path in 10,000 is paid.
	if !s.pricing.Estimator.Model.Contract.HasExercise() {
		return nil
	}
	pricing, err := s.pricing.Estimator.Unexercised().Pricing()
	if err != nil {
		return nil
	}
	runner := pricing.Measure.NewRunner(s.fitted.machines(nil), sampling.Task{})
	batch := pricing.Measure.Batch(random.Pricing, min(int(s.tally.Samples.N), mostSamples))
	tally := new(sampling.Tally)
	if err := runner.Run(ctx, batch, tally, nil); err != nil {
		return nil
	}
	return paymentsSeen(pricing, tally)
}
