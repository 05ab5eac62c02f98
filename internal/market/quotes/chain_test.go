package quotes_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/market"
)

// The chains here are made from a known skew and a known yield, on load's date, spot and rate.
const trueYield = 0.015

func trueForward(years float64) float64 { return 100 * math.Exp((0.04-trueYield)*years) }
func trueVol(strike float64) float64    { return 0.2 - 0.1*math.Log(strike/100) }

// listing is a strike's call and put, each with a bid and an ask.
type listing struct {
	root      string
	days      int
	strike    float64
	call, put [2]float64
}

func listings(root string, days int, step float64) (all []listing) {
	years := float64(days) / 365
	for strike := 70.0; strike <= 130; strike += step {
		market := func(side float64) [2]float64 {
			mid := math.Exp(-0.04*years) * black(side, trueForward(years), strike, trueVol(strike), max(years, 1e-4))
			return [2]float64{max(mid-0.02, 0), mid + 0.02}
		}
		all = append(all, listing{root, days, strike, market(1), market(-1)})
	}
	return all
}

func (l listing) expiry() time.Time { return time.Date(2026, 1, 2+l.days, 0, 0, 0, 0, time.UTC) }

func (l listing) symbol(side string) string {
	return fmt.Sprintf("%s%s%s%08.0f", l.root, l.expiry().Format("060102"), side, 1000*l.strike)
}

func asCboe(all []listing) string {
	var text strings.Builder
	text.WriteString("\nAn Index,Last: 100.0,Change:  -1.5\n\"Date: January 2, 2026, 4:15 PM EST\",Bid: 99,Ask: 101,Size: 1*1,Volume: 0\n" +
		"Expiration Date,Calls,Last Sale,Bid,Ask,IV,Strike,Puts,Last Sale,Bid,Ask,IV\n")
	for _, l := range all {
		fmt.Fprintf(&text, "%s,%s,0,%.9f,%.9f,0.9,%.2f,%s,0,%.9f,%.9f,0.9\n",
			l.expiry().Format("Mon Jan 02 2006"), l.symbol("C"), l.call[0], l.call[1], l.strike, l.symbol("P"), l.put[0], l.put[1])
	}
	return text.String()
}

func asYfinance(all []listing) string {
	var text strings.Builder
	text.WriteString(",contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,impliedVolatility\n")
	for i, l := range all {
		const row = "%d,%s,2026-01-02 20:02:13+00:00,%.1f,1.0,%.9f,%.9f,1e-05\n"
		fmt.Fprintf(&text, row, i, l.symbol("C"), l.strike, l.call[0], l.call[1])
		fmt.Fprintf(&text, row, i, l.symbol("P"), l.strike, l.put[0], l.put[1])
	}
	return text.String()
}

// checkTruth holds what was read to the forwards and the vols that the chain was made from.
func checkTruth(t *testing.T, spec *dsl.Spec) {
	t.Helper()
	checkSound(t, surfaceOf(spec))
	for _, q := range surfaceOf(spec).Quotes {
		forward := assetOf(spec).Forward(termsOf(spec).Market.Rate, q.Time)
		if !near(forward, trueForward(q.Time), 1e-7) || !near(q.Vol, trueVol(q.Strike), 1e-7) {
			t.Fatalf("got a forward of %g and %+v", forward, q)
		}
		side := 1.0
		if q.Strike < forward {
			side = -1
		}
		price := func(vol float64) float64 { return math.Exp(-0.04*q.Time) * black(side, forward, q.Strike, vol, q.Time) }
		if !near(price(q.Ask)-price(q.Bid), 0.04, 1e-7) {
			t.Fatalf("the spread of %+v is wrong", q)
		}
	}
}

func TestAChainGivesBackItsVolsAndForwards(t *testing.T) {
	all := slices.Concat(listings("X", 0, 2), listings("X", 30, 2), listings("X", 365, 2))
	for _, csv := range []string{asCboe(all), asYfinance(all)} {
		for _, keys := range []string{"yield: implied", "yield: 1.5%", "yield: implied, dividends: {10d: 0.5, 6m: 1}"} {
			spec := mustLoad(t, "surface: q.csv, "+keys, csv)
			checkTruth(t, spec)
			s := surfaceOf(spec)
			atOneYear := slices.DeleteFunc(slices.Clone(s.Quotes), func(q market.Quote) bool { return q.Time != 1 })
			if len(atOneYear) != 31 || len(s.Dropped) > 0 || len(termsOf(spec).Warnings) > 0 {
				t.Errorf("%d quotes at one year, dropped %v, warnings %v", len(atOneYear), s.Dropped, termsOf(spec).Warnings)
			}
		}
	}
}

