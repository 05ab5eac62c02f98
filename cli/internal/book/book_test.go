package book_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli/internal/book"
	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	. "github.com/mcdsl/mcdsl/internal/testkit"
)

// open reads a book over the test kit's call. Any spec that a row names is that call with a cap, H.
func open(t *testing.T, text string, sets ...string) (*book.Book, error) {
	load := func(string) (*mcdsl.Spec, error) {
		return Spec(t, Base, "params.H=20", "product.payoff=min(max(S - K, 0), H)"), nil
	}
	return book.Open(source.Decode("book.csv", "", []byte(text)), Spec(t, Base, sets...), load)
}

func price(t *testing.T, text string, sets ...string) (outcomes []book.Outcome, total book.Total) {
	t.Helper()
	b, err := open(t, text, sets...)
	if err == nil {
		err = b.Price(t.Context(), 3, func(ctx context.Context, spec *mcdsl.Spec) (*engine.Priced, error) {
			plan, err := engine.Open(mcdsl.NewRegistry(), spec, engine.Options{Threads: 1})
			if err != nil {
				return nil, err
			}
			return engine.PricedOf(plan.Price(ctx))
		}, func(o book.Outcome) error {
			outcomes = append(outcomes, o)
			total.Add(o)
			return nil
		})
	}
	if err != nil {
		t.Fatal(err)
	}
	return outcomes, total
}

func TestATradeHasTheSameBitsAloneOrInABook(t *testing.T) {
	want := []*mcdsl.Result{
		Price(t, "params.K=97.125", "process.vol=0.3", "reducers=none"),
		Price(t, "params.K=1100.5", "reducers=none"),
		Price(t, "reducers=none"),
	}
	for _, text := range []string{
		"id,K,process.vol\na,97.125,0.3\nb,1100.5,\nc,,\n",
		"My book\r\n\r\nID;K;Process.Vol;\r\na;97,125;30 %;\r\n;;\r\nb;1.100,5\r\nc;;\r\n",
		"Name,My book\nid,k,PROCESS.VOL,counterparty\na,97.125,0.3,\"0,5\"\nb,1100.5\nc,,\nTotal,\n",
		"K\tid\tprocess.vol\n97.125\ta\t0.3\n1,100.5\tb\n\tc\n",
	} {
		outcomes, _ := price(t, text, "reducers=none")
		for i, o := range outcomes {
			if len(outcomes) != 3 || o.Err != nil || o.Price != want[i].Price || o.Name != "abc"[i:i+1] {
				t.Errorf("%q: row %d is %+v", text, i, o)
			}
		}
	}
}

func TestABadRowLeavesTheOthers(t *testing.T) {
	outcomes, total := price(t, "id,K,quantity,product.payoff\na,x,1\nb,100,2\nc,1,lots\nd,1,1,log(-S)\n"+
		"e,97,5,1,S\nf,\"1,000\"\ng,100,-1\nTotal,300,7\nSaved on Monday\n")
	for i, want := range []string{"book.csv:2:3", "", "book.csv:4:5", "is NaN",
		"this row has 5 cells", "comma", "", "row of totals", "has one cell"} {
		o := outcomes[i]
		if o.Line != i+2 || (o.Err == nil) != (want == "") || o.Err != nil && !strings.Contains(o.Err.Error(), want) {
			t.Errorf("line %d has the error %v, want %q", o.Line, o.Err, want)
		}
	}
	Near(t, "the total", total.Price().Value, 0, Standard.Call(100), 1e-10)
}

func TestAHeaderThatWouldBeIgnoredIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"id,KK\na,1":             "did you mean K?",
		"id,Strike (K)\na,1":     "did you mean K?",
		"id,strike\na,1":         "did you mean K?",
		"id,quantty\na,1":        "did you mean quantity?",
		"id,Qty\na,1":            "did you mean quantity?",
		"id,spot\na,1":           "did you mean market.assets.S.spot?",
		"id,S\na,1":              "did you mean market.assets.S.spot?",
		"id,Volatility\na,1":     "did you mean process.vol?",
		"id,Maturity Date\na,1":  "did you mean product.maturity?",
		"id,markte.holidays\na,": "did you mean market.holidays?",
		"id,sepc\na,1":           "did you mean spec?",
		"id,K,params.K\na,1,1":   "given twice",
		"id,K,k\na,1,1":          "given twice",
		"id,desk,desk\na,1,1":    "given twice",
		"x,y\n1,2":               "no row is a header",
		"id,K\n":                 "no trades",
		"id,K\nTotal,\n":         "no trades",
	} {
		if _, err := open(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestTheTotalsErrorAllowsForSharedRandomNumbers(t *testing.T) {
	outcomes, same := price(t, "id,quantity\na,1\nb,2\n", "reducers=none")
	Near(t, "the error of three of one trade", same.Price().StdErr, 0, 3*outcomes[0].StdErr, 1e-12)
	const seeds = 60
	const hedged = "K,quantity,reducers,simulation.paths\n100,10,none,\n102,-10,none,\n95,1,antithetic,30000\n90,20,sobol,\n"
	var totals stats.Moments
	for seed := range seeds {
		_, total := price(t, hedged, fmt.Sprint("simulation.seed=", seed))
		totals.Add(total.Price().Value, total.Price().StdErr)
	}
	Near(t, "the spread of a hedged book", totals.StdErr(0)*math.Sqrt(seeds), totals.Mean[1]/math.Sqrt(2*seeds), totals.Mean[1], 0)
}

// specOf is the YAML of a book's first trade.
func specOf(t *testing.T, text string, sets ...string) (string, error) {
	t.Helper()
	b, err := open(t, text, sets...)
	if err != nil {
		return "", err
	}
	spec, err := slices.Collect(b.Trades())[0].Spec()
	if err != nil {
		return "", err
	}
	yaml, err := spec.YAML()
	return string(yaml), err
}

func TestAHeaderMayBeInAnotherCaseWhereOneNameFits(t *testing.T) {
	for text, want := range map[string]string{
		"k\n97":                               "params:\n  K: 97\nmarket",
		"PARAMS.k\n97":                        "params:\n  K: 97\nmarket",
		"Market.Assets.s.Spot\n97":            "S:\n      spot: 97",
		"spec,h\ncapped.yaml,7":               "H: 7\nmarket",
		"params.k,product.payoff\n7,K * k":    "K: 100\n  k: 7",
		"spec,cap,product.payoff\n,7,K * cap": "K: 100\n  cap: 7",
	} {
		if got, err := specOf(t, text); err != nil || !strings.Contains(got, want) {
			t.Errorf("%q gives %v and\n%s", text, err, got)
		}
	}
	if _, err := specOf(t, "id,cap\na,1", "params={K: 1, Cap: 1, CAP: 2}"); err == nil || !strings.Contains(err.Error(), "CAP or Cap") {
		t.Errorf("a header that fits two names gives %v", err)
	}
	if _, err := specOf(t, "K,params.k\n1,2"); err == nil || !strings.Contains(err.Error(), "given twice") {
		t.Errorf("two headers for one name give %v", err)
	}
}

func TestADesksOwnColumnsAreCarriedWithOneWarning(t *testing.T) {
	own := []string{
		"counterparty", "Desk", "trader", "book", "portfolio", "notes", "note", "Comment", "Trade Date", "date", "ISIN", "ccy",
		"currency", "type", "Trade No.", "client's ref", "volume", "rating", "status", "bid", "mid", "price", "# spot", "strike",
	}
	for _, first := range []string{"id,K,", "spec,K,"} {
		b, err := open(t, first+strings.Join(own, ",")+"\na,1,=Acme,\"1,5\"\n")
		if err != nil {
			t.Fatal(err)
		}
		trade := slices.Collect(b.Trades())[0]
		if len(b.Carried) != len(own) || len(b.Warnings) != 1 || trade.Err != nil ||
			!slices.Equal(trade.Carried[:3], []string{"=Acme", "1,5", ""}) {
			t.Errorf("%+v is carried, with the warnings %q, and the trade is %+v", b.Carried, b.Warnings, trade)
		}
	}
}

func TestRowsOfTotalsAreLeftOutAndTradesAreNot(t *testing.T) {
	for text, want := range map[string][]float64{
		"id,K,quantity\na,90,1\nb,95,2\nTOTAL:,,3":                                       {1, 2},
		"id,K,quantity\na,90,1\nb,95,2\nTotal,92.5,3":                                    {1, 2},
		"id,K,quantity\na,90,1\nb,95,2\nTotal":                                           {1, 2},
		"id,K,quantity\na,90,1\nb,95,2\n,,3":                                             {1, 2},
		"id,K,quantity\na,90,1\nb,95,2\nSum,185,3":                                       {1, 2},
		"K,quantity\n90,1\n95,2\nTotal,3":                                                {1, 2},
		"desk,id,quantity\nA,a,1\nA,b,2\nA Total,,3\nB,c,4\nSubtotal,,4\nGrand Total,,7": {1, 2, 4},

		"id,K,quantity\na,90,1\nb,95,2\n,100,3":                  {1, 2, 3},
		"id,K,quantity\na,90,1\nb,95,2\ntotal return swap,100,3": {1, 2, 3},
		"id,quantity\na,1\n,1":                                   {1, 1},
		"quantity\n1\n2\n3":                                      {1, 2, 3},
		"counterparty,K,quantity\nAcme,90,1\nTotal,90,1":         {1, 1},
		"counterparty,id,quantity\nAcme,a,1\nBP,b,2\nTotal,c,3":  {1, 2, 3},
		"product.payoff,quantity\nS,1\nS,2\nsum(S[dates]),3":     {1, 2, 3},
	} {
		b, err := open(t, text)
		if err != nil {
			t.Fatalf("%q: %v", text, err)
		}
		var got []float64
		for trade := range b.Trades() {
			got = append(got, trade.Quantity)
			err = errors.Join(err, trade.Err)
		}
		leftOut := strings.Count(text, "\n") > len(want)
		warned := strings.Contains(strings.Join(b.Warnings, ""), "of totals")
		if err != nil || !slices.Equal(got, want) || b.Rows != len(want) || warned != leftOut {
			t.Errorf("%q has the quantities %v, the warnings %q and the error %v", text, got, b.Warnings, err)
		}
	}
}

func TestQuantitiesAreReadAsASpreadsheetShowsThem(t *testing.T) {
	for text, want := range map[string]struct {
		quantity float64
		warning  string
	}{
		"id,quantity\na,\"(1,000)\"":                    {-1000, ""},
		"id,quantity\na,\"(1,000)\"\nTotal,\"(1,000)\"": {-1000, "row of totals"},
		"id,quantity\na,250-":                           {-250, ""},
		"id;quantity;K\na;(1.000,5);97,5":               {-1000.5, ""},
		"id;quantity;K\na;(1,250);97,5":                 {-1.25, ""},
		"id,quantity,K\na,\"1,500\",97.5":               {1500, ""},
		"id,quantity\na,\"1,500\"":                      {1500, "taken to mark thousands"},
		"id;quantity\na;1.500":                          {1.5, "taken to mark decimals"},
		"id;quantity\na;(1.500)":                        {-1.5, "taken to mark decimals"},
		"id,quantity\na,1.500":                          {1.5, ""},
	} {
		b, err := open(t, text)
		if err != nil {
			t.Fatal(err)
		}
		trade := slices.Collect(b.Trades())[0]
		said := strings.Join(b.Warnings, "")
		if trade.Err != nil || trade.Quantity != want.quantity ||
			!strings.Contains(said, want.warning) || (said == "") != (want.warning == "") {
			t.Errorf("%q gives %g, the error %v and the warnings %q", text, trade.Quantity, trade.Err, said)
		}
	}
}

func TestBracketsAreANegativeOnlyWhereTheyCannotBeAnExpression(t *testing.T) {
	for text, want := range map[string]string{
		"K\n\"(1,000)\"":          "K: -1000",
		"K\n$97.50":               "K: 97.5",
		"market.rate\n(0.5%)":     "rate: -0.005",
		"product.payoff\n(100)":   "payoff: (100)",
		"product.maturity\n46465": "maturity: 2027-03-19",
	} {
		if got, err := specOf(t, text, "market.date=2026-01-15"); err != nil || !strings.Contains(got, want) {
			t.Errorf("%q gives %v and\n%s", text, err, got)
		}
	}
}

func TestTextInAGuessedCodePageIsWarnedOf(t *testing.T) {
	const moscow = "\xcc\xee\xf1\xea\xe2\xe0" // This is Москва in Windows-1251.
	for text, want := range map[string]string{
		"id,K,desk\na,90,\nb,100," + moscow + "\n": `book.csv:3: the file is not UTF-8, so it is read as Windows-1252; if "Ìîñêâà"`,
		"id,K\n" + moscow + ",100\n":               "book.csv:2: the file is not UTF-8",
		"id,K," + moscow + "\na,100,x\n":           "book.csv:1: the file is not UTF-8",
		"id,K,desk\na,100,Москва\n":                "",
		moscow + "\nid,K\na,1\xa0100\n":            "",
	} {
		b, err := open(t, text)
		if err != nil {
			t.Fatal(err)
		}
		got := strings.Join(b.Warnings, "\n")
		if !strings.Contains(got, want) || want == "" && strings.Contains(got, "UTF-8") {
			t.Errorf("%q gave %q", text, got)
		}
	}
}
