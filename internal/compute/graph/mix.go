package graph

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// A weighted sum of many values is one operation, Mix, so that a matrix times n values takes 2n nodes rather than n².
// Its operand is a chain of List nodes, each of which adds one value to those before it. So a walk over a graph sees
// what a sum depends on, and no node needs more than three operands. A List has no value, and only a List or a Mix
// may read one. The weights are the entries of a table, by which a sum can be differentiated as a look-up is.

// List joins values for Mix, and reports whether it can. They must vary and be finite, since a machine pads a short
// row of weights with zeros. Nor may their graph have inputs, which could be given constants later.
func List(values []Ref) (list Ref, ok bool) {
	unfit := func(value Ref) bool { return value.IsConst() || !value.IsFinite() || value.g.hasInputs }
	if len(values) == 0 || slices.ContainsFunc(values, unfit) {
		return Ref{}, false
	}
	list = values[0]
	for _, value := range values[1:] {
		list = Exact(kernel.List, list, value)
	}
	return list, true
}

// Members undoes List.
func (r Ref) Members() (values []Ref) {
	for r.Op() == kernel.List {
		args := r.g.node(r.id).args
		values = append(values, r.g.ref(args[1]))
		r = r.g.ref(args[0])
	}
	values = append(values, r)
	slices.Reverse(values)
	return values
}

// Mix is the sum of a list's members times a table's entries, as far as both go. It has the bits of a chain of MulAdds.
// Equal weights make one node, whichever table has them, so that a model shares its noise with one that has moved.
func Mix(list Ref, weights *kernel.Table) Ref {
	if list.IsConst() {
		panic("graph: a constant was mixed")
	}
	g := list.g
	if _, known := g.tableIndex[weights]; !known {
		key := entriesOf(weights)
		if _, hasEqual := g.weights[key]; !hasEqual {
			g.weights[key] = g.indexOf(weights)
		}
		g.tableIndex[weights] = g.weights[key]
	}
	return readTable(kernel.Mix, list, weights)
}

func entriesOf(table *kernel.Table) string {
	var bits []byte
	for k := range table.Len() {
		bits = binary.LittleEndian.AppendUint64(bits, math.Float64bits(table.At(k)))
	}
	return string(bits)
}

// Cost is a node's work for one path, in additions. A column is taken to cost as much as the normal that it stands for.
func (r Ref) Cost() int {
	switch {
	case r.Kind() != Operation:
		return kernel.NormalCost
	case r.Op() == kernel.List:
		return 0
	case r.Op() == kernel.Mix:
		return 1 + r.Table().Len()/kernel.MixesPerAddition
	}
	return r.Op().Cost()
}
