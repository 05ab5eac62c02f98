package registry_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/risk"
	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/registry"
)

func ExampleMixer() {
	mixer := registry.NewMixer([][]float64{{1}, {0.6, 0.8}})
	shocks := mixer.Mix([]registry.Vec{registry.Const(1), registry.Const(-2)})
	for row := range 2 {
		shock, _ := shocks.Row(row).Constant()
		fmt.Printf("%.1f\n", shock)
	}
	// Output:
	// 1.0
	// -1.0
}

func triangle(n int, weight func(row, k int) float64) (rows [][]float64) {
	for row := range n {
		rows = append(rows, make([]float64, row+1))
		for k := range rows[row] {
			rows[row][k] = weight(row, k)
		}
	}
	return rows
}

func TestAMixerTakesTheKernelOnlyWhereItIsSafeAndQuicker(t *testing.T) {
	const n = 40
	full := triangle(n, func(row, k int) float64 { return 1 / float64(2+row+k) })
	repeating := triangle(n, func(_, k int) float64 { return 1 / float64(2+k) })
	for name, c := range map[string]struct {
		rows  [][]float64
		leaf  graph.Kind
		tiled bool
	}{
		"a full matrix":       {full, graph.Normal, true},
		"rows that repeat":    {repeating, graph.Normal, false},
		"a function's inputs": {full, graph.Input, false},
	} {
		g, shocks := graph.New(), make([]registry.Vec, n)
		for k := range shocks {
			shocks[k] = registry.Vec(g.Fresh(c.leaf, 0))
		}
		last := graph.Ref(registry.NewMixer(c.rows).Mix(shocks).Row(n - 1))
		if tiled := last.Op() == kernel.Mix; tiled != c.tiled {
			t.Errorf("%s: tiled is %v", name, tiled)
		}
	}
}

// The geometric mean of lognormal prices is lognormal, so Black's formula prices options on it (Kemna and Vorst, 1990).
func TestAFullMatrixGivesAGeometricBasketsPriceAndGreeks(t *testing.T) {
	const n = 8
	var assets, rows []string
	total := 0.0 // This is the sum of all correlations.
	for a := range n {
		assets = append(assets, fmt.Sprintf("A%d: {spot: 100, yield: 2%%}", a))
		var row []string
		for b := range n {
			rho := math.Pow(0.5, math.Abs(float64(a-b)))
			row = append(row, fmt.Sprint(rho))
			total += rho
		}
		rows = append(rows, "["+strings.Join(row, ", ")+"]")
	}
	basket := func(sum float64) testkit.World {
		w := testkit.Standard
		w.Vol *= math.Sqrt(sum) / n
		w.Yield += (testkit.Standard.Vol*testkit.Standard.Vol - w.Vol*w.Vol) / 2
		return w
	}
	for payoff, price := range map[string]func(testkit.World) float64{
		"max(exp(mean(log(spots))) - K, 0)": func(w testkit.World) float64 { return w.Call(100) },
		"exp(mean(log(spots))) > K ? 1 : 0": func(w testkit.World) float64 { return w.Digital(100) },
	} {
		for _, reducers := range []string{"none", "sobol,importance"} {
			spec := testkit.Spec(t, testkit.Base, "market.assets={"+strings.Join(assets, ", ")+"}",
				"process.correlation=["+strings.Join(rows, ", ")+"]", "product.payoff="+payoff, "reducers="+reducers)
			r := testkit.Run(t, spec, mcdsl.WithGreeks())
			what := payoff + " under " + reducers
			testkit.Near(t, what, r.Price, r.StdErr, price(basket(total)), 1e-9)
			const h = 1e-4 // A correlation is in the sum twice.
			want := (price(basket(total+2*h)) - price(basket(total-2*h))) / (2 * h)
			pairs := 0
			for greek, got := range risk.Each(r.Greeks) {
				if strings.HasPrefix(greek.String(), "correlation") {
					testkit.Near(t, what+": "+greek.String(), got.Value, got.StdErr, want, 0.005)
					pairs++
				}
			}
			if pairs != n*(n-1)/2 {
				t.Errorf("%s has %d correlation Greeks", what, pairs)
			}
		}
	}
}
