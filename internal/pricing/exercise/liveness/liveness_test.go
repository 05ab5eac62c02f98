package liveness_test

import (
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/liveness"
	"github.com/mcdsl/mcdsl/internal/testkit"
)

func TestTheStateIsWhatLaterDatesRead(t *testing.T) {
	type counts struct {
		carried, flags, perAsset int
		peaks                    bool
	}
	for payoff, want := range map[string]counts{
		"max(K - S, 0)":                          {},
		"min(max(S - K, 0), 20)":                 {peaks: true},
		"max(mean(S[dates]) - K, 0)":             {carried: 1},
		"min(S[dates]) < 80 ? max(K - S, 0) : 0": {flags: 1, peaks: true},
		"max(max(S, B) - K, 0)":                  {perAsset: 2},
	} {
		spec := testkit.Spec(t, testkit.Base, "product.payoff="+payoff, "product.exercise={dates: dates}",
			"market.assets={S: {spot: 100}, B: {spot: 100}}", "process.correlation=0")
		plan, err := engine.Open(mcdsl.NewRegistry(), spec, engine.Options{})
		if err != nil {
			t.Fatal(err)
		}
		state := liveness.ByDate(plan.Model)[1]
		if got := (counts{len(state.Carried), len(state.Flags), len(state.PerAsset), state.Peaks}); got != want {
			t.Errorf("%s has %+v on its second date, want %+v", payoff, got, want)
		}
	}
}
