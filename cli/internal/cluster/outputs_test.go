package cluster

import (
	"testing"

	"github.com/mcdsl/mcdsl"
)

func TestWorkersMeasureOutputsOnTheSameCalendar(t *testing.T) {
	s := newSite(t)
	s.worker(mcdsl.NewRegistry())
	spec := s.plainSpec("market.date=2026-12-18", "product.calendar=[tokyo, nyse]", "simulation.paths=4000",
		"product.schedules.dates={every: 60bd}", "product.payoff=max(K - S, 0)", "product.exercise={dates: dates}",
		"product.outputs={life: t, low: 'min(S[continuous])'}")
	s.requireBothWays(spec)
	if got := <-s.start(spec); got.err != nil || len(got.priced.Outputs) != 2 {
		t.Errorf("got %+v, %v", got.priced, got.err)
	}
}
