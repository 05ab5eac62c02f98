package processes_test

import (
	"testing"

	. "github.com/mcdsl/mcdsl/internal/testkit"
)

// Without rates the price is a martingale, so a call is never exercised but to save it from the barrier. It is then a
// knock-out with a rebate, on a lognormal price whose strike and barrier are displaced.
func TestLocalVolExercisesBeforeAHit(t *testing.T) {
	const strike, barrier = 100 + displacement, 110 + displacement
	w := World{Spot: 100 + displacement, Vol: displacedVol, Years: 0.25}
	call := func(price float64) float64 { return max(price-strike, 0) }
	want := w.ExpectUntouched(barrier, call) + call(barrier)*w.OneTouch(barrier)
	r := Price(t, displaced("simulation.paths=4096", "reducers=none", "product={maturity: 0.25, exercise: american, "+
		"payoff: 'max(S - 100, 0)', events: [{dates: continuous, when: S >= 110, stop: true}]}")...)
	Near(t, "the call", r.Price, r.StdErr, want, 0.005)
}
