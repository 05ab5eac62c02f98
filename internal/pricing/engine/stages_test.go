package engine_test

import (
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	. "github.com/mcdsl/mcdsl/internal/testkit"
)

// A stage that never changes can be used again, and by several goroutines at once.
func TestAPlanPricesAlikeHoweverOftenItIsUsed(t *testing.T) {
	spec := Spec(t, Base, "product.exercise={dates: dates}", "product.payoff=max(K - S, 0)", "simulation.paths=16384")
	plan, err := engine.Open(mcdsl.NewRegistry(), spec, engine.Options{Greeks: true})
	if err != nil {
		t.Fatal(err)
	}
	var results [3]mcdsl.Result
	var running sync.WaitGroup
	for i := range results {
		running.Go(func() {
			run, err := plan.Price(t.Context())
			if err != nil {
				t.Error(err)
				return
			}
			results[i] = run.Priced.Result
			results[i].Seconds = 0
		})
	}
	running.Wait()
	if results[0].Price == 0 || !reflect.DeepEqual(results[0], results[1]) || !reflect.DeepEqual(results[0], results[2]) {
		t.Errorf("the results are %+v", results)
	}
}

func TestKnownEstimatesGiveTheSamePriceWithoutTraining(t *testing.T) {
	var phases []string
	options := engine.Options{Progress: func(p mcdsl.Progress) { phases = append(phases, p.Phase) }}
	plan, err := engine.Open(mcdsl.NewRegistry(), Spec(t, Base, "product.exercise={dates: dates}", Heston, "simulation.paths=16384"), options)
	if err != nil {
		t.Fatal(err)
	}
	first, err := plan.Price(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	phases = nil
	fitted, err := plan.Fit(t.Context(), first.Fitted.Estimates)
	if err != nil {
		t.Fatal(err)
	}
	second, err := fitted.Run(t.Context(), nil)
	if err != nil || second.Priced.Price != first.Priced.Price || slices.Contains(phases, "training") {
		t.Errorf("after %v the run is %+v, with the error %v", phases, second, err)
	}
}
