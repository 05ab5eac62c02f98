package lsm

import (
	"github.com/mcdsl/mcdsl/internal/kernel"
	"github.com/mcdsl/mcdsl/internal/random"
	"github.com/mcdsl/mcdsl/internal/vm"
	"github.com/mcdsl/mcdsl/registry"
)

// size is the number of training paths. It grows with the pricing run, and is far smaller where the price is
// the whole state, and a hedge in the European takes most of the noise out.
func (h *history) size(pricingPaths int) int {
	if given, ok := h.model.Process.(registry.Given); ok {
		return given.Paths()
	}
	const mostDecisions = 1 << 25 // paths × dates × rights
	rights, decisions := h.model.Contract.Exercise.Rights, 1
	simple := h.canHedge() && h.european != nil && !h.scattered
	for d, r := range h.records {
		if h.model.Contract.Dates[d].Exercisable {
			decisions += rights
			simple = simple && (r.priceAlone || r.values == nil)
		}
	}
	paths := min(max(pricingPaths/2, 1<<16), 1<<19)
	if simple {
		members := min(paths/40*min(1+decisions/100, 2), 1<<13) // small errors add up over many dates
		paths = int(min(float64(members)/h.payingShare(), float64(paths)))
	}
	perPath := rights*(1+len(h.records[len(h.records)-1].martingales)) + 2*h.widest() + 10
	if h.canHedge() {
		perPath += 4 + hedgeTerms
	}
	paths = min(paths, max(mostDecisions/decisions, 1<<14), workingValues/perPath)
	return max(paths/vm.Block, 1) * vm.Block
}

// payingShare estimates, on one block, how much of a date's paths a fit can use.
func (h *history) payingShare() float64 {
	isValue := make([]bool, len(h.outputs))
	for d, r := range h.records {
		if !r.value.IsConst() && !h.model.Contract.Exercise.ByIssuer {
			isValue[h.output(d, r.value)] = true
		}
	}
	set, machine, flags, paying, seen := h.model.Kernels, h.program.NewMachine(), make([]float64, vm.Block), new(kernel.Partial), 0.0
	machine.Seed(random.Root(0, random.Probe))
	machine.Run(func(output int, values []float64) bool {
		if isValue[output] {
			compute(set, kernel.Less, flags, column{0}, values)
			set.Sum(paying, flags)
			seen += vm.Block
		}
		return true
	})
	return (paying.Total() + 1) / (seen + 1)
}
