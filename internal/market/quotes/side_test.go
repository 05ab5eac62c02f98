package quotes

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl/internal/testkit/property"
)

func TestImpliedVolInvertsBlack(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		years, vol := rapid.Float64Range(0.001, 10).Draw(t, "years"), rapid.Float64Range(0.005, 2).Draw(t, "vol")
		strike := 100 * math.Exp(rapid.Float64Range(-7, 7).Draw(t, "deviations")*vol*math.Sqrt(years))
		side := call
		if strike < 100 {
			side = put
		}
		if got := side.impliedVol(side.black(100, strike, vol*vol*years), 100, strike, years); math.Abs(got/vol-1) > 1e-8 {
			t.Fatalf("got %g", got)
		}
	})
}
