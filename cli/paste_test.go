package cli

import (
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli/internal/report"
	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/result"
)

func TestPastedParametersGiveTheSameFit(t *testing.T) {
	const asset = "{spot: 100, surface: {strikes: [85, 100, 115], vols: {3m: [25%, 19.5%, 16%], 1y: [23%, 19.5%, 16.5%]}}}"
	fit := func(text string) *result.Fit {
		fitted, err := mcdsl.Fit(t.Context(), mcdsl.NewRegistry(), testkit.Spec(t, text))
		if err != nil {
			t.Fatal(err)
		}
		return fitted
	}
	for _, assets := range []string{"S: " + asset, "S: " + asset + ", B: " + strings.Replace(asset, "100", "102", 1)} {
		spec := "market: {rate: 3%, assets: {" + assets + "}}\nproduct: {maturity: 1, payoff: S}\nprocess:\n  type: heston\n  kappa: 1.5\n"
		first := fit(spec)
		_, parameters, found := strings.Cut(report.Fit(first, false), "add them to process:\n")
		if !found || strings.Count(parameters, "\n") != 4 {
			t.Fatalf("want the four that were fitted, and got %q", parameters)
		}
		second := fit(spec + parameters)
		for name, want := range first.Calibration {
			got := second.Calibration[name]
			if got.Parameters != nil || len(got.ByQuote) != 6 {
				t.Fatalf("%s: %+v", name, got)
			}
			for i, quote := range got.ByQuote {
				testkit.Near(t, name+" "+quote.Label, quote.ModelVol, 0, want.ByQuote[i].ModelVol, 1e-5)
			}
		}
	}
}
