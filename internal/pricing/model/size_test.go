package model_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/registry"
)

// countedSteps is a process of independent walks that counts its steps.
type countedSteps struct {
	assets int
	steps  *int
}

func (p countedSteps) Drivers() int { return p.assets }

func (p countedSteps) Start() registry.State {
	return registry.State{Prices: make([]registry.Vec, p.assets)}
}

func (p countedSteps) Step(state registry.State, step registry.Step) (next registry.State) {
	*p.steps++
	for a, price := range state.Prices {
		next.Prices = append(next.Prices, price.Add(step.Normals[a]))
	}
	return next
}

// Two assets on 33,000 dates have 66,000 prices, which is past the limit only if all are held to the end.
func TestAContractThatHoldsTooManyPricesIsRefusedBeforeItsPathIsBuilt(t *testing.T) {
	for payoff, refused := range map[string]bool{
		"mean(abs(A[dates] / 2 - A)) + mean(abs(B[dates] - B))": true,
		"abs(mean(A[dates]) - A) + mean(abs(B[dates] - B))":     false,
	} {
		steps, reg := 0, mcdsl.NewRegistry()
		walks := func(_ registry.Config, market registry.Market) (registry.Process, error) {
			return countedSteps{assets: len(market.Assets), steps: &steps}, nil
		}
		if err := reg.AddProcess(registry.ProcessPlugin{Name: "walks", Doc: "independent walks", New: walks}); err != nil {
			t.Fatal(err)
		}
		spec := testkit.Spec(t, testkit.Base, "market.assets={A: {spot: 1}, B: {spot: 1}}", "process={type: walks}",
			fmt.Sprintf("product={maturity: 100, schedules: {dates: {count: 33000}}, payoff: '%s'}", payoff),
			"simulation.paths=256", "reducers=none")
		_, err := mcdsl.Price(t.Context(), reg, spec, mcdsl.WithThreads(1))
		switch {
		case !refused && err != nil:
			t.Errorf("%s: %v", payoff, err)
		case refused && (err == nil || !strings.Contains(err.Error(), "values at once") || steps > 10):
			t.Errorf("%s gave %v after %d steps", payoff, err, steps)
		}
	}
}
