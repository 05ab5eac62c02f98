package graph

// Equal nodes are made one as they are built, which is known as hash-consing. A large graph's hash table misses the
// cache on nearly every probe, so most operations are kept out of it. Each is listed with its youngest operand, which
// was usually made a moment ago and is still in the cache. Only leaves, constants and the few operations that find
// that list full go in the table.
//
// In both the lists and the table, a link is a node's id plus one, and 0 is none.

const (
	// longestList trades the time to walk a list for that of probing the table. It was set by trial.
	longestList = 6
	// firstSlots is the size of a new hash table, which doubles whenever it is half full.
	firstSlots = 256
)

func (n *node) equals(other *node) bool {
	return n.args == other.args && n.op == other.op && n.kind == other.kind
}

// intern returns the node that equals n, adding it if there is none.
func (g *Graph) intern(n node) Ref {
	if n.kind != Operation {
		return g.internByHash(&n)
	}
	youngest := g.node(max(n.args[0], n.args[1], n.args[2]))
	for link := youngest.firstUser; link != 0; link = g.node(link - 1).nextUser {
		if g.node(link - 1).equals(&n) {
			return g.reuse(link-1, n.stage)
		}
	}
	if youngest.users == longestList {
		return g.internByHash(&n)
	}
	n.nextUser = youngest.firstUser
	added := g.add(&n)
	youngest.firstUser = added.id + 1
	youngest.users++
	return added
}

// reuse returns a node that is asked for again, and brings an operation forward to the earlier of the two stages. A
// path is built to its end before the contract reads it, so a step may have been the first to ask for something of the
// date before. Left in that step's stage, it would hold back all that the date makes of it until after the step's draws.
func (g *Graph) reuse(id, stage int32) Ref {
	if n := g.node(id); n.kind == Operation && stage < n.stage {
		n.stage = stage
	}
	return Ref{g: g, id: id}
}

func (g *Graph) internByHash(n *node) Ref {
	slot := g.slot(n)
	if *slot != 0 {
		return g.reuse(*slot-1, n.stage)
	}
	added := g.add(n)
	*slot = added.id + 1
	g.hashed++
	if 2*g.hashed > len(g.slots) {
		g.doubleSlots()
	}
	return added
}

func (g *Graph) doubleSlots() {
	old := g.slots
	g.slots = make([]int32, 2*len(old))
	for _, link := range old {
		if link != 0 {
			*g.slot(g.node(link - 1)) = link
		}
	}
}

// slot finds by linear probing the slot that has n, or else the empty one where it belongs. The hash multiplies by two
// of SplitMix64's constants.
func (g *Graph) slot(n *node) *int32 {
	h := (uint64(uint32(n.args[0]))<<32 | uint64(uint32(n.args[1]))) * 0x9e3779b97f4a7c15
	h = (h ^ h>>29 ^ uint64(uint32(n.args[2]))<<16 ^ uint64(n.kind)<<8 ^ uint64(n.op)) * 0xbf58476d1ce4e5b9
	for i := h >> 32; ; i++ {
		slot := &g.slots[i&uint64(len(g.slots)-1)]
		if *slot == 0 || g.node(*slot-1).equals(n) {
			return slot
		}
	}
}
