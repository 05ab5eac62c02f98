package quotes_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/testkit/property"
)

// pair prices options on an exchange rate by Garman and Kohlhagen's formula, at load's spot and domestic rate.
type pair struct {
	foreign, years         float64
	spotDelta, withPremium bool
}

func black(side, forward, strike, vol, years float64) float64 {
	cdf := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
	deviation := vol * math.Sqrt(years)
	d1 := math.Log(forward/strike)/deviation + deviation/2
	return side * (forward*cdf(side*d1) - strike*cdf(side*(d1-deviation)))
}

func (p pair) price(side, spot, strike, vol float64) float64 {
	return math.Exp(-0.04*p.years) * black(side, spot*math.Exp((0.04-p.foreign)*p.years), strike, vol, p.years)
}

// delta is by its definition, and not by the closed forms that the reader inverts.
func (p pair) delta(side, strike, vol float64) float64 {
	const spot, h = 100, 1e-4
	delta := (p.price(side, spot+h, strike, vol) - p.price(side, spot-h, strike, vol)) / (2 * h)
	if p.withPremium {
		delta -= p.price(side, spot, strike, vol) / spot
	}
	if !p.spotDelta {
		delta *= math.Exp(p.foreign * p.years)
	}
	return delta
}

func TestFXQuotesMeanWhatTheirConventionsSay(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		p := pair{
			foreign: rapid.Float64Range(-0.01, 0.08).Draw(t, "foreign"), years: rapid.Float64Range(0.01, 3).Draw(t, "years"),
			spotDelta: rapid.Bool().Draw(t, "spot delta"), withPremium: rapid.Bool().Draw(t, "premium"),
		}
		atm := rapid.Float64Range(0.03, 0.3).Draw(t, "atm")
		// Where the deviation is large, a steep skew makes a strangle's put alone dearer than the whole is quoted.
		rr := atm * rapid.Float64Range(-0.3, 0.3).Draw(t, "skew") * min(1, 0.15/(atm*math.Sqrt(p.years)))
		bf := atm * rapid.Float64Range(0.01, 0.06).Draw(t, "convexity")
		butterfly := rapid.SampledFrom([]string{"market", "smile"}).Draw(t, "butterfly")
		atmKind := rapid.SampledFrom([]string{"delta_neutral", "forward"}).Draw(t, "atm kind")
		wings := map[int][2]float64{25: {rr, bf}}
		if rapid.Bool().Draw(t, "10-delta") {
			wings[10] = [2]float64{1.9 * rr, 3.5 * bf}
		}
		quoted, deltaKind := fmt.Sprint("atm: ", atm), "forward"
		for percent, w := range wings {
			quoted += fmt.Sprintf(", rr%d: %g, bf%[1]d: %[3]g", percent, w[0], w[1])
		}
		if p.spotDelta {
			deltaKind = "spot"
		}
		spec, err := load(fmt.Sprintf("yield: %g, surface: {delta: %s, premium_adjusted: %t, butterfly: %s, atm: %s, quotes: {%g: {%s}}}",
			p.foreign, deltaKind, p.withPremium, butterfly, atmKind, p.years, quoted), "")
		if err != nil {
			t.Fatal(err)
		}
		byLabel := map[string]market.Quote{}
		for _, q := range surfaceOf(spec).Quotes {
			_, label, _ := strings.Cut(q.Label, " ")
			byLabel[label] = q
		}
		check := func(what string, got, want, tolerance float64) {
			if !near(got, want, tolerance) {
				t.Fatalf("%s is %g, not %g, in %+v", what, got, want, byLabel)
			}
		}
		money := byLabel["atm"]
		check("the vol at the money", money.Vol, atm, 0)
		if atmKind == "forward" {
			check("its strike", money.Strike, 100*math.Exp((0.04-p.foreign)*p.years), 1e-9)
		} else {
			check("the straddle's delta", p.delta(1, money.Strike, atm)+p.delta(-1, money.Strike, atm), 0, 1e-6)
		}
		for percent, w := range wings {
			size, oneVol := float64(percent)/100, atm+w[1]
			skew, mean, excess := 0.0, 0.0, 0.0
			skewTolerance := 1e-12
			for name, side := range map[string]float64{"call": 1, "put": -1} {
				label := fmt.Sprintf("%d-delta %s", percent, name)
				pillar := byLabel[label]
				leg, apart := byLabel[label+" of the strangle"]
				if butterfly == "smile" || apart {
					check("the delta of the "+label, p.delta(side, pillar.Strike, pillar.Vol), side*size, 1e-6)
				} else {
					leg, skewTolerance = pillar, 0.015*atm // The pillar has given way to the strangle's strike beside it.
				}
				if butterfly == "market" {
					check("the delta of the strangle's "+name, p.delta(side, leg.Strike, oneVol), side*size, 1e-6)
					excess += p.price(side, 100, leg.Strike, leg.Vol) - p.price(side, 100, leg.Strike, oneVol)
				}
				skew += side * pillar.Vol
				mean += pillar.Vol / 2
			}
			check("the risk reversal", skew, w[0], skewTolerance)
			check("the strangle's excess", excess, 0, 1e-9)
			if butterfly == "smile" {
				check("the butterfly", mean-atm, w[1], 1e-12)
			}
		}
	})
}

// A risk reversal of more than half the vol puts a market strangle's strikes far from the smile's own.
func TestASteepSmileHasItsStrangleAsQuotesOfTheirOwn(t *testing.T) {
	s := surfaceOf(mustLoad(t, "yield: 5%, surface: {delta: spot, premium_adjusted: true, butterfly: market, "+
		"quotes: {1: {atm: 16%, rr25: -9.5%, bf25: 0.2%}}}", ""))
	checkSound(t, s)
	p, excess := pair{foreign: 0.05, years: 1}, 0.0
	for _, q := range s.Quotes {
		if side := math.Copysign(1, q.Strike-100); strings.HasSuffix(q.Label, "strangle") {
			excess += p.price(side, 100, q.Strike, q.Vol) - p.price(side, 100, q.Strike, 0.162)
		}
	}
	if len(s.Quotes) != 5 || !near(excess, 0, 1e-9) {
		t.Errorf("the strangle is off by %g in %+v", excess, s.Quotes)
	}
}
