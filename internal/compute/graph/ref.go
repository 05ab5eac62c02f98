package graph

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// Ref is a node, or a constant, which belongs to no graph. The zero Ref is the constant 0.
// Equal Refs have equal values.
type Ref struct {
	g *Graph
	// A constant has no id, so the low half of its bits lies there, and the other in high. A long path holds
	// millions of Refs.
	id, high int32
}

func constantOf(bits uint64) Ref { return Ref{id: int32(bits), high: int32(bits >> 32)} }

// bits are those of a constant's value, or a node's id.
func (r Ref) bits() uint64 { return uint64(uint32(r.high))<<32 | uint64(uint32(r.id)) }

// Const returns a constant.
func Const(x float64) Ref { return constantOf(math.Float64bits(x)) }

// Bool returns the constant 1 or 0.
func Bool(b bool) Ref {
	if b {
		return Const(1)
	}
	return Ref{}
}

// ref is the Ref of a node. A constant has a node only so that operations can name it.
func (g *Graph) ref(id int32) Ref {
	if n := g.node(id); n.kind == Constant {
		return Ref{high: n.args[0], id: n.args[1]}
	}
	return Ref{g: g, id: id}
}

// idOf undoes ref, and gives a constant a node if it has none.
func (g *Graph) idOf(r Ref) int32 {
	if r.g == nil {
		return g.intern(node{args: [3]int32{r.high, r.id}}).id
	}
	if r.g != g {
		panic("values of two different simulations were combined")
	}
	return r.id
}

// Value returns a constant's value.
func (r Ref) Value() (float64, bool) { return r.number(), r.g == nil }

// number is the value of what is known to be a constant. For anything else it is 0.
func (r Ref) number() float64 {
	if r.g != nil {
		return 0
	}
	return math.Float64frombits(r.bits())
}

// IsConst reports whether r is the same on every path.
func (r Ref) IsConst() bool { return r.g == nil }

// Is reports whether r is the constant x.
func (r Ref) Is(x float64) bool { return r.g == nil && r.number() == x }

// Kind says where r's values come from.
func (r Ref) Kind() Kind {
	if r.g == nil {
		return Constant
	}
	return r.g.node(r.id).kind
}

// Op is an Operation's operator, and Copy for anything else.
func (r Ref) Op() kernel.Op {
	if r.g == nil {
		return kernel.Copy
	}
	return r.g.node(r.id).op
}

// Args returns an Operation's operands, padded with zeros, and their number.
func (r Ref) Args() (args [3]Ref, count int) {
	if r.Kind() == Operation {
		n := r.g.node(r.id)
		count = n.op.Arity()
		for k := range count {
			args[k] = r.g.ref(n.args[k])
		}
	}
	return args, count
}

// Graph is the one that r belongs to, and nil for a constant.
func (r Ref) Graph() *Graph { return r.g }

// Index is a leaf's index.
func (r Ref) Index() int { return int(r.g.node(r.id).args[0]) }

// Stage is when r is computed.
func (r Ref) Stage() int {
	if r.g == nil {
		return 0
	}
	return int(r.g.node(r.id).stage)
}

// Identity tells apart the Refs of one graph.
func (r Ref) Identity() (kind Kind, word uint64) { return r.Kind(), r.bits() }

func (r Ref) traits() traits {
	x, isConst := r.Value()
	switch {
	case !isConst:
		return r.g.node(r.id).traits
	case x == 0 || x == 1:
		return finite | flag
	case !math.IsNaN(x) && !math.IsInf(x, 0):
		return finite
	}
	return 0
}

// IsFlag reports whether r is 0 or 1 on every path.
func (r Ref) IsFlag() bool { return r.traits()&flag != 0 }

// IsFinite reports whether r is sure to be a number wherever the leaves are, short of overflow.
func (r Ref) IsFinite() bool { return r.traits()&finite != 0 }
