package graph

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// neverOverflows is a size of x below which exp(x) and exp(−x) are both normal numbers.
const neverOverflows = 700

// Compound rewrites the exponentials of a random walk that is read on one step after another. Where exp(x) is
// needed anyway and a step is sure to be small, exp(x + step) is exp(x)·exp(step), which takes half the
// work and differs by no more than rounding. An exponent that is itself sure to be small gets a quicker kernel too.
//
// The roots' graph is left as it was. Compound returns the rewritten roots and their cone, which may lie in a copy
// of it that is only to be read.
func Compound(roots []Ref) (cone *Cone, rewritten []Ref) {
	cone = ConeOf(roots)
	rewrites := findCompounding(cone)
	if len(rewrites) == 0 {
		return cone, roots
	}
	copied := cone.g.with(rewrites)
	rewritten = slices.Clone(roots)
	for k, root := range roots {
		if !root.IsConst() {
			rewritten[k].g = copied
		}
	}
	return ConeOf(rewritten), rewritten
}

// rewrite is a new operation for a node.
type rewrite struct {
	id   int32
	op   kernel.Op
	args [3]int32
}

// with returns a copy of g in which some nodes are rewritten. The two share the pages that have none of those.
func (g *Graph) with(rewrites []rewrite) *Graph {
	copied := &Graph{pages: slices.Clone(g.pages), size: g.size, tables: g.tables}
	for _, r := range rewrites {
		if p := r.id >> pageBits; copied.pages[p] == g.pages[p] {
			own := *g.pages[p]
			copied.pages[p] = &own
		}
		n := copied.node(r.id)
		n.op, n.args = r.op, r.args
	}
	return copied
}

// findCompounding looks for each exponential of a small number, and for each exp(draw·deviation + earlier) whose step
// is small, and whose exp(earlier) is in the cone and no later.
func findCompounding(cone *Cone) (rewrites []rewrite) {
	bounds := sizeBounds{cone: cone, sizes: make([]float32, cone.Len()), tables: map[*kernel.Table]tableSizes{}}
	exponentials := map[Ref]Ref{}
	for i := range cone.Len() {
		bounds.note(i)
		r := cone.At(i)
		if r.Op() != kernel.Exp {
			continue
		}
		args, _ := r.Args()
		walk := args[0]
		if !(bounds.of(walk) < neverOverflows) {
			continue
		}
		exponentials[walk] = r
		if bounds.of(walk) <= kernel.FineReach {
			rewrites = append(rewrites, rewrite{id: r.id, op: kernel.ExpFine, args: cone.g.node(r.id).args})
			continue
		}
		terms, _ := walk.Args()
		draw, deviation, earlier := terms[0], terms[1], terms[2]
		if walk.Op() != kernel.MulAdd || draw.IsConst() || !deviation.IsConst() {
			continue
		}
		before, known := exponentials[earlier]
		op, fits := kernel.CompoundFor(bounds.of(draw) * bounds.of(deviation))
		if known && fits && before.Stage() <= r.Stage() {
			ids := cone.g.node(walk.id).args
			rewrites = append(rewrites, rewrite{id: r.id, op: op, args: [3]int32{ids[0], ids[1], before.id}})
		}
	}
	return rewrites
}

// sizeBounds bounds the absolute values of the nodes that are sums of products of normals and look-ups. For any
// other node the bound is infinite or NaN.
type sizeBounds struct {
	cone   *Cone
	sizes  []float32
	tables map[*kernel.Table]tableSizes
}

// tableSizes describes the absolute values of a table's entries.
type tableSizes struct{ total, greatest float64 }

// ofTable reads a table once for all the steps that share it.
func (b sizeBounds) ofTable(table *kernel.Table) tableSizes {
	sizes, known := b.tables[table]
	if !known {
		for k := range table.Len() {
			size := math.Abs(table.At(k))
			sizes.total += size
			sizes.greatest = max(sizes.greatest, size)
		}
		b.tables[table] = sizes
	}
	return sizes
}

func (b sizeBounds) of(r Ref) float64 {
	if r.IsConst() {
		return math.Abs(r.number())
	}
	return float64(b.sizes[b.cone.Index(r)])
}

// note works out the bound of the cone's i-th node from those of its operands, rounding up.
func (b sizeBounds) note(i int) {
	r := b.cone.At(i)
	args, _ := r.Args()
	size := math.Inf(1)
	switch op := r.Op(); {
	case r.Kind() == Normal:
		size = kernel.GreatestNormal
	case op == kernel.Add || op == kernel.Sub:
		size = b.of(args[0]) + b.of(args[1])
	case op == kernel.Mul || op == kernel.MulAdd:
		size = math.FMA(b.of(args[0]), b.of(args[1]), b.of(args[2]))
	case op == kernel.List:
		size = max(b.of(args[0]), b.of(args[1]))
	case op == kernel.Mix:
		size = b.of(args[0]) * b.ofTable(r.Table()).total
	case op == kernel.LookUp:
		size = b.ofTable(r.Table()).greatest
	}
	b.sizes[i] = math.Nextafter32(float32(size), float32(math.Inf(1)))
}
