package registry

import (
	"fmt"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
)

// Particles are paths that all advance in step, so that a process can fit something to them as they go, as the
// particle method does. They run on the vector kernels, and on random numbers of their own, which no spec's seed
// changes and no price uses. They are not safe for concurrent use.
type Particles struct {
	kernels *kernel.Set
	key     random.Key
	count   int
	steps   int
	// values are by quantity, and then by particle.
	values [][]float64
}

// NewParticles makes so many blocks of particles that all start from the same values. Each stream has its own
// random numbers.
func NewParticles(blocks, stream int, start ...float64) (*Particles, error) {
	kernels, err := kernel.Default()
	if err != nil {
		return nil, err
	}
	p := &Particles{kernels: kernels, key: random.Root(0, random.Particles).Child(stream), count: blocks * BlockSize}
	for _, value := range start {
		p.values = append(p.values, slices.Repeat([]float64{value}, p.count))
	}
	return p, nil
}

// Values is one quantity on every particle. The next call of Advance overwrites it.
func (p *Particles) Values(quantity int) []float64 { return p.values[quantity] }

// Advance replaces the particles' values by the same number of new ones. The function describes that once, given the
// old values and so many independent standard normals.
func (p *Particles) Advance(drivers int, step func(values, normals []Vec) []Vec) error {
	g := graph.New()
	var values, normals []Vec
	for quantity := range p.values {
		values = append(values, Vec(g.Leaf(graph.Column, quantity, 0)))
	}
	for range drivers {
		normals = append(normals, Vec(g.Fresh(graph.Normal, 0)))
	}
	var outputs []graph.Ref
	for _, next := range step(values, normals) {
		outputs = append(outputs, graph.Ref(next))
	}
	if len(outputs) != len(p.values) {
		return fmt.Errorf("a step of particles must give %d values, not %d", len(p.values), len(outputs))
	}
	// A program's outputs come at the end of their stage, so a block is read in full before it is overwritten.
	program, err := vm.Compile(p.kernels, vm.Outputs(outputs...))
	if err != nil {
		return err
	}
	machine, first := program.NewMachine(), 0
	machine.Columns = func(quantity int, dst []float64) { copy(dst, p.values[quantity][first:]) }
	store := func(quantity int, next []float64) bool {
		copy(p.values[quantity][first:], next)
		return true
	}
	for ; first < p.count; first += BlockSize {
		machine.Seed(p.key.Child(p.steps).Child(first))
		machine.Run(store)
	}
	p.steps++
	return nil
}
