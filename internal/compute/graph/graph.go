// Package graph holds computations on blocks of paths as a graph of element-wise operations, with
// constants folded and common parts shared.
package graph

import (
	"fmt"
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// MaxNodes bounds a graph's size, and with it the time and memory that compiling takes.
const MaxNodes = 3_000_000

// TooLarge is what building a graph panics with when a path needs too much of something.
type TooLarge struct {
	Of    string
	Limit int
}

// ErrTooManyNodes is the TooLarge of MaxNodes.
var ErrTooManyNodes = TooLarge{"operations", MaxNodes}

func (e TooLarge) Error() string {
	return fmt.Sprintf("each path needs more %s than the limit of %d", e.Of, e.Limit)
}

// Kind says where a node's values come from.
type Kind uint8

// The kinds of node.
const (
	Constant  Kind = iota
	Operation      // computed from other nodes
	Input          // stands for something that Function.Build supplies later
	Normal         // a fresh pseudo-random normal
	Column         // supplied by the caller for each block
)

type traits uint8

const (
	finite traits = 1 << iota // neither NaN nor infinite, short of overflow
	flag                      // 0 or 1
)

type node struct {
	kind   Kind
	op     kernel.Op
	traits traits
	users  uint8 // in its list
	stage  int32
	args   [3]int32 // operands; a leaf's index; or the halves of a constant
	// An operation is listed with its youngest operand, which was usually made a moment ago and is still in the
	// cache. Only the few that find that list full go in the hash table. Ids here count from 1.
	firstUser, nextUser int32
}

const pageBits = 8 // nodes are stored in pages, so that growing copies nothing

// Graph owns nodes. It is not safe for concurrent use.
type Graph struct {
	pages  []*[1 << pageBits]node
	size   int32
	slots  []int32 // open addressing; a slot holds a node's id plus one
	hashed int
	stage  int32

	tables     []*kernel.Table
	tableIndex map[*kernel.Table]int32
}

// New returns an empty graph.
func New() *Graph { return &Graph{slots: make([]int32, 256), tableIndex: map[*kernel.Table]int32{}} }

// Size is the number of nodes.
func (g *Graph) Size() int { return int(g.size) }

// SetStage keeps the operations made from now on from running before the given stage. A program
// runs stage by stage, and each node runs in the first stage that this and its operands allow.
func (g *Graph) SetStage(stage int) { g.stage = int32(stage) }

// Leaf returns the leaf of a kind and index, which becomes available at a stage.
func (g *Graph) Leaf(kind Kind, index, stage int) Ref {
	return g.intern(node{kind: kind, traits: finite, stage: int32(stage), args: [3]int32{int32(index)}})
}

// Fresh returns a leaf that differs from all others.
func (g *Graph) Fresh(kind Kind, stage int) Ref {
	return g.add(&node{kind: kind, traits: finite, stage: int32(stage)})
}

func (g *Graph) node(id int32) *node { return &g.pages[id>>pageBits][id&(1<<pageBits-1)] }

func (g *Graph) slot(n *node) *int32 {
	h := (uint64(uint32(n.args[0]))<<32 | uint64(uint32(n.args[1]))) * 0x9e3779b97f4a7c15
	h = (h ^ h>>29 ^ uint64(uint32(n.args[2]))<<16 ^ uint64(n.kind)<<8 ^ uint64(n.op)) * 0xbf58476d1ce4e5b9
	for i := h >> 32; ; i++ {
		slot := &g.slots[i&uint64(len(g.slots)-1)]
		if *slot == 0 {
			return slot
		}
		if other := g.node(*slot - 1); other.equals(n) {
			return slot
		}
	}
}

func (n *node) equals(other *node) bool {
	return n.args == other.args && n.op == other.op && n.kind == other.kind
}

func (g *Graph) add(n *node) Ref {
	if g.size == MaxNodes {
		panic(ErrTooManyNodes)
	}
	if int(g.size)>>pageBits == len(g.pages) {
		g.pages = append(g.pages, new([1 << pageBits]node))
	}
	*g.node(g.size) = *n
	g.size++
	return Ref{g: g, id: g.size - 1}
}

// intern returns the node that equals n, adding it if there is none.
func (g *Graph) intern(n node) Ref {
	const longestList = 6
	if n.kind == Operation {
		youngest := g.node(max(n.args[0], n.args[1], n.args[2]))
		for user := youngest.firstUser; user != 0; user = g.node(user - 1).nextUser {
			if g.node(user - 1).equals(&n) {
				return Ref{g: g, id: user - 1}
			}
		}
		if youngest.users < longestList {
			n.nextUser = youngest.firstUser
			added := g.add(&n)
			youngest.firstUser, youngest.users = added.id+1, youngest.users+1
			return added
		}
	}
	slot := g.slot(&n)
	if *slot != 0 {
		return Ref{g: g, id: *slot - 1}
	}
	added := g.add(&n)
	*slot = added.id + 1
	if g.hashed++; 2*g.hashed > len(g.slots) {
		old := g.slots
		g.slots = make([]int32, 2*len(old))
		for _, id := range old {
			if id != 0 {
				*g.slot(g.node(id - 1)) = id
			}
		}
	}
	return added
}

// Ref is a node, or a constant, which belongs to no graph. The zero Ref is the constant 0.
// Equal Refs have equal values.
type Ref struct {
	g        *Graph
	id       int32
	constant uint64
}

// Const returns a constant.
func Const(x float64) Ref { return Ref{constant: math.Float64bits(x)} }

// Bool returns the constant 1 or 0.
func Bool(b bool) Ref {
	if b {
		return Const(1)
	}
	return Ref{}
}

func (g *Graph) ref(id int32) Ref {
	if n := g.node(id); n.kind == Constant {
		return Ref{constant: uint64(uint32(n.args[0]))<<32 | uint64(uint32(n.args[1]))}
	}
	return Ref{g: g, id: id}
}

func (g *Graph) idOf(r Ref) int32 {
	if r.g == nil {
		return g.intern(node{args: [3]int32{int32(r.constant >> 32), int32(r.constant)}}).id
	}
	if r.g != g {
		panic("values of two different simulations were combined")
	}
	return r.id
}

// Value returns a constant's value.
func (r Ref) Value() (float64, bool) { return math.Float64frombits(r.constant), r.g == nil }

// IsConst reports whether r is the same on every path.
func (r Ref) IsConst() bool { return r.g == nil }

// Is reports whether r is the constant x.
func (r Ref) Is(x float64) bool { return r.g == nil && math.Float64frombits(r.constant) == x }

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
func (r Ref) Identity() (kind Kind, word uint64) { return r.Kind(), r.constant + uint64(r.id) }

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
