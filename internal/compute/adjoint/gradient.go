package adjoint

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
)

// Gradient is what to add up over the paths, for the derivatives of a mean by all inputs. It never changes.
type Gradient struct {
	layout   *layout
	jacobian *Jacobian
	terms    []term
	scatters []scatter
	// tableScales has the factor that the scatters into each table leave out, or 0 if there are none.
	tableScales []float64
}

// term is what one use of a constant or a weight adds to its adjoint: scale·x·y, where y is a node or the constant 1.
type term struct {
	slot  int
	x, y  graph.Ref
	scale float64
	stage int
}

// scatter is the adjoint of a look-up, which the two entries that it read share.
type scatter struct {
	table       int
	at, adjoint graph.Ref
	stage       int
}

func newGradient(l *layout, jacobian *Jacobian) *Gradient {
	return &Gradient{layout: l, jacobian: jacobian, tableScales: make([]float64, len(l.tables))}
}

func (g *Gradient) addScatter(table int, at graph.Ref, adjoint scaled, stage int) {
	if g.tableScales[table] == 0 {
		g.tableScales[table] = adjoint.scale
	}
	value := mul(adjoint.ref, graph.Const(adjoint.scale/g.tableScales[table]))
	g.scatters = append(g.scatters, scatter{table: table, at: at, adjoint: value, stage: stage})
}

// Inputs is the number of derivatives.
func (g *Gradient) Inputs() int { return g.jacobian.Inputs() }

// TakeCost is the work of [Sums.Take], in additions on a whole block.
func (g *Gradient) TakeCost() int {
	const scalarAddition = 4 // One number at a time is about so much slower than a vector kernel.
	return scalarAddition * (g.jacobian.size() + kernel.Lanes*len(g.terms) + g.layout.slots()) / vm.Block
}

// Along is the derivative on each path by one input, which must move no table.
func (g *Gradient) Along(input int) (derivative graph.Ref) {
	slopes := g.jacobian.slopes(input)
	owner := g.layout.target.graph
	defer owner.SetStage(0)
	for _, t := range g.terms {
		if slope := slopes[t.slot]; slope != 0 {
			owner.SetStage(t.stage)
			derivative = graph.Exact(kernel.MulAdd, mul(t.x, t.y), graph.Const(slope*t.scale), derivative)
		}
	}
	return derivative
}

// Outputs lists what a program must hand to [Sums.Add]. A term with two factors has an output for each, one straight
// after the other.
func (g *Gradient) Outputs() (outputs []vm.Output) {
	for _, t := range g.terms {
		outputs = append(outputs, vm.Output{Value: t.x, Stage: t.stage})
		if !t.y.IsConst() {
			outputs = append(outputs, vm.Output{Value: t.y, Stage: t.stage})
		}
	}
	for _, s := range g.scatters {
		to := &vm.Scatter{At: s.at, Table: g.layout.tables[s.table]}
		outputs = append(outputs, vm.Output{Value: s.adjoint, Stage: s.stage, Scatter: to})
	}
	return outputs
}

// Sums is one machine's running totals for a gradient.
type Sums struct {
	gradient *Gradient
	kernels  *kernel.Set
	machine  *vm.Machine
	uses     []use // by output
	partials []kernel.Partial
	tables   []*kernel.TableAdjoint
	// held is a first factor. Its register is not written before the second comes.
	held    []float64
	untaken bool
}

// use is what is done with an output, and to which partial sum or table.
type use struct {
	action action
	index  int32
}

type action uint8

const (
	sumAlone action = iota
	holdFactor
	sumProducts
	scatterToTable
)

// NewSums returns totals of 0.
func (g *Gradient) NewSums(kernels *kernel.Set, machine *vm.Machine) *Sums {
	s := &Sums{gradient: g, kernels: kernels, machine: machine, partials: make([]kernel.Partial, len(g.terms))}
	for k, t := range g.terms {
		if t.y.IsConst() {
			s.uses = append(s.uses, use{sumAlone, int32(k)})
		} else {
			s.uses = append(s.uses, use{action: holdFactor}, use{sumProducts, int32(k)})
		}
	}
	for _, scatter := range g.scatters {
		s.uses = append(s.uses, use{scatterToTable, int32(scatter.table)})
	}
	for _, table := range g.layout.tables {
		s.tables = append(s.tables, table.NewAdjoint())
	}
	return s
}

// Add takes one of the gradient's outputs, for a whole block.
func (s *Sums) Add(output int, values []float64) {
	s.untaken = true
	switch u := s.uses[output]; u.action {
	case sumAlone:
		s.kernels.Sum(&s.partials[u.index], values)
	case holdFactor:
		s.held = values
	case sumProducts:
		s.kernels.Dot(&s.partials[u.index], s.held, values)
	case scatterToTable:
		s.machine.Scatter(s.tables[u.index], values)
	}
}

// Clear drops whatever has been added and not taken, as by a run that was cut short.
func (s *Sums) Clear() {
	if s.untaken {
		s.Take()
	}
}

// Take returns each input's derivative, added up over the paths so far, and clears the totals.
func (s *Sums) Take() []float64 {
	g := s.gradient
	s.untaken = false
	bySlot := make([]float64, g.layout.slots()+kernel.Granule)
	for k, table := range s.tables {
		entries := bySlot[g.layout.firstSlot[k]:g.layout.firstSlot[k+1]]
		table.Flush(entries)
		for i := range entries {
			entries[i] *= g.tableScales[k]
		}
	}
	for k, t := range g.terms { // These come last, since the weights of a mix have their slots in a table.
		bySlot[t.slot] += float64(t.scale * s.partials[k].Total())
	}
	return g.jacobian.apply(s.kernels, bySlot)
}
