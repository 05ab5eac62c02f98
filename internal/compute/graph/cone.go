package graph

import "math/bits"

// Cone is the nodes that some roots depend on, operands first. It leaves out constants.
type Cone struct {
	g   *Graph
	ids []int32 // These are in ascending order.
	// members has a bit for each node of the graph, and before counts the bits that are set in the words before each.
	// Together they give a node's place without a search.
	members []uint64
	before  []int32
}

// ConeOf collects the roots and all that they are computed from, but does not look below the stops.
func ConeOf(roots []Ref, stops ...Ref) *Cone {
	c := new(Cone)
	var pending []int32
	for _, root := range roots {
		if root.g != nil {
			c.g = root.g
			pending = append(pending, root.id)
		}
	}
	if c.g == nil {
		return c
	}
	c.members = make([]uint64, c.g.size/64+1)
	opaque := map[int32]bool{}
	for _, stop := range stops {
		if stop.Kind() == Operation {
			opaque[stop.id] = true
		}
	}
	for len(pending) > 0 {
		id := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		n := c.g.node(id)
		if n.kind == Constant || c.has(id) {
			continue
		}
		c.members[id/64] |= 1 << (id % 64)
		if n.kind == Operation && !opaque[id] {
			pending = append(pending, n.args[:n.op.Arity()]...)
		}
	}
	c.number()
	return c
}

// number lists the members in the order of their ids, which puts operands first.
func (c *Cone) number() {
	c.before = make([]int32, len(c.members))
	count := 0
	for w, word := range c.members {
		c.before[w] = int32(count)
		count += bits.OnesCount64(word)
	}
	c.ids = make([]int32, 0, count)
	for w, word := range c.members {
		for ; word != 0; word &= word - 1 {
			c.ids = append(c.ids, int32(64*w+bits.TrailingZeros64(word)))
		}
	}
}

func (c *Cone) has(id int32) bool {
	return int(id/64) < len(c.members) && c.members[id/64]>>(id%64)&1 == 1
}

// Len is the number of nodes.
func (c *Cone) Len() int { return len(c.ids) }

// At returns the i-th node.
func (c *Cone) At(i int) Ref { return Ref{g: c.g, id: c.ids[i]} }

// Index is r's place in the cone, or −1.
func (c *Cone) Index(r Ref) int {
	if r.g == nil || r.g != c.g {
		return -1
	}
	return c.place(r.id)
}

func (c *Cone) place(id int32) int {
	if !c.has(id) {
		return -1
	}
	return int(c.before[id/64]) + bits.OnesCount64(c.members[id/64]&(1<<(id%64)-1))
}

// Has reports whether r is in the cone.
func (c *Cone) Has(r Ref) bool { return c.Index(r) >= 0 }

// Operands gives the places of the i-th node's operands; −1 stands for a constant or no operand.
func (c *Cone) Operands(i int) [3]int {
	places := [3]int{-1, -1, -1}
	if n := c.g.node(c.ids[i]); n.kind == Operation {
		for k := range n.op.Arity() {
			places[k] = c.place(n.args[k])
		}
	}
	return places
}

// Reach marks the nodes that depend on any of the sources.
func (c *Cone) Reach(sources ...Ref) []bool {
	reached := make([]bool, c.Len())
	for _, source := range sources {
		if i := c.Index(source); i >= 0 {
			reached[i] = true
		}
	}
	for i := range reached {
		for _, operand := range c.Operands(i) {
			if operand >= 0 && reached[operand] {
				reached[i] = true
			}
		}
	}
	return reached
}
