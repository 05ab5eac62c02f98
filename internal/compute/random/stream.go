// Package random deals reproducible streams of numbers: what a stream yields depends only on its key.
package random

import "github.com/mcdsl/mcdsl/internal/compute/kernel"

// Key names a stream. Keys derived along different routes give independent streams.
type Key uint64

// goldenGamma and mix are SplitMix64 (Steele, Lea and Flood, 2014), with Stafford's mixer 13.
const goldenGamma = 0x9e3779b97f4a7c15

func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Purpose keeps the paths that fit something apart from the paths that it prices.
type Purpose uint64

// The purposes that paths are drawn for.
const (
	Pricing Purpose = iota
	Pilot
	Probe
	Training
	DualOuter
	DualInner
	Picture
	Bias
	Search
	Particles
)

// Root is the key of all streams for one seed and purpose.
func Root(seed uint64, purpose Purpose) Key {
	return Key(mix(seed + goldenGamma)).Child(int(purpose))
}

// Child is the key of k's index-th substream.
func (k Key) Child(index int) Key {
	return Key(mix(mix(uint64(k)+goldenGamma) ^ (uint64(index)+1)*goldenGamma))
}

// Word is the index-th random word of k.
func (k Key) Word(index int) uint64 { return mix(uint64(k) + uint64(index+1)*goldenGamma) }

// Seed starts g on k's stream.
func (k Key) Seed(g *kernel.Generator) { g.Seed(uint64(k)) }
