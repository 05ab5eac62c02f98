package kernel

import (
	"slices"
	"testing"
)

func TestPackingKeepsTheChosenInOrderAndUnpackingPutsThemBack(t *testing.T) {
	const n, fence = 4 * Granule, 7.0
	for seed := range uint64(60) {
		x, where := samples(2*seed, n), samples(2*seed+1, n)
		if seed < 2 { // none, and all
			where = slices.Repeat([]float64{float64(seed)}, n)
		}
		var chosen []float64
		restored := make([]float64, n)
		for i := range x {
			if where[i] > 0 {
				chosen, restored[i] = append(chosen, x[i]), x[i]
			}
		}
		for _, set := range Available() {
			packed, unpacked := slices.Repeat([]float64{fence}, n+1), slices.Repeat([]float64{fence}, n+1)
			count := set.Pack(packed, x, where)
			set.Unpack(unpacked, packed, where)
			if !slices.EqualFunc(packed[:count], chosen, sameBits) || !slices.EqualFunc(unpacked[:n], restored, sameBits) {
				t.Fatalf("%s, seed %d: packed %v, unpacked %v", set.name, seed, packed[:count], unpacked)
			}
			if packed[n] != fence || unpacked[n] != fence {
				t.Fatalf("%s, seed %d: it wrote past the end", set.name, seed)
			}
		}
	}
}
