package mcdsl_test

import (
	"flag"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/testkit"
)

var coverageSeeds = flag.Int("seeds", 24, "seeds for each cell of TestCoverage; docs/accuracy.md uses 1000")

// combinations is each set of reducers that auto can pick, and the others that a user can name.
func combinations() []string {
	automatic := []string{"conditional", "sobol", "control", "importance", "antithetic"}
	all := []string{"none", "auto", "moment_matching", "stratified", "[{type: stratified, allocation: optimal}]", "importance,stratified"}
	for set := 1; set < 1<<len(automatic); set++ {
		var names []string
		for bit, name := range automatic {
			if set>>bit&1 == 1 {
				names = append(names, name)
			}
		}
		if joined := strings.Join(names, ","); !strings.Contains(joined, "sobol") || !strings.Contains(joined, "antithetic") {
			all = append(all, joined)
		}
	}
	return all
}

// TestCoverage counts how often the 95% interval holds the true price, and looks for bias over all the seeds
// together. With -v it prints a row for each set of reducers.
func TestCoverage(t *testing.T) {
	w, seeds := testkit.Standard, float64(*coverageSeeds)
	allowed := 4 * math.Sqrt(0.95*0.05/seeds)
	if seeds >= 1000 {
		allowed = 0.02
	}
	payoffs := []struct {
		text  string
		truth float64
	}{
		{"max(mean(S[dates]) - K, 0)", w.OnMeanOfThree(100, testkit.World.Call) / 3},
		{"mean(S[dates]) > K ? 1 : 0", w.OnMeanOfThree(100, testkit.World.Digital)},
		{"max(S - K, 0)", w.Call(100)},
		{"S > K ? 1 : 0", w.Digital(100)},
	}
	for _, reducers := range combinations() {
		t.Run(reducers, func(t *testing.T) {
			t.Parallel()
			row := "| " + reducers
			for _, payoff := range payoffs {
				spec := testkit.Spec(t, testkit.Base, "product.payoff="+payoff.text, "reducers="+reducers, "simulation.paths=32768")
				covered, bias, exact := cover(t, spec, payoff.truth)
				if exact {
					row += " | exact"
					continue
				}
				row += fmt.Sprintf(" | %.1f%% (%+.1f)", 100*covered, bias)
				if math.Abs(covered-0.95) > allowed+1e-9 || math.Abs(bias) > 4 {
					t.Errorf("%s: %.1f%% covered, and the mean is %.1f standard errors off", payoff.text, 100*covered, bias)
				}
			}
			t.Log(row + " |")
		})
	}
}

func cover(t *testing.T, spec *mcdsl.Spec, truth float64) (covered, bias float64, exact bool) {
	var miss, variance, worst float64
	for seed := range *coverageSeeds {
		seeded, err := spec.With(dsl.Set("simulation.seed", dsl.Number(float64(seed))))
		if err != nil {
			t.Fatal(err)
		}
		r := testkit.Run(t, seeded, mcdsl.WithThreads(1))
		if r.CI95[0] <= truth && truth <= r.CI95[1] {
			covered += 1 / float64(*coverageSeeds)
		}
		miss, variance, worst = miss+r.Price-truth, variance+r.StdErr*r.StdErr, max(worst, math.Abs(r.Price-truth))
	}
	return covered, miss / math.Sqrt(variance), worst < 1e-10*truth
}
