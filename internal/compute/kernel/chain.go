package kernel

import "sync"

// MostLinks and MostOperands bound a chain.
const MostLinks, MostOperands = 4, 5

// Link is one operation of a chain.
type Link struct {
	Op      Op
	Scalars uint8 // Bit k is set if operand k is one number.
	At      uint8 // This operand is the result of the link before, if there is one.
}

// Chain is some operations, of which each reads the result of the one before. Its unused links are zero.
type Chain [MostLinks]Link

// Len is the number of links.
func (c Chain) Len() (links int) {
	for links < MostLinks && c[links] != (Link{}) {
		links++
	}
	return links
}

// ChainFunc is a Func that gives the bits of several in a row. It takes the first link's operands, then the other
// operands of each further link.
type ChainFunc func(dst, x, y, z, v, w *float64, n int)

// ChainID numbers the chains that have a kernel.
type ChainID uint8

var chainIDs = sync.OnceValue(func() map[Chain]ChainID {
	ids := make(map[Chain]ChainID, len(chains))
	for id := range ChainID(len(chains)) {
		ids[chains[id]] = id
	}
	return ids
})

// ID reports whether a chain has a kernel. If it has, so have its first two or more links.
func (c Chain) ID() (id ChainID, exists bool) {
	id, exists = chainIDs()[c]
	return id, exists
}

// Chain undoes [Chain.ID].
func (id ChainID) Chain() Chain { return chains[id] }

// Chain returns the kernel that does all of a chain's operations at once.
func (s *Set) Chain(id ChainID) ChainFunc { return s.chains[id] }
