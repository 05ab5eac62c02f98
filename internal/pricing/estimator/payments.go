package estimator

import (
	"context"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// Unpaid lists those of some payments that none of so many samples is paid. It stops once all have come up, which is
// usually within one block.
func (e *Estimator) Unpaid(ctx context.Context, payments []*terms.Expr, samples int) ([]*terms.Expr, error) {
	sample := e.NewSample(graph.New())
	var sizes []graph.Ref
	for _, payment := range payments {
		sizes = append(sizes, sample.Mean(func(o Outcome) graph.Ref { return o.sizeOf(payment) }))
	}
	measure, err := e.Compile(sampling.Outputs{Summed: sizes})
	if err != nil {
		return nil, err
	}
	unpaid := slices.Clone(payments)
	err = measure.Visit(ctx, measure.Batch(random.Pricing, samples), func(_, output int, values []float64) bool {
		if slices.ContainsFunc(values, func(size float64) bool { return size != 0 }) {
			unpaid = slices.DeleteFunc(unpaid, func(payment *terms.Expr) bool { return payment == payments[output] })
		}
		return len(unpaid) > 0
	})
	return unpaid, err
}

// sizeOf is above 0 on the paths that are paid a payment on some date. Where a conditioner has put its mean in the place
// of a date's cash, that mean holds even the rarest payment, and so stands for each.
func (o Outcome) sizeOf(payment *terms.Expr) (size graph.Ref) {
	m := o.Path.Model
	for d, date := range m.Contract.Dates {
		entry := o.Ledger.Entries[d]
		for _, p := range date.Payments {
			if p.Expr != payment {
				continue
			}
			amount := o.Path.Of(p.Amount)
			if entry.Due.Cash != o.Path.Of(m.Compiled.Cash[d]) {
				amount = entry.Due.Cash
			}
			size = graph.Add(size, graph.Where(entry.Alive, graph.Exact(kernel.Abs, amount)))
		}
	}
	return size
}
