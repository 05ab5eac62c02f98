package vm

import (
	"unsafe"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/random"
)

// Visitor receives an output's values, which it may not change, nor keep unless the output is Kept.
// It returns false to stop the block.
type Visitor func(output int, values []float64) bool

// Machine runs one block at a time of one program. Each goroutine needs its own.
type Machine struct {
	// Columns fills dst with a column's values for the block being run.
	Columns func(column int, dst []float64)

	program   *Program
	registers []float64
	guards    []bool
	generator *kernel.Generator
	partial   *kernel.Partial
}

// NewMachine allocates all the memory that running p takes.
func (p *Program) NewMachine() *Machine {
	// The registers start on a cache line, and the constants lie just below them.
	const cacheLine = 64
	memory := make([]float64, len(p.constants)+p.registers*Block+cacheLine/8)
	origin := len(p.constants)
	for uintptr(unsafe.Pointer(&memory[origin]))%cacheLine != 0 {
		origin++
	}
	for i, c := range p.constants {
		memory[origin-1-i] = c
	}
	return &Machine{
		program:   p,
		registers: memory[origin : origin+p.registers*Block],
		guards:    make([]bool, p.guards+1),
		generator: new(kernel.Generator),
		partial:   new(kernel.Partial),
	}
}

// Seed chooses the stream that the next normals come from.
func (m *Machine) Seed(key random.Key) { key.Seed(m.generator) }

// Run runs a block from the beginning.
func (m *Machine) Run(visit Visitor) { m.run(m.program.code, visit) }

// Resume runs on from just after an output.
func (m *Machine) Resume(output int, visit Visitor) {
	m.run(m.program.code[m.program.after[output]:], visit)
}

// Branch puts every path in the state of one path of a machine that has stopped at an output.
func (m *Machine) Branch(from *Machine, path int) {
	for offset := 0; offset < len(m.registers); offset += Block {
		m.program.set.Fill(m.registers[offset:offset+Block], &from.registers[offset+path])
	}
}

func (m *Machine) run(code []instruction, visit Visitor) {
	origin := unsafe.Pointer(unsafe.SliceData(m.registers))
	at := func(offset int32) *float64 { return (*float64)(unsafe.Add(origin, 8*int(offset))) }
	for i := range code {
		in := &code[i]
		if in.guard > 0 && !m.guards[in.guard] {
			continue
		}
		switch in.action {
		case compute:
			in.kernel(at(in.dst), at(in.x), at(in.y), at(in.z), Block)
		case computeChain:
			m.program.set.Chain(kernel.ChainID(in.y), at(0), &m.program.chains[in.x], Block)
		case locate:
			m.program.set.Locate(m.places(), m.program.tables[in.y], m.register(in.x))
		case gather:
			m.program.set.Gather(in.op, m.register(in.dst), m.program.tables[in.y], m.places())
		case mix:
			m.program.set.Mix(m.registers, &m.program.tiles[in.x], Block)
		case draw:
			m.program.set.Normals(m.register(in.dst), m.generator)
		case fetch:
			m.Columns(int(in.x), m.register(in.dst))
		case test:
			m.program.set.Sum(m.partial, m.register(in.dst))
			m.guards[in.x] = m.partial.Total() != 0
		case emit:
			if !visit(int(in.x), m.register(in.dst)) {
				return
			}
		}
	}
}

func (m *Machine) register(offset int32) []float64 {
	return m.registers[offset : offset+Block : offset+Block]
}
