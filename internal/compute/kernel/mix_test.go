package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// scatteredTile has its vectors in no order, with one to spare that it must leave alone.
func scatteredTile(sources, n int) (tile *Tile, memory []float64) {
	r := rand.New(rand.NewPCG(uint64(sources), 0))
	places := r.Perm(sources + TileRows + 1)
	tile = &Tile{Weights: make([][TileRows]float64, sources)}
	for k := range sources {
		tile.Sources = append(tile.Sources, int32(places[k]*n))
	}
	for row := range TileRows {
		tile.Targets[row] = int32(places[sources+row] * n)
		for k := range sources {
			tile.Weights[k][row] = r.NormFloat64()
		}
	}
	memory = make([]float64, len(places)*n)
	for i := range memory {
		memory[i] = r.NormFloat64()
	}
	return tile, memory
}

func TestMixIsAChainOfMultiplyAddsInEverySet(t *testing.T) {
	for _, n := range []int{Granule, 4 * Granule} {
		for _, sources := range []int{1, 2, 7, 50} {
			tile, memory := scatteredTile(sources, n)
			want := slices.Clone(memory)
			for row, target := range tile.Targets {
				for i := range n {
					sum := 0.0
					for k, source := range tile.Sources {
						sum = math.FMA(memory[int(source)+i], tile.Weights[k][row], sum)
					}
					want[int(target)+i] = sum
				}
			}
			for _, set := range Available() {
				got := slices.Clone(memory)
				set.Mix(got, tile, n)
				if !slices.Equal(got, want) {
					t.Errorf("%s is wrong for %d sources of %d elements", set.name, sources, n)
				}
			}
		}
	}
}

func BenchmarkMix(b *testing.B) {
	const sources, n = 50, 4 * Granule
	tile, memory := scatteredTile(sources, n)
	for _, set := range Available() {
		b.Run(set.name, func(b *testing.B) {
			for b.Loop() {
				set.Mix(memory, tile, n)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*sources*TileRows*n), "ns/term")
		})
	}
}
