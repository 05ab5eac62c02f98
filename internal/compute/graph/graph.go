// Package graph holds computations on blocks of paths as a graph of element-wise operations, with
// constants folded and common parts shared.
//
// A [Ref] is a value on every path. [Exact] and [Fast] build operations on Refs, and simplify as they go. A [Cone] is
// what some values depend on, in an order in which it can be computed, and is how other packages read a graph. A
// [Function] is a part of one graph that can be built again in another. Package vm runs a graph.
package graph

import (
	"fmt"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// MaxNodes bounds a graph's size, and with it the time and memory that compiling takes.
const MaxNodes = 3_000_000

// MaxValues bounds the values that a path holds at once, which keeps a machine to 128 MB.
const MaxValues = 1 << 16

// TooLarge is what building a graph panics with when a path needs too much of something.
type TooLarge struct {
	Of    string
	Limit int
}

// These are the TooLarge of MaxNodes and of MaxValues.
var (
	ErrTooManyNodes  = TooLarge{Of: "operations", Limit: MaxNodes}
	ErrTooManyValues = TooLarge{Of: "values at once", Limit: MaxValues}
)

func (e TooLarge) Error() string {
	return fmt.Sprintf("each path needs more %s than the limit of %d", e.Of, e.Limit)
}

// Kind says where a node's values come from.
type Kind uint8

// The kinds of node.
const (
	Constant  Kind = iota
	Operation      // It is computed from other nodes.
	Input          // It stands for something that Function.Build supplies later.
	Normal         // It is a fresh pseudo-random normal.
	Column         // The caller supplies it for each block.
)

// traits is what is known of a value on every path.
type traits uint8

const (
	finite traits = 1 << iota // It is neither NaN nor infinite, short of overflow.
	flag                      // It is 0 or 1.
)

// node is one value. Its id is its place in the graph, and is greater than those of its operands.
type node struct {
	kind   Kind
	op     kernel.Op
	traits traits
	users  uint8 // This is the length of the list that starts at firstUser.
	stage  int32
	// args holds the ids of an operation's operands and then any table's index, or a leaf's index, or the two halves
	// of a constant.
	args [3]int32
	// These link the lists that intern searches.
	firstUser, nextUser int32
}

// pageBits sets the size of the pages that nodes are stored in, so that growing copies nothing.
const pageBits = 8

// Graph owns nodes. It is not safe for concurrent use.
type Graph struct {
	pages []*[1 << pageBits]node
	size  int32
	stage int32
	// hasInputs is set if the graph may be built again on other values.
	hasInputs bool
	reserved  bool // A Forecast has reserved nodes.

	slots  []int32 // This is intern's hash table.
	hashed int     // This counts the slots in use.

	tables     []*kernel.Table
	tableIndex map[*kernel.Table]int32
	weights    map[string]int32 // This finds the tables of mixes by their entries.
}

// New returns an empty graph.
func New() *Graph {
	return &Graph{slots: make([]int32, firstSlots), tableIndex: map[*kernel.Table]int32{}, weights: map[string]int32{}}
}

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

func (g *Graph) add(n *node) Ref {
	if g.size == MaxNodes {
		panic(ErrTooManyNodes)
	}
	g.hasInputs = g.hasInputs || n.kind == Input
	if int(g.size)>>pageBits == len(g.pages) {
		g.pages = append(g.pages, new([1 << pageBits]node))
	}
	*g.node(g.size) = *n
	g.size++
	return Ref{g: g, id: g.size - 1}
}
