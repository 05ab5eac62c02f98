package engine

import (
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/fits"
)

// kept is the work that one price leaves for the next. None of it changes a bit of a result. Either part may be nil.
type kept struct {
	programs *vm.Cache
	smiles   *fits.Smiles
}

// Keeping returns options under which prices share their compiled code and their smiles. That pays where they are of
// one spec under other numbers, and slightly slows a lone price.
func (o Options) Keeping() Options {
	if o.kept.programs == nil {
		o.kept = kept{programs: new(vm.Cache), smiles: new(fits.Smiles)}
	}
	return o
}
