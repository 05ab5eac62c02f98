package scenario_test

import (
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/testkit"
)

// BenchmarkReprice sets a price from a prepared spec beside one from nothing, on few paths, so that set-up shows.
func BenchmarkReprice(b *testing.B) {
	cases := []struct {
		name, file, path string
		from             float64
		sets             []string
	}{
		{"european", "european-call", "params.K", 100, nil},
		{"asian", "asian-arithmetic", "params.K", 100, []string{"product.schedules.fixings={count: 365}"}},
		{"autocall", "chain-autocall", "params.coupon", 4, nil},
		{"american", "american-put", "params.K", 100, nil},
		{"phoenix", "phoenix-worst-of", "market.rate", 0.03, nil},
		{"heston", "heston-call", "market.rate", 0.03, nil},
	}
	for _, c := range cases {
		spec, err := mcdsl.Load("../../../specs/"+c.file+".yaml", testkit.Sets(append(c.sets, "simulation.paths=4096")...)...)
		if err != nil {
			b.Fatal(err)
		}
		moved := func(i int) dsl.Setting { return dsl.Set(c.path, dsl.Number(c.from*(1+float64(i%100)/1000))) }
		b.Run(c.name+"/afresh", func(b *testing.B) {
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				changed, err := spec.With(moved(i))
				if err == nil {
					_, err = mcdsl.Price(b.Context(), plugins, changed, mcdsl.WithThreads(1))
				}
				if err != nil {
					b.Fatal(err)
				}
			}
		})
		b.Run(c.name+"/prepared", func(b *testing.B) {
			prepared, err := mcdsl.Prepare(b.Context(), plugins, spec, mcdsl.WithThreads(1))
			if err != nil {
				b.Fatal(err)
			}
			b.ReportAllocs()
			compiled := compilationsOf(func() {
				for i := 0; b.Loop(); i++ {
					if _, err := prepared.Price(b.Context(), moved(i)); err != nil {
						b.Fatal(err)
					}
				}
			})
			b.ReportMetric(float64(compiled)/float64(b.N), "compilations/op")
		})
	}
}
