package adjoint

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
)

// Detached is the gradient without its graph, which takes as much memory as its program does. It serves only for its
// sums and their cost, once its outputs have been compiled.
func (g *Gradient) Detached() *Gradient {
	detached := *g
	detached.layout = &layout{constants: g.layout.constants, tables: g.layout.tables, firstSlot: g.layout.firstSlot}
	someNode := graph.New().Fresh(graph.Input, 0)
	detached.terms = slices.Clone(g.terms)
	for k := range detached.terms {
		t := &detached.terms[k]
		t.x = someNode
		if !t.y.IsConst() {
			t.y = someNode
		}
	}
	detached.scatters = slices.Clone(g.scatters)
	for k := range detached.scatters {
		s := &detached.scatters[k]
		s.at, s.adjoint = someNode, someNode
	}
	return &detached
}
