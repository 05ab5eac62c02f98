package processes_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/testkit"
)

// Each fit has a registry of its own, or it would come from the cache. The surface has 8 expiries of 13 strikes.
func BenchmarkFit(b *testing.B) {
	var rows []string
	for _, years := range []float64{0.04, 0.1, 0.2, 0.5, 0.75, 1, 2, 3} {
		var vols []string
		for k := range 13 {
			x := math.Log(0.76+0.04*float64(k)) / math.Pow(years, 0.35)
			vols = append(vols, fmt.Sprint(0.2-0.12*x+0.1*math.Hypot(x, 0.3)))
		}
		rows = append(rows, fmt.Sprintf("%g: [%s]", years, strings.Join(vols, ", ")))
	}
	surface := "market.assets.S.surface={strikes: [76, 80, 84, 88, 92, 96, 100, 104, 108, 112, 116, 120, 124], vols: {" + strings.Join(rows, ", ") + "}}"
	for _, process := range []string{"heston", "slv"} {
		spec := testkit.Spec(b, testkit.Base, surface, "process={type: "+process+"}")
		b.Run(process, func(b *testing.B) {
			for b.Loop() {
				if _, err := mcdsl.Fit(b.Context(), mcdsl.NewRegistry(), spec); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
