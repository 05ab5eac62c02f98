package cluster

import (
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/testkit"
)

func TestRandomRatesAndTheirFitReachTheWorkers(t *testing.T) {
	s := newSite(t)
	s.worker(mcdsl.NewRegistry())
	s.requireBothWays(testkit.Spec(t, testkit.Base, "simulation.paths=2000", "product.maturity=3m", "process={type: local_vol}",
		"market.assets.S.surface={strikes: [100], vols: {3m: [25%]}}", "rates={type: hull_white, reversion: 3%, vol: 1%}"))
}
