package merton_test

import (
	"math"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/examples/merton"
	"github.com/mcdsl/mcdsl/registry/registrytest"
)

func TestConformance(t *testing.T) { registrytest.Process(t, merton.Plugin()) }

// seriesPut is Merton's formula for the put in price: given the count of jumps, the price is lognormal.
func seriesPut(spot, intensity float64) (sum float64) {
	const rate, vol, jumpMean, jumpVol, strike = 0.05, 0.2, -0.1, 0.15, 100
	phi := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
	growth := math.Exp(jumpMean + jumpVol*jumpVol/2)
	chance := math.Exp(-intensity)
	for n := 0.0; n < 40; n++ {
		forward := spot * math.Exp(rate-intensity*(growth-1)) * math.Pow(growth, n)
		deviation := math.Sqrt(vol*vol + n*jumpVol*jumpVol)
		d := math.Log(strike/forward) / deviation
		sum += chance * math.Exp(-rate) * (strike*phi(d+deviation/2) - forward*phi(d-deviation/2))
		chance *= intensity / (n + 1)
	}
	return sum
}

func price(t *testing.T, setting dsl.Setting) *mcdsl.Result {
	t.Helper()
	reg := mcdsl.NewRegistry()
	if err := reg.AddProcess(merton.Plugin()); err != nil {
		t.Fatal(err)
	}
	spec, err := mcdsl.Parse([]byte(`
market: {rate: 5%, assets: {S: {spot: 100}}}
process: {type: merton, vol: 20%, intensity: 1, jump_mean: -10%, jump_vol: 15%}
product: {maturity: 1, schedules: {monthly: {every: 1m}}, payoff: 'max(100 - S, 0)'}`), setting)
	if err != nil {
		t.Fatal(err)
	}
	r, err := mcdsl.Price(t.Context(), reg, spec, mcdsl.WithGreeks())
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestPricesAndGreeksMatchTheSeries(t *testing.T) {
	for _, reducers := range []string{"none", "antithetic", "sobol", "control", "auto"} {
		r := price(t, dsl.Set("reducers", dsl.Text(reducers)))
		delta, vega := r.Greeks.Delta["S"], r.Greeks.Vega["intensity"]
		for what, c := range map[string][3]float64{
			"price":     {r.Price, r.StdErr, seriesPut(100, 1)},
			"delta":     {delta.Value, delta.StdErr + 5e-5, (seriesPut(100.01, 1) - seriesPut(99.99, 1)) / 0.02},
			"intensity": {vega.Value, vega.StdErr, (seriesPut(100, 1.001) - seriesPut(100, 0.999)) / 0.002},
		} {
			if !(math.Abs(c[0]-c[2]) < 4*c[1]) {
				t.Errorf("with %s, %s is %g ± %.2g, want %g", r.Method, what, c[0], c[1], c[2])
			}
		}
	}
}

func TestEarlyExerciseAddsValue(t *testing.T) {
	r := price(t, dsl.Set("product.exercise.dates", dsl.Text("monthly")))
	european := seriesPut(100, 1)
	if r.Price < european+0.2 || math.Abs(r.Exercise.European-european) > 4*r.Exercise.EuropeanStdErr {
		t.Errorf("the Bermudan is %g and its European %g; the series gives %g", r.Price, r.Exercise.European, european)
	}
}
