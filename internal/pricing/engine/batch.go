package engine

import (
	"iter"
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// buckets is how many independent parts every run is dealt into, by group number. The same bucket of two
// trades shares its random numbers, which is how a book finds the error of its total.
const buckets = 64

// Batch is consecutive groups of blocks. A group's random numbers depend only on the seed, the purpose and
// its number. A batch is cut into chunks in a way that depends on nothing but the batch.
type Batch struct {
	Purpose       random.Purpose
	First, Groups int // First is a multiple of buckets
	Blocks        int // in a group
	LastLanes     int // that count, in the last block
	PerChunk      int // groups
}

// Chunks is how many chunks the batch has.
func (b Batch) Chunks() int {
	perRound := buckets * b.PerChunk
	return b.Groups/perRound*buckets + min(b.Groups%perRound, buckets)
}

// groupsOf lists a chunk's groups, which all lie in one bucket.
func (b Batch) groupsOf(chunk int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for j := range b.PerChunk {
			if g := (chunk/buckets*b.PerChunk+j)*buckets + chunk%buckets; g >= b.Groups || !yield(b.First+g) {
				return
			}
		}
	}
}

func (b Batch) lanes() int { return (b.Groups*b.Blocks-1)*vm.Block + b.LastLanes }

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// batch covers at least so many lanes, and exactly so many unless a sampler needs whole groups.
func (ms *measure) batch(purpose random.Purpose, lanes int) Batch {
	blocks := ceilDiv(lanes, vm.Block)
	b := Batch{Purpose: purpose, Groups: blocks, Blocks: 1, LastLanes: lanes - (blocks-1)*vm.Block}
	if s := ms.estimator.sampler; s != nil {
		defer model.Blame(s.culprit())
		size, fewest := s.role.Groups(blocks)
		b.Blocks, b.Groups, b.LastLanes = size, max(ceilDiv(blocks, size), fewest, 2), vm.Block
	}
	const chunkCost = 1 << 18 // some milliseconds' work for each lane of a block
	b.PerChunk = max(min(chunkCost/(b.Blocks*(ms.program.Cost()+32)), ceilDiv(b.Groups, buckets)), 1)
	return b
}

// Chunk is the statistics of some groups.
type Chunk struct {
	Bucket int
	// Lanes takes each lane as an observation, and Groups, if there is a sampler, each group's means.
	Lanes, Groups stats.Moments
	Peak          []float64 // the most that any one block adds to each value's spread
	Sums          []float64
	// Broken is set if a value was NaN or infinite, first in this group.
	Broken      bool
	BrokenGroup int
}

// tally is the chunks merged so far.
type tally struct {
	Chunk
	byBucket [buckets]stats.Moments
	squares  [buckets]float64 // of the first tracked value
}

func (c *Chunk) merge(other Chunk) {
	c.Lanes.Merge(other.Lanes)
	c.Groups.Merge(other.Groups)
	if c.Peak == nil {
		c.Peak, c.Sums = make([]float64, len(other.Peak)), make([]float64, len(other.Sums))
	}
	for i, peak := range other.Peak {
		c.Peak[i] = max(c.Peak[i], peak)
	}
	for i, sum := range other.Sums {
		c.Sums[i] += sum
	}
}

func (t *tally) add(c Chunk) {
	t.merge(c)
	t.byBucket[c.Bucket].Merge(stats.Moments{N: c.Lanes.N, Mean: c.Lanes.Mean})
	if len(c.Lanes.Spread) > 0 {
		t.squares[c.Bucket] += c.Lanes.Squares(0)
	}
}

// effectiveUnits is how many normal samples would know their variance as well as this run knows its own
// (Satterthwaite, 1946). A strong control can leave only rare, large errors, and then that is very few.
func (t *tally) effectiveUnits() float64 {
	var total, scatter float64
	for _, squares := range t.squares {
		total += squares
	}
	if total == 0 {
		return t.units().N
	}
	for b, squares := range t.squares {
		miss := squares/total - t.byBucket[b].N/t.Lanes.N
		scatter += miss * miss
	}
	if t.Groups.N > 0 { // having only so many groups adds to the doubt
		scatter += 2 / (t.Groups.N - 1)
	}
	return min(1+2/scatter, t.Lanes.N)
}

// units is the observations that are independent of each other.
func (c *Chunk) units() *stats.Moments {
	if c.Groups.N > 0 {
		return &c.Groups
	}
	return &c.Lanes
}

// restsOnFew reports whether one block among many holds most of a value's spread.
func (c *Chunk) restsOnFew(i int) bool {
	return c.Lanes.N >= 8*vm.Block && c.Peak[i] > 0.5*c.Lanes.Squares(i)
}

// Shares splits an estimate's error among the buckets, so that their squares add up to its variance.
// Errors of estimates from the same seed add share by share.
type Shares [buckets]float64

// Add adds a multiple of another estimate's error.
func (s *Shares) Add(other *Shares, times float64) {
	for b, share := range other {
		s[b] += times * share
	}
}

// StdErr is the size of the error.
func (s *Shares) StdErr() (size float64) {
	for _, share := range s {
		size = math.Hypot(size, share)
	}
	return size
}

// shares is for a weighted sum of the tracked values, whose standard error is known.
func (t *tally) shares(weights []float64, stdErr float64) *Shares {
	s := new(Shares)
	for b, bucket := range t.byBucket {
		for i := 0; i < len(weights) && bucket.N > 0; i++ {
			s[b] += weights[i] * bucket.N * (bucket.Mean[i] - t.Lanes.Mean[i])
		}
	}
	size := s.StdErr()
	if size == 0 { // a single block: nothing shows how it moves with others, so assume that it does
		s[0], size = 1, 1
	}
	for b := range s {
		s[b] *= stdErr / size
	}
	return s
}
