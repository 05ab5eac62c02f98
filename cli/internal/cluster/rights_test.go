package cluster

import (
	"testing"

	"github.com/mcdsl/mcdsl"
)

func TestWorkersFollowAPolicyForSeveralRights(t *testing.T) {
	s := newSite(t)
	s.worker(mcdsl.NewRegistry())
	s.requireBothWays(s.plainSpec("simulation.paths=4000", "product.state={side: 1}", "product.payoff=max(side * (S - K), 0)",
		"product.exercise=[{dates: [3m, 6m], set: {side: -1}}, {dates: [6m], by: issuer, when: S > K, value: 15}]",
		"product.outputs={put: side < 0}"))
}
