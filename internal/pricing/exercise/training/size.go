package training

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
)

// These trade the time of training against what its noise loses. All were set by trial.
const (
	// Training takes half as many paths as pricing, within this range.
	fewestTrainingPaths, mostTrainingPaths = 1 << 16, 1 << 19
	// Paths × dates × rights stays under mostDecisions, unless that leaves fewer than fewestLongPaths.
	mostDecisions, fewestLongPaths = 1 << 25, 1 << 14

	// A simple option is first tried with one member on a date for this many of the usual paths. Small errors add up
	// over many dates, so from manyDecisions on it takes twice that. It never takes more than mostSimpleMembers.
	pathsPerSimpleMember = 40
	manyDecisions        = 100
	mostSimpleMembers    = 1 << 13

	// A hedged fit is done again if its mean outcome has a relative error above toleratedError, and aims at aimedError.
	toleratedError, aimedError = 1.5e-3, 1e-3
)

// These count the columns that an induction works on, besides those of its outcomes and features.
const (
	scratchColumns = 12
	hedgeColumns   = 4 + hedgeTerms
)

// trainingPaths grows with the pricing run. It is far smaller for a simple option, unless more are known to be needed.
func (s *script) trainingPaths(pricingPaths int, needed float64) int {
	if s.model.Given != nil {
		return s.model.Given.Count
	}
	rights := s.model.Contract.Exercise.Rights
	decisions := 1 + rights*exercise.Chances(s.model)
	paths := min(max(pricingPaths/2, fewestTrainingPaths), mostTrainingPaths)
	if s.isSimple() {
		members := min(paths/pathsPerSimpleMember*min(1+decisions/manyDecisions, 2), mostSimpleMembers)
		paths = int(min(max(float64(members)/s.payingShare(), needed), float64(paths)))
	}
	columns := rights*(2+s.martingales()) + 3*s.widest() + scratchColumns
	if s.canHedge() {
		columns += hedgeColumns
	}
	paths = min(paths, max(mostDecisions/decisions, fewestLongPaths), workingValues/columns)
	return max(paths/vm.Block, 1) * vm.Block
}

// isSimple reports whether this is a holder's option whose whole state is the price, with a European to hedge it.
func (s *script) isSimple() bool {
	if !s.canHedge() || !s.european || s.scattered || s.model.Contract.Exercise.ByIssuer {
		return false
	}
	for d, r := range s.records {
		fixedAmount := r.due.Value.IsConst() && s.model.Grid.Point[d] > 0 // A note's notional would hide the noise.
		if r.features.Values != nil && (!r.features.PriceAlone || fixedAmount) {
			return false
		}
	}
	return true
}

// payingShare estimates, on one block, how much of a date's paths a fit can use.
func (s *script) payingShare() float64 {
	isValue := make([]bool, len(s.outputs))
	for d, r := range s.records {
		if !r.due.Value.IsConst() {
			isValue[s.output(d, r.due.Value)] = true
		}
	}
	kernels := s.model.Setup.Kernels
	flags := make([]float64, vm.Block)
	paying := new(kernel.Partial)
	seen := 0.0
	machine := s.program.NewMachine()
	machine.Seed(random.Root(0, random.Probe))
	machine.Run(func(output int, values []float64) bool {
		if isValue[output] {
			regression.Apply(kernels, kernel.Less, flags, column{0}, values)
			kernels.Sum(paying, flags)
			seen += vm.Block
		}
		return true
	})
	return (paying.Total() + 1) / (seen + 1)
}

// pathsNeeded is 0 if the paths saw enough, and the hedge took out as much noise as so few rely on. It does not
// where the exercise value is unlike the last payment.
func (in *induction) pathsNeeded() float64 {
	if in.policy.TooFewPaths {
		return math.Inf(1)
	}
	if in.hedge == nil {
		return 0
	}
	o, paths := in.outcomes[1], in.history.paths
	relativeError := math.Sqrt(in.sample.Unexplained(o.value, o.stopped[0], paths)) / math.Abs(in.sample.Sum(o.value))
	if !(relativeError > toleratedError) {
		return 0
	}
	excess := relativeError / aimedError
	return float64(paths) * excess * excess
}
