package engine

import (
	"context"
	"errors"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
)

// The graphs of derivatives are several times the price's, and only building them shows whether they are within the
// limits. From these sizes on they may not be, and the price takes far longer than finding that out.
const (
	fewestRehearsedNodes = graph.MaxNodes / 8
	fewestRehearsedPaths = 1 << 16
)

// foreseeDerivatives refuses Greeks or risk that are past a limit, before a long price has been run in vain.
func (s *simulation) foreseeDerivatives(ctx context.Context) error {
	if s.pricing.Nodes < fewestRehearsedNodes || s.fitted.Plan.NominalPaths() < fewestRehearsedPaths {
		return nil
	}
	err := s.rehearseDerivatives(ctx)
	if _, tooLarge := errors.AsType[graph.TooLarge](err); tooLarge {
		return err
	}
	return nil // Any other fault is for the price's own paths to find.
}

// rehearseDerivatives measures any that are asked for on the fewest paths, on this machine, and drops what it finds.
func (s *simulation) rehearseDerivatives(ctx context.Context) error {
	rehearsal := *s
	rehearsal.machines = s.fitted.machines(nil)
	rehearsal.batches = []sampling.Batch{s.batch(2 * vm.Block)}
	return rehearsal.addDerivatives(ctx, new(Priced))
}
