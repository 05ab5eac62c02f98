package model

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// Outputs are the values of the contract's outputs where it ends on this path: by a stop, by its last right, or at
// maturity. The contract must have been compiled with them.
func (p *Path) Outputs(ledger Ledger) []graph.Ref {
	contract := p.Model.Contract
	outputs := make([]graph.Ref, len(p.Model.Setup.Terms.Product.Outputs))
	add := func(ends graph.Ref, values []graph.Ref) {
		for k, value := range values {
			outputs[k] = graph.Exact(kernel.Add, outputs[k], graph.Where(ends, p.Of(value)))
		}
	}
	stopped := graph.Bool(false)
	for d, entry := range ledger.Entries {
		stops := graph.And(entry.Alive, entry.Due.Stop)
		stopped = graph.Or(stopped, stops)
		endsOtherwise := graph.Exact(kernel.Sub, entry.Ends, stops)
		switch date := contract.Dates[d]; {
		case date.Touch != nil:
			add(endsOtherwise, date.Touch.Outputs)
		case date.Exercisable || d == len(ledger.Entries)-1:
			add(endsOtherwise, contract.Outputs.On(date.Moment))
		}
	}
	add(stopped, contract.Outputs.AtStop)
	for k, output := range outputs {
		if !output.IsConst() {
			outputs[k] = graph.Add(output, p.NaNCheck())
		}
	}
	return outputs
}
