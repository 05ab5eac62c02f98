package risk_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	. "github.com/mcdsl/mcdsl/internal/testkit"
)

// denseSurface has fewer knots than twice its quotes, so that its risk is found through the knots.
func denseSurface(asset string, level float64) string {
	row := func(skew float64) string {
		var vols []string
		for k := range 9 {
			x := math.Log(0.8 + 0.05*float64(k))
			vols = append(vols, fmt.Sprintf("%.6f", level-skew*x+0.2*x*x))
		}
		return "[" + strings.Join(vols, ", ") + "]"
	}
	const form = "market.assets.%s={spot: 100, surface: {strikes: [80, 85, 90, 95, 100, 105, 110, 115, 120], " +
		"vols: {3m: %s, 6m: %s, 1y: %s, 2y: %s}}}"
	return fmt.Sprintf(form, asset, row(0.25), row(0.2), row(0.15), row(0.1))
}

// On one grid and one set of paths, a smooth price's derivative is its difference under --set, but for the refit.
func TestRiskThroughKnotsIsWhatSetShows(t *testing.T) {
	const by = 2e-5
	fixed := []string{"simulation={paths: 8192, steps: 10}", "product.schedules={}", "product.maturity=9m", "reducers=none"}
	for name, settings := range map[string][]string{
		"one surface":  {"process={type: local_vol}", "product.payoff=log(1 + (S / 100)^8)"},
		"two surfaces": {"process={type: local_vol, correlation: 0.4}", denseSurface("U", 0.3), "product.payoff=log(1 + (S * U / 1e4)^4)"},
		"gbm":          {"process={type: gbm}", "product.payoff=log(1 + (S / 100)^8)"},
	} {
		settings = append(append(settings, fixed...), denseSurface("S", 0.22))
		r := Run(t, Spec(t, Base, settings...), mcdsl.WithRisk())
		atTheMoney := r.Risk["market.assets.S.surface.vols.1y.4"].Value
		for _, quote := range []string{"3m.4", "6m.4", "1y.4", "2y.4"} {
			path := "market.assets.S.surface.vols." + quote
			priceAt := func(vol float64) float64 {
				return Run(t, Spec(t, Base, append(settings, fmt.Sprintf("%s=%v", path, vol))...)).Price
			}
			want := (priceAt(0.22+by) - priceAt(0.22-by)) / (2 * by)
			if got := r.Risk[path].Value; atTheMoney == 0 || math.Abs(got-want) > 0.02*math.Abs(atTheMoney) {
				t.Errorf("%s: the risk to %s is %.6g, and --set shows %.6g", name, quote, got, want)
			}
		}
		if late := r.Risk["market.assets.S.surface.vols.2y.4"]; late.Value != 0 {
			t.Errorf("%s: a quote beyond the product has the risk %+v", name, late)
		}
	}
}
