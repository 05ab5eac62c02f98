package market_test

import (
	"testing"

	"github.com/mcdsl/mcdsl/internal/market"
)

func TestAnInputHasItsKeyInAResultAndItsPathInASpec(t *testing.T) {
	for _, c := range []struct {
		input       market.Input
		label, path string
	}{
		{market.Input{Kind: market.Spot, Name: "S"}, "S", "market.assets.S.spot"},
		{market.Input{Kind: market.Rate}, "", "market.rate"},
		{market.Input{Kind: market.Time}, "", "market.date"},
		{market.Input{Kind: market.Param, Name: "kappa"}, "kappa", "params.kappa"},
		{market.Input{Kind: market.Correlation, Setting: "correlation"}, "all", "process.correlation"},
	} {
		if c.input.Label() != c.label || c.input.Path() != c.path {
			t.Errorf("%+v is %q at %q, want %q at %q", c.input, c.input.Label(), c.input.Path(), c.label, c.path)
		}
	}
}
