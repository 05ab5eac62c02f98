package registrytest

import (
	"fmt"
	"math"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/registry"
)

// A rate shows its faults only over years, and on a curve that is not flat.
const (
	ratesYears            = 5
	shortRate, longRate   = 0.02, 0.04
	shortYears, longYears = 2, 10
)

// onCurve is the price now of 1 paid between the curve's two pillars.
func onCurve(t float64) float64 {
	share := (t - shortYears) / (longYears - shortYears)
	return math.Exp(-(1-share)*shortRate*shortYears - share*longRate*longYears)
}

// Rates checks a model of the short rate with its Example options: that it is repeatable, that its discounts and its
// bonds reprice the curve, that any vol it claims for bonds is theirs, and that reducers and Greeks work with it.
func Rates(t testing.TB, plugin registry.RatesPlugin) {
	t.Helper()
	var rates registry.Rates
	build := plugin.New
	plugin.Name = underTest
	plugin.New = func(config registry.Config, market registry.Market) (registry.Rates, error) {
		made, err := build(config, market)
		if rates == nil { // The first call comes before any that may run at once.
			rates = made
		}
		return made, err
	}
	reg := mcdsl.NewRegistry()
	if err := reg.AddRates(plugin); err != nil {
		t.Fatal(err)
	}
	c := newChecker(t, reg, "type: gbm, vol: 20%}\nrates: {type: "+underTest+", "+plugin.Example)
	curve := dsl.Map(dsl.Set(fmt.Sprint(shortYears), dsl.Number(shortRate)), dsl.Set(fmt.Sprint(longYears), dsl.Number(longRate)))
	c = c.with(dsl.Set("market.rate", curve), dsl.Set("product.maturity", dsl.Number(ratesYears)))
	c.requireRepeatable("max(S - 100, 0) * discount(8)", "none")
	c.checkBonds()
	if gaussian, ok := rates.(registry.GaussianRates); ok {
		c.checkBondVol(gaussian)
	}
	c.checkReducers()
	rho := c.price("1", "none", mcdsl.WithGreeks()).Greeks.Rho
	c.agree("the rho of a bond", rho.Value, -ratesYears*onCurve(ratesYears), rho.StdErr)
}

// checkBonds uses mirrored paths, which leave little noise beside an error in a drift.
func (c checker) checkBonds() {
	for _, check := range []struct {
		what, payoff string
		want         float64
	}{
		{"a bond", "1", onCurve(ratesYears)},
		{"a bond that is sold early", "discount(9)", onCurve(9)},
		{"a deposit that is fixed later", "1 / at(discount(5), 3)", onCurve(3)},
		{"an asset", "S", spot * math.Exp(-yield*ratesYears)},
	} {
		r := c.price(check.payoff, "antithetic")
		c.agree(check.what, r.Price, check.want, r.StdErr+r.Bias)
	}
}

// checkBondVol compares a bond's variance with that of its forward price, which is a ratio of two bonds.
func (c checker) checkBondVol(rates registry.GaussianRates) {
	const maturity, points = 9, 1000
	variance := 0.0
	for k := range points {
		t := ratesYears * (float64(k) + 0.5) / points
		vol := rates.BondVol(t, maturity) - rates.BondVol(t, ratesYears)
		variance += vol * vol * ratesYears / points
	}
	forward := onCurve(maturity) / onCurve(ratesYears)
	r := c.price(fmt.Sprintf("(discount(%d) / %v - 1) ^ 2", maturity, forward), "none")
	c.agree("the variance of a bond", r.Price, onCurve(ratesYears)*math.Expm1(variance), r.StdErr+r.Bias)
}
