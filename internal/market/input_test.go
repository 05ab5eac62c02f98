package market_test

import (
	"testing"

	"github.com/mcdsl/mcdsl/internal/market"
)

func TestAnInputHasItsKeyInAResult(t *testing.T) {
	for input, label := range map[market.Input]string{
		{Kind: market.Spot, Name: "S"}:      "S",
		{Kind: market.Rate}:                 "",
		{Kind: market.Time}:                 "",
		{Kind: market.Param, Name: "kappa"}: "kappa",
		{Kind: market.Correlation}:          "all",
	} {
		if input.Label() != label {
			t.Errorf("%+v is %q, want %q", input, input.Label(), label)
		}
	}
}
