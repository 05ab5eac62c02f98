package specs_test

import (
	"math"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/specs"
)

// Except where a formula is named, the prices and their sources are those of the same products in
// testdata/reference. Each has the relative tolerance that its reference or its method needs.
var prices = map[string][2]float64{
	"american-put": {8.5651, 1e-3}, "asian-arithmetic": {6.6833, 4e-5}, "asian-geometric": {6.39033, 1e-5}, "asian-seasoned": {2.33643, 3e-5},
	"barrier": {7.81018, 1e-5}, "basket": {7.1086, 1e-4}, "bermudan-max-call": {26.156, 3e-3}, "bermudan-put": {4.4778, 1e-3}, "callable-note": {98.826, 5e-4},
	"cliquet": {10.27, 1.2e-3}, "eight-paths": {4.66262, 0}, "european-call": {testkit.Standard.Call(100), 1e-10}, "european-put": {testkit.Standard.Put(100), 1e-10},
	"garch-call": {266.75, 2e-3}, "hedged-call": {3.82371, 1e-5}, "heston-bermudan": {0.517, 2e-3}, "heston-call": {5.8918, 1e-3}, "lookback": {19.29809, 1e-5},
	"phoenix-worst-of": {89.954, 4e-4}, "rainbow-max-call": {28.00577, 1e-5}, "range-accrual": {53.7875, 2e-4}, "swing": {40.98, 2e-3}, "tarf": {-192678, 1e-3},
	"chain-autocall": {chainAutocall(), 2e-4}, "fx-strangle": {fxStrangle(), 1e-3},
	"smile-put":      {smilePut(), 3e-3}, // The default steps may leave a few basis points of vol, and this is 3.
	"barrier-rebate": {testkit.Standard.DownAndOutCall(100, 90) + 5*testkit.Standard.OneTouch(90), 0},
	// Finite differences give this, and quadrature agrees in internal/spec/contract.
	"barrier-window": {2.04416, 3e-4},
	"himalaya":       {14.266, 3e-3},
	// The density of the paths that survive, carried from day to day on a grid, over QuantLib 1.29's NYSE days.
	"accumulator": {11.761, 1e-3},
	// These two surfaces are Heston's own, so slv must give the prices that the process heston gives.
	"cliquet-slv": {9.605, 5e-3}, "double-no-touch-slv": {43.45, 0.01},
	// Quadrature over the two indices gives this, with the quanto drift in closed form.
	"quanto-worst-of": {101.87989, 1e-6},
	// A simulation of 16 million paths in Brigo and Mercurio's form of the model gives this, to 0.008.
	"autocall-hull-white": {92.110, 2e-4},
	// Backward induction by quadrature on a grid of the short rate gives these two.
	"bermudan-swaption": {7.0912, 2e-3}, "callable-range-accrual": {100.050, 1e-4},
	// Closed forms, quadrature and a tree give these in internal/pricing/exercise.
	"chooser": {14.62572, 1e-4}, "compound": {6.73369, 1e-4}, "convertible": {117.337, 3e-4},
	// Each squared return has the mean σ²·dt + (drift·dt)².
	"variance-swap": {math.Exp(-0.05) * (625 + 1e4*0.00125*0.00125/252 - 576), 0},
	// The at-the-money vol of Hagan, Kumar, Lesniewski and Woodward (2002), which is itself an expansion.
	"sabr": {testkit.World{Spot: 100, Years: 1, Vol: 0.2 * (1 + 0.25*0.04/24 - 0.3*0.5*0.4*0.2/4 + (2-3*0.09)*0.16/24)}.Call(100), 2e-3},
}

func TestEveryExampleHasItsReferencePrice(t *testing.T) {
	for _, name := range specs.Names() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			spec, err := mcdsl.Load(name+".yaml", dsl.WithFS(specs.FS()))
			if err != nil {
				t.Fatal(err)
			}
			r, want := testkit.Run(t, spec), prices[name]
			if testkit.Near(t, "price", r.Price, r.StdErr, want[0], want[1]); len(r.Warnings) > 0 || r.Name == "" {
				t.Errorf("the name is %q, and the warnings %q", r.Name, r.Warnings)
			}
		})
	}
}

// The values are from the same grid as the accumulator's price.
func TestTheAccumulatorsOutputs(t *testing.T) {
	spec, err := mcdsl.Load("accumulator.yaml", append(testkit.Sets("simulation.paths=32768"), dsl.WithFS(specs.FS()))...)
	if err != nil {
		t.Fatal(err)
	}
	outputs := testkit.Run(t, spec).Outputs
	for name, want := range map[string]float64{"shares": 68.43, "knocked_out": 0.73745, "life": 0.216} {
		testkit.Near(t, name, outputs[name].Value, outputs[name].StdErr, want, 1e-4)
	}
}
