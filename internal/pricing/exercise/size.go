package exercise

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/registry"
)

// size is the number of training paths. It grows with the pricing run, and is far smaller for a holder's option
// where the price is the whole state and there is a European to hedge with, unless more are known to be needed.
func (h *history) size(pricingPaths int, needed float64) int {
	if given, ok := h.model.Process.(registry.Given); ok {
		return given.Paths()
	}
	const mostDecisions = 1 << 25 // paths × dates × rights
	rights, decisions := h.model.Contract.Exercise.Rights, 1
	simple := h.canHedge() && h.european != nil && !h.scattered && !h.model.Contract.Exercise.ByIssuer
	for d, r := range h.records {
		if h.model.Contract.Dates[d].Exercisable {
			decisions += rights
			fixedAmount := r.value.IsConst() && h.model.Grid.Point[d] > 0 // as in a note, whose notional would hide the noise
			simple = simple && (r.priceAlone && !fixedAmount || r.values == nil)
		}
	}
	paths := min(max(pricingPaths/2, 1<<16), 1<<19)
	if simple {
		members := min(paths/40*min(1+decisions/100, 2), 1<<13) // small errors add up over many dates
		paths = int(min(max(float64(members)/h.payingShare(), needed), float64(paths)))
	}
	perPath := rights*(1+len(h.records[len(h.records)-1].martingales)) + 2*h.widest() + 10
	if h.canHedge() {
		perPath += 4 + hedgeTerms
	}
	paths = min(paths, max(mostDecisions/decisions, 1<<14), workingValues/perPath)
	return max(paths/vm.Block, 1) * vm.Block
}

// pathsNeeded is 0 if the paths saw enough, and the hedge took out as much noise as so few rely on. It does not
// where the exercise value is unlike the last payment.
func (in *induction) pathsNeeded() float64 {
	const aim, tolerated = 1e-3, 1.5e-3 // errors of the mean outcome, relative to it
	if in.policy.Starved {
		return math.Inf(1)
	}
	if in.hedge == nil {
		return 0
	}
	o := in.outcomes[1]
	relativeError := math.Sqrt(in.fitter.unexplained(o.value, o.stopped[0], in.paths)) / math.Abs(in.fitter.sum(o.value))
	if !(relativeError > tolerated) {
		return 0
	}
	return float64(in.paths) * (relativeError / aim) * (relativeError / aim)
}

// payingShare estimates, on one block, how much of a date's paths a fit can use.
func (h *history) payingShare() float64 {
	isValue := make([]bool, len(h.outputs))
	for d, r := range h.records {
		if !r.value.IsConst() {
			isValue[h.output(d, r.value)] = true
		}
	}
	set, machine, flags, paying, seen := h.model.Setup.Kernels, h.program.NewMachine(), make([]float64, vm.Block), new(kernel.Partial), 0.0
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
