package vm

import (
	"bytes"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// A cache drops what it has not used for longest once it passes either of these. They bound the time of a search, and
// its memory to some 50 MB.
const (
	mostTemplates   = 64
	mostCachedNodes = graph.MaxBlanked
)

// Cache compiles each shape of graph once. It is safe for concurrent use, and its zero value is empty.
//
// The code of a program follows from the shape of its graph, and the numbers lie apart from it, in constants and tables.
// So the cache compiles a copy of the graph whose constants are blanks, and fills those in for each graph of that shape.
// Only [graph.Compound] looks at the numbers, and it runs before the shape is taken. Shapes are compared in full, so a
// program from the cache has the very instructions that [Compile] would write.
type Cache struct {
	mutex sync.Mutex
	// templates has the one that was used last at its end.
	templates []*template
}

// template is the program of a shape. It never changes.
type template struct {
	shape []byte
	nodes int
	// program has blanks for constants, and the tables of the graph that it was first made for.
	program *Program
	// tableIndex is the place of each of those among that graph's parts.
	tableIndex map[*kernel.Table]int
}

var compilations atomic.Int64

// Compilations counts the programs whose code this process has written, which leaves out those that a cache had.
func Compilations() int64 { return compilations.Load() }

// Compile gives what the function [Compile] does. A nil cache keeps nothing.
func (c *Cache) Compile(set *kernel.Set, outputs []Output) (*Program, error) {
	cone, roots, outputs := compound(outputs)
	if c == nil || cone.Len() > mostCachedNodes || slices.ContainsFunc(outputs, scattersAtConstant) {
		return generate(set, cone, roots, outputs)
	}
	parts := partsOf(cone, roots, outputs)
	if t := c.find(set, parts.Shape); t != nil {
		return t.filled(parts), nil
	}
	blankCone, blankRoots := cone.Blanked(roots)
	program, err := generate(set, blankCone, blankRoots, withRoots(outputs, blankRoots))
	if err != nil {
		return nil, err
	}
	t := &template{shape: parts.Shape, nodes: cone.Len(), program: program, tableIndex: map[*kernel.Table]int{}}
	for index, table := range parts.Tables {
		t.tableIndex[table] = index
	}
	c.keep(t)
	return t.filled(parts), nil
}

// scattersAtConstant marks the one case in which the code depends on two constants' being equal: they share a locate.
func scattersAtConstant(o Output) bool { return o.Scatter != nil && o.Scatter.At.IsConst() }

// partsOf is the cone's parts, with all else that the outputs tell the compiler.
func partsOf(cone *graph.Cone, roots []graph.Ref, outputs []Output) *graph.Parts {
	const kept, scatters = 1, 2
	parts := cone.Parts(roots)
	for _, o := range outputs {
		flags := 0
		if o.Kept {
			flags |= kept
		}
		if o.Scatter != nil {
			flags |= scatters
		}
		parts.Add(o.Stage)
		parts.Add(flags)
		if o.Scatter != nil {
			parts.AddTable(o.Scatter.Table)
		}
	}
	return parts
}

// find returns the template of a shape, or nil.
func (c *Cache) find(set *kernel.Set, shape []byte) *template {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for i, t := range slices.Backward(c.templates) {
		if t.program.set == set && bytes.Equal(t.shape, shape) {
			c.templates = append(slices.Delete(c.templates, i, i+1), t)
			return t
		}
	}
	return nil
}

func (c *Cache) keep(t *template) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.templates = append(c.templates, t)
	nodes := 0
	for i, kept := range slices.Backward(c.templates) {
		nodes += kept.nodes
		if nodes > mostCachedNodes || len(c.templates)-i > mostTemplates {
			c.templates = slices.Delete(c.templates, 0, i+1)
			return
		}
	}
}

// filled is the program for some parts of the template's shape. It shares the template's code.
func (t *template) filled(parts *graph.Parts) *Program {
	p := *t.program
	p.constants = slices.Clone(p.constants)
	for i, x := range p.constants {
		if place, isBlank := graph.PlaceOfBlank(x); isBlank {
			p.constants[i] = parts.Constants[place]
		}
	}
	replace := func(tables []*kernel.Table) {
		for i, table := range tables {
			if table != nil {
				tables[i] = parts.Tables[t.tableIndex[table]]
			}
		}
	}
	p.tables = slices.Clone(p.tables)
	replace(p.tables)
	p.tiles = slices.Clone(p.tiles)
	p.tileRows = slices.Clone(p.tileRows)
	layouts := mixes{weights: map[[kernel.TileRows]*kernel.Table][][kernel.TileRows]float64{}}
	for i := range p.tiles {
		replace(p.tileRows[i][:])
		p.tiles[i].Weights = layouts.weightsOf(p.tileRows[i])
	}
	return &p
}
