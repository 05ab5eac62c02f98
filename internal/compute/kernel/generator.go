package kernel

import (
	"math"
	"math/bits"
	"math/rand/v2"
)

// Streams is how many generators run side by side.
const Streams = 16

// NormalCost is the cost of one normal draw.
const NormalCost = 7

// Generator is the state of a source of random numbers.
type Generator struct {
	// words holds one xoshiro256+ generator per stream.
	words [4 * Streams]uint64
	// rare makes the normals that are not from the ziggurat's layers, and untilRare counts the draws before the next.
	rare      rand.PCG
	untilRare int
	_         [5]uint64 // The size is a whole number of cache lines, so that Go allocates it on the boundary of one.
}

// Seed starts the generator on the stream of a key.
func (g *Generator) Seed(key uint64) {
	g.rare.Seed(wyrand(key, len(g.words)), wyrand(key, len(g.words)+1))
	g.untilRare = g.gap()
	for i := range g.words {
		g.words[i] = wyrand(key, i)
	}
}

// wyrand is one word of a key's stream under Wang Yi's generator, which takes one long multiplication a word.
func wyrand(key uint64, index int) uint64 {
	state := key + uint64(index+1)*0xa0761d6478bd642f
	high, low := bits.Mul64(state, state^0xe7037ed1a0b428db)
	return high ^ low
}

// Uniforms fills dst with numbers strictly between 0 and 1.
func (s *Set) Uniforms(dst []float64, g *Generator) {
	s.uniform(&dst[0], nil, asFloat(&g.words[0]), nil, whole(dst))
}

// Normals fills dst with independent standard normals. The kernels draw all of them from the layers of the [ziggurat],
// and then each is replaced, with the chance of the remainder, by a draw from that.
func (s *Set) Normals(dst []float64, g *Generator) {
	z := standardZiggurat()
	s.layerWords(&dst[0], nil, asFloat(&g.words[0]), nil, whole(dst))
	s.layerPoints(&dst[0], nil, &dst[0], &z.scales[0], len(dst))
	for g.untilRare < len(dst) {
		rare := g.untilRare
		g.untilRare += 1 + g.gap()
		dst[rare] = z.remainder(g)
	}
	g.untilRare -= len(dst)
}

// gapScale turns the logarithm of a uniform into a geometric number of draws.
var gapScale = 1 / math.Log1p(-remainderChance)

// gap draws how many normals in a row come from the layers.
func (g *Generator) gap() int { return int(math.Log(g.openUnit()) * gapScale) }

// openUnit draws one number strictly between 0 and 1.
func (g *Generator) openUnit() float64 {
	return (float64(int64(g.rare.Uint64()>>12)) + 0.5) / (1 << 52)
}
