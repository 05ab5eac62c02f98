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
	cameUp := paymentsSeen(ctx, s.pricing, s.tally)
	ifUnexercised := sync.OnceValue(func() map[*terms.Expr]bool { return s.paymentsIfUnexercised(ctx) })
	for _, event := range s.fitted.Plan.Checked.Terms.Product.Events {
		if seen, possible := cameUp[event.Pay]; possible && !seen && !ifUnexercised()[event.Pay] {
			return event.Pay
		}
	}
	return nil
}

// paymentsSeen says, for each payment that can be made, whether some path of a tally had it. A tally has only each date's
// total, so a payment that always shares its date with other cash is looked for on as many paths again.
func paymentsSeen(ctx context.Context, pricing *estimator.Pricing, tally *sampling.Tally) map[*terms.Expr]bool {
	const mostSamples = 1 << 20 // The search takes one thread, so a longer run is trusted to have seen such payments.
	contract := pricing.Estimator.Model.Contract
	seen, sure := map[*terms.Expr]bool{}, map[*terms.Expr]bool{}
	for d, date := range contract.Dates {
		flow := pricing.Flow(tally, d)
		isShared := len(date.Payments) > 1 || date.Exercisable || d == len(contract.Dates)-1 && !contract.Payoff.Amount.Is(0)
		for _, payment := range date.Payments {
			if !flow.Pays || payment.Amount.Is(0) {
				continue
			}
			seen[payment.Expr] = seen[payment.Expr] || flow.Cash != 0
			sure[payment.Expr] = sure[payment.Expr] || flow.Cash != 0 && (!isShared || payment.Amount.IsConst())
		}
	}
	var doubtful []*terms.Expr
	for _, event := range pricing.Estimator.Model.Setup.Terms.Product.Events {
		if seen[event.Pay] && !sure[event.Pay] {
			doubtful = append(doubtful, event.Pay)
		}
	}
	if doubtful == nil || tally.Samples.N > mostSamples {
		return seen
	}
	unpaid, err := pricing.Estimator.Unpaid(ctx, doubtful, int(tally.Samples.N))
	if err != nil {
		return seen
	}
	for _, payment := range unpaid {
		seen[payment] = false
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
	return paymentsSeen(ctx, pricing, tally)
}
