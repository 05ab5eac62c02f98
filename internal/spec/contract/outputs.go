package contract

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// outputs lowers the outputs at a place, on the state as it now is. It returns nil unless the contract is to have them.
func (b *builder) outputs(at terms.Place) (values []graph.Ref) {
	if !b.world.terms.MeasuresOutputs {
		return nil
	}
	at = terms.Place{Moment: at.Moment, Instant: at.Instant, State: b.state}
	for _, output := range b.product.Outputs {
		values = append(values, b.number(output.Expr, at))
	}
	return values
}

// outputsAtStop takes the outputs where an event has just stopped the contract. Events that come after it, even on
// the same date, may change the state but not them.
func (b *builder) outputsAtStop(stops graph.Ref, at terms.Place) {
	values, endings := b.outputs(at), &b.contract.Outputs
	if values == nil {
		return
	}
	for k, earlier := range endings.AtStop {
		values[k] = graph.Select(b.stopped, earlier, values[k])
	}
	endings.AtStop = values
	b.stopped = graph.Or(b.stopped, stops)
}

// outputsOnDate takes the outputs at a moment when exercise or maturity can end the contract.
func (b *builder) outputsOnDate(moment terms.Moment) {
	if values := b.outputs(terms.Place{Moment: moment}); values != nil {
		b.contract.Outputs.OnDates = append(b.contract.Outputs.OnDates, terms.Ending{Moment: moment, Values: values})
	}
}
