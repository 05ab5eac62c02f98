// Package sampling runs a compiled program on blocks of paths, here or on other machines, and merges the
// statistics in a fixed order. It knows nothing of contracts, and a result's bits depend on neither the
// number of threads nor the machine that did the work.
//
// A sample is one path together with its mirror images, if it has any. A block is [vm.Block] samples. A group
// is the blocks whose draws depend on each other, which is one block unless there is a sampler. A chunk is the
// groups that one thread runs at a time, and a batch is any number of consecutive groups.
package sampling

import (
	"iter"

	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
)

// Buckets is how many independent parts every run is dealt into, by group number. The same bucket of two
// trades shares its random numbers, which is how a book finds the error of its total.
const Buckets = 64

// Batch is consecutive groups. A group's random numbers depend only on the seed, the purpose and its number,
// and a batch is cut into chunks in a way that depends on nothing but the batch.
type Batch struct {
	Purpose random.Purpose
	// First is the number of the first group. It is a multiple of Buckets.
	First, Groups int
	// Blocks is the size of a group.
	Blocks int
	// LastSamples is how many samples of the last block count.
	LastSamples int
	// PerChunk is the most groups that a chunk has.
	PerChunk int
}

// Chunks is how many chunks the batch has.
func (b Batch) Chunks() int {
	perRound := Buckets * b.PerChunk
	return b.Groups/perRound*Buckets + min(b.Groups%perRound, Buckets)
}

// Samples is how many samples count.
func (b Batch) Samples() int { return (b.Groups*b.Blocks-1)*vm.Block + b.LastSamples }

// End is the number of the group after the last.
func (b Batch) End() int { return b.First + b.Groups }

// groupsOf lists a chunk's groups, which all lie in one bucket.
func (b Batch) groupsOf(chunk int) iter.Seq[int] {
	round, bucket := chunk/Buckets, chunk%Buckets
	return func(yield func(int) bool) {
		for j := range b.PerChunk {
			group := (round*b.PerChunk+j)*Buckets + bucket
			if group >= b.Groups || !yield(b.First+group) {
				return
			}
		}
	}
}
