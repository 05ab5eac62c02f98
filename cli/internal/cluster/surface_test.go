package cluster

import (
	"fmt"
	"sync"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/specs"
)

func TestAChainAndItsChangedQuotesReachTheWorkers(t *testing.T) {
	s := newSite(t)
	s.worker(mcdsl.NewRegistry())
	trades := make([]*mcdsl.Spec, 4)
	for i := range trades {
		quote := fmt.Sprintf("market.assets.S.surface.Fri Dec 15 2028.5250.00=20.0%d%%", i)
		settings := testkit.Sets(quote, "reducers=none", "simulation.paths=1000", "process.type=gbm")
		var err error
		if trades[i], err = mcdsl.Load("chain-autocall.yaml", append(settings, dsl.WithFS(specs.FS()))...); err != nil {
			t.Fatal(err)
		}
	}
	s.requireBothWays(trades[0])
	price := s.client(mcdsl.NewRegistry()).Pricer(engine.Options{})
	outcomes := make([]outcome, len(trades))
	var all sync.WaitGroup
	for i, trade := range trades {
		all.Go(func() { outcomes[i].priced, outcomes[i].err = price(t.Context(), trade) })
	}
	all.Wait()
	for i, trade := range trades {
		s.requireLocalBits(trade, outcomes[i])
	}
	if outcomes[0].priced.Price == outcomes[1].priced.Price {
		t.Error("the quote made no difference")
	}
}
