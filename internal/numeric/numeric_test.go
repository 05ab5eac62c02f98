package numeric_test

import (
	"math"
	"testing"

	"github.com/mcdsl/mcdsl/internal/numeric"
)

func TestOnlyNumbersAreFinite(t *testing.T) {
	for _, x := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
		if numeric.IsFinite(x) {
			t.Errorf("%g is taken for finite", x)
		}
	}
	if !numeric.IsFinite(-math.MaxFloat64) {
		t.Error("the least number is taken for infinite")
	}
}

func TestCeilDivRoundsOnlyARemainderUp(t *testing.T) {
	for a, want := range []int{0, 1, 1, 1, 2} {
		if got := numeric.CeilDiv(a, 3); got != want {
			t.Errorf("%d/3 gave %d", a, got)
		}
	}
}

func TestBisectKeepsTheRootInItsBracket(t *testing.T) {
	below, above := numeric.Bisect(func(x float64) float64 { return x*x - 2 }, 1, 2, 30)
	if below > math.Sqrt2 || above < math.Sqrt2 || above-below != 1.0/(1<<30) {
		t.Errorf("the bracket is from %v to %v", below, above)
	}
}
