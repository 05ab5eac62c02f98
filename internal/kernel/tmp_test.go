package kernel

import (
	"fmt"
	"testing"
)

func BenchmarkTmp(b *testing.B) {
	for _, s := range Available()[:2] {
		mem := make([]float64, 1<<16)
		g := new(Generator)
		for i := range g {
			g[i] = uint64(i+1) * 0x9e3779b97f4a7c15
		}
		for _, n := range []int{256, 512, 2048} {
			b.Run(fmt.Sprint(s.name, "/", n), func(b *testing.B) {
				for range b.N / (n / 256) {
					s.Normals(mem[:n], g)
				}
			})
		}
	}
}