func TestBadQuotesMoveNeitherTheForwardNorTheOtherVols(t *testing.T) {
	all := listings("XW", 365, 2)
	at := func(strike int) *listing { return &all[(strike-70)/2] }
	shift := func(market *[2]float64, by float64) { market[0], market[1] = market[0]+by, market[1]+by }
	shift(&at(100).call, 3)   // in the money, so it is only a threat to the forward
	shift(&at(104).call, 1.5) // too dear
	shift(&at(88).put, -0.8)  // too cheap
	shift(&at(118).call, 0.7) // two that are stale together
	shift(&at(120).call, 0.7)
	at(80).put = [2]float64{at(80).put[1], at(80).put[0]}
	at(76).put[0] = 0
	again := *at(110)
	again.call[1]++
	morning := listings("X", 365, 2)
	for i := range morning {
		shift(&morning[i].call, 0.3)
	}
	dead := listings("XW", 200, 2) // All but one strike is unquoted, and that one is stale.
	for i := range dead {
		if i != 20 {
			dead[i].call, dead[i].put = [2]float64{}, [2]float64{}
		}
	}
	shift(&dead[20].call, 2)

	spec := mustLoad(t, "surface: q.csv, yield: implied", asCboe(slices.Concat(morning, all, []listing{again}, dead, listings("XW", 30, 2))))
	checkTruth(t, spec)
	var got []string
	for _, dropped := range surfaceOf(spec).Dropped {
		got = append(got, fmt.Sprint(dropped.Quote.Strike, " ", dropped.Reason[:12]))
	}
	want := []string{"110 it looks sta", "80 its bid is a", "110 the chain ha", "88 it looks sta", "104 it looks sta", "118 it looks sta", "120 it looks sta"}
	if !slices.Equal(got, want) {
		t.Errorf("dropped %q", got)
	}
}

func TestForwardsThatDisagreeWithTheChainAreWarnedOf(t *testing.T) {
	csv := asCboe(slices.Concat(listings("X", 7, 2), listings("X", 365, 2)))
	for want, spec := range map[string]*dsl.Spec{
		"write yield: implied": mustLoad(t, "surface: q.csv", csv),
		"check the spot":       mustLoad(t, "surface: q.csv, yield: implied", csv, dsl.Set("market.assets.S.spot", dsl.Number(105))),
	} {
		if warnings := termsOf(spec).Warnings; len(warnings) != 1 || !strings.Contains(warnings[0], want) {
			t.Errorf("want %q, got %q", want, warnings)
		}
	}
}

func TestAChainOfAnotherDayIsWarnedOf(t *testing.T) {
	all := listings("X", 365, 10)
	for _, csv := range []string{asCboe(all), asYfinance(all)} {
		spec := mustLoad(t, "surface: q.csv, yield: implied", csv, dsl.Set("market.date", dsl.Text("2026-02-01")))
		if warnings := termsOf(spec).Warnings; len(warnings) != 1 || !strings.Contains(warnings[0], "from 2026-01-02") {
			t.Errorf("got %q", warnings)
		}
	}
}

func TestTradesInOneMarketShareAChainsQuotes(t *testing.T) {
	spec := mustLoad(t, "surface: q.csv, yield: implied", asCboe(listings("X", 365, 10)))
	trade, err := spec.With(dsl.Set("product.maturity", dsl.Number(2)))
	if err != nil {
		t.Fatal(err)
	}
	if &surfaceOf(trade).Quotes[0] != &surfaceOf(spec).Quotes[0] {
		t.Error("the chain was worked out again")
	}
}

// BenchmarkChain reads about 10,000 rows, as many as Cboe lists for the S&P 500.
func BenchmarkChain(b *testing.B) {
	var all []listing
	for days := 7; days <= 41*7; days += 7 {
		all = append(all, listings("X", days, 0.25)...)
	}
	csv := asCboe(all)
	for b.Loop() {
		mustLoad(b, "surface: q.csv, yield: implied", csv)
	}
}
