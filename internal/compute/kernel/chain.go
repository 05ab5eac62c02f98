package kernel

import (
	"sync"
	"unsafe"
)

// These bound a chain. They fit a whole branch of Heston's QE step, and a chain's offsets in half a cache line.
const (
	MostLinks    = 6
	MostOperands = 7
)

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

// Offsets locates a chain's result in a memory, and then its operands: the first link's, and the others of each further link.
type Offsets [1 + MostOperands]int32

type chainFunc func(memory *float64, offsets *int32, n int)

func atOffset(memory *float64, offsets *int32, k int) *float64 {
	return at(memory, int((*Offsets)(unsafe.Pointer(offsets))[k]))
}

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

// Chain computes n elements of a chain at once, with the bits of its operations one by one. It checks no bounds.
func (s *Set) Chain(id ChainID, memory *float64, offsets *Offsets, n int) {
	s.chains[id](memory, &offsets[0], n)
}
