package quotes_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

const surfacePath = "market.assets.S.surface."

// load reads a spec whose one asset has a spot of 100 and the given keys, beside a file q.csv.
func load(keys, csv string, settings ...dsl.Option) (*dsl.Spec, error) {
	text := "market:\n  date: 2026-01-02\n  rate: 4%\n  assets:\n    S: {spot: 100, " + keys + "}\n" +
		"process: {type: gbm}\nproduct: {maturity: 1, payoff: S}\n"
	return dsl.Parse([]byte(text), append(settings, dsl.WithFS(fstest.MapFS{"q.csv": {Data: []byte(csv)}}))...)
}

func mustLoad(t testing.TB, keys, csv string, settings ...dsl.Option) *dsl.Spec {
	t.Helper()
	spec, err := load(keys, csv, settings...)
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

func termsOf(spec *dsl.Spec) *terms.Terms      { return (*terms.Spec)(spec).Terms() }
func assetOf(spec *dsl.Spec) market.Asset      { return termsOf(spec).Market.Assets[0] }
func surfaceOf(spec *dsl.Spec) *market.Surface { return assetOf(spec).Surface }

func near(a, b, tolerance float64) bool { return math.Abs(a-b) <= tolerance }

func TestEveryFormOfAGridGivesTheSameQuotes(t *testing.T) {
	want := []market.Quote{
		{Time: 1, Strike: 90, Vol: 0.25}, {Time: 1, Strike: 110, Vol: 0.225},
		{Time: 2, Strike: 90, Vol: 0.24},
	}
	forms := []struct {
		name, surface, csv string
		floating           bool
	}{
		{name: "strikes", surface: "{strikes: [110, 90], vols: {2y: [null, 24%], 1y: [0.225, 25%]}}"},
		{name: "moneyness", surface: "{moneyness: [90%, 1.1], vols: {1: [25%, 22.5%], 2028-01-02: [24%, '']}}", floating: true},
		{name: "rows", csv: "expiry,strike,vol\n2y,90,0.24\n1y,90,0.25\n12m,110,22.5%\n2y,110,\n1y,90,25%"},
		{name: "rows with other columns", csv: "Date,Strike,Note,Implied Vol,Maturity\nx,90,a,25,1\nx,110,,22.5,1\nx,90,,24,2"},
		{name: "rows in days", csv: "Days,K,IV\n365,90,.25\n365,110,.225\n730,90,.24\n730,110,NaN"},
		{name: "rows by moneyness", csv: "tenor,moneyness,vol (%)\n1Y,90,25\n1Y,110,22.5\n2Y,90,24", floating: true},
		{name: "bid and ask vols", csv: "expiry,strike,bid_vol,ask_vol\n1y,90,24,26\n1y,110,22,23\n2y,90,23,25"},
		{name: "expiries down", csv: "Spot,100\nexpiry,90,110\n2027-01-02,0.25,0.225\n2 Jan 2028,0.24"},
		{name: "a vendor's mark for no quote", csv: "Strike,1y,2y\n90,25%,24%\n110,22.5%,n.a.\n"},
		{name: "expiries across", csv: "\ufeffImplied vols\n\nStrike;1Y;2Y\n90;25%;24%\n110;22,5%;#N/A\n"},
		{name: "a corner that labels the row", csv: "strike,90,110\n1y,25,22.5\n2y,24,"},
		{name: "years by the corner", csv: "K \\ T,1,2\n90,25,24\n110,22.5,-"},
		{name: "years by their size", csv: ",,90,110\n,1,0.25,0.225\n,2,0.24,"},
		{name: "strikes in percent", csv: "\t90%\t110%\n1y\t25\t22.5\n2y\t24\t", floating: true},
		{name: "moneyness by the title", csv: "Vols by moneyness\ntenor,0.9,1.1\n1y,.25,.225\n2y,.24,", floating: true},
	}
	for _, form := range forms {
		t.Run(form.name, func(t *testing.T) {
			if form.csv != "" {
				form.surface = "q.csv"
			}
			s := surfaceOf(mustLoad(t, "surface: "+form.surface, form.csv))
			same := func(a, b market.Quote) bool {
				return a.Time == b.Time && near(a.Strike, b.Strike, 1e-12) && near(a.Vol, b.Vol, 1e-15)
			}
			if !slices.EqualFunc(s.Quotes, want, same) || s.Floating != form.floating || len(s.Dropped) > 0 {
				t.Errorf("got %+v", s)
			}
		})
	}
}

func TestSmallPercentagesNeedTheirHeader(t *testing.T) {
	for _, csv := range []string{
		"expiry,strike,vol %\n1y,100,3.5", "Vols (%)\nexpiry,100\n1y,3.5", "expiry,strike,vol_pct\n1y,100,3.5",
	} {
		if got := surfaceOf(mustLoad(t, "surface: q.csv", csv)).Quotes[0].Vol; got != 0.035 {
			t.Errorf("%q gives %g", csv, got)
		}
	}
	if got := surfaceOf(mustLoad(t, "surface: q.csv", "expiry,90,100\n1w,2.4,1.3")).Quotes[0].Vol; got != 2.4 {
		t.Errorf("a vol of 240%% is read as %g", got)
	}
}

func TestBadSurfacesAreRefusedWithTheirPlace(t *testing.T) {
	const fx = "delta: spot, butterfly: smile, quotes: "
	const chain = "expiry,strike,type,bid,ask\n"
	for _, c := range []struct{ keys, csv, want string }{
		{"surface: [1]", "", "expected a grid of vols"},
		{"surface: {vols: {1y: [0.2]}}", "", "either strikes or moneyness"},
		{"surface: {strikes: [90, 100], vols: {1y: [0.2]}}", "", "1 vols for 2 strikes"},
		{"surface: {strikes: [90, 90], vols: {1y: [0.2, 0.2]}}", "", "given twice"},
		{"surface: {strikes: [90%], vols: {1y: [0.2]}}", "", "write moneyness"},
		{"surface: {strikes: [0.9, 1.1], vols: {1y: [0.2, 0.2]}}", "", "far from its spot"},
		{"surface: {moneyness: [90], vols: {1y: [0.2]}}", "", "did you mean 90%"},
		{"surface: {strikes: [90], vols: {1y: [22.5]}}", "", "did you mean 22.5%"},
		{"surface: {strikes: [90], vols: {1y: [0]}}", "", "above 0"},
		{"surface: {strikes: [90], vols: {2025-01-01: [0.2]}}", "", "no quote that expires after today"},
		{"surface: {strikes: [90], vols: {1y: [0.2]}}, dividends: {6m: 120}", "", "forward of S is not above 0"},
		{"surface: {strikes: [90], vols: {1y: [0.2]}}, yield: implied", "", "needs an option chain"},
		{"yield: implied", "", "needs an option chain"},
		{"surface: {quotes: {1y: {atm: 10%}}, delta: spot}", "", "needs butterfly"},
		{"surface: {" + fx + "{1y: {atm: 10%, rr25: 1%}}}", "", "rr25 and bf25 go together"},
		{"surface: {" + fx + "{1y: {atm: 10%, rr25: -0.6, bf25: 1%}}}", "", "did you mean -0.6%"},
		{"surface: {" + fx + "{1y: {atm: 10%, rr25: 19%, bf25: -2%}}}", "", "give the 25-delta put a vol of"},
		{"yield: 8%, surface: {" + fx + "{30y: {atm: 10%, rr25: 0, bf25: 0}}}", "", "no strike makes"},
		{"surface: other.csv", "", "cannot read other.csv"},
		{"", "1y,90,0.2\n1y,100,0.2", "q.csv:1:1: no row is the header"},
		{"", "expiry,strike,vol\n1y,90,0.2\n1y,100,22.5\n1y,110,0.2", "q.csv:3:8: the vol 22.5 could be"},
		{"", "expiry,strike,vol\n1y,90,25\n1y,100,0.2\n1y,110,21", "q.csv:3:8: the vol 0.2 looks like a fraction"},
		{"", "expiry,strike,vol\n1y,90,3.5\n1y,100,3.2", "could be a fraction or a percentage"},
		{"", "expiry,strike,vol %\n1y,90,0.25", "the header says percent"},
		{"", "expiry,strike,vol\n1y,90,0.2\n12m,90,0.3", "q.csv:3:8: 12m 90 has two vols"},
		{"", "expiry,strike,vol\n90,90,0.2", "q.csv:2:1: a bare number counts years"},
		{"", "expiry,strike,vol\n03/04/2027,90,0.2", "either number could be the month"},
		{"", "expiry,strike,vol\n,90,0.2", "the expiry is missing"},
		{"", "expiry,strike,vol\n1y,,0.2", "a strike must be"},
		{"", "expiry,strike,vol,iv\n1y,90,0.2,0.3", "mean the same"},
		{"", "expiry" + strings.Repeat(",90", 2000) + strings.Repeat("\n1y,0.2", 501), "more cells than the limit"},
		{"", ",20,30\n1,0.2,0.2", "which way round"},
		{"", "expiry,90,1o0,110\n1y,0.2,0.2,0.2", `q.csv:1:11: "1o0" is not a number`},
		{"", "expiry,90,100%\n1y,0.2,0.2", "is moneyness"},
		{"", "delta,25,50,75\n1y,0.2,0.2,0.2", "not by strike"},
		{"", "Forward moneyness\nexpiry,90%,110%\n1y,0.2,0.2", "not by strike"},
		{"", chain + "1y,110,call,0,1", "no option with a bid and an ask"},
		{"", chain + "1y,110,future,1,2", "a call or a put"},
		{"", chain + "1y,110,call,20%,21%", "prices, not percentages"},
		{"surface: q.csv, yield: implied", chain + "1y,110,call,1,2", "implies no yield"},
		{"", "contractSymbol,strike,bid,ask\nAA270115C00110000,110,1,2\nBB270115C00120000,120,1,2", "both AA and BB"},
		{"surface: {file: q.csv, 1y.95: 20%}", "expiry,90\n1y,0.2", "gives no quote 1y.95"},
		{"surface: {file: q.csv, 1.5.50: 20%}", "expiry,5.50,50\n1,0.2,0.2\n1.5,0.2,0.2", "either of two quotes"},
	} {
		if c.keys == "" {
			c.keys = "surface: q.csv"
		}
		if _, err := load(c.keys, c.csv); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %q: want %q, got %v", c.keys, c.csv, c.want, err)
		}
	}
}

func TestWhatIsLeftOutIsNamed(t *testing.T) {
	spec := mustLoad(t, "surface: q.csv", "expiry,90,110\n2025-12-19,0.3,0.3\n1y,0.25,0")
	s, warnings := surfaceOf(spec), strings.Join(termsOf(spec).Warnings, "\n")
	if len(s.Quotes) != 1 || len(s.Dropped) != 1 || s.Dropped[0].Quote.Label != "1y 110" {
		t.Errorf("got %+v", s)
	}
	if !strings.Contains(warnings, "2025-12-19 have expired") {
		t.Errorf("the warnings are %q", warnings)
	}
}

// Each input, set by its path, moves alone, and stays moved in the spec's text and in the bundle that a worker gets.
func TestEveryInputCanBeSetByItsPath(t *testing.T) {
	for _, c := range []struct{ surface, csv, aPath string }{
		{"{strikes: [90, 95, 100, 105, 110, 115], vols: {1: [.2, .2, .2, .2, .2, .2], 1.5: [.2, .2, .2, .2, .2, .2]}}", "", "vols.1.5.2"},
		{"{delta: spot, butterfly: market, quotes: {0.5: {atm: 10%, RR25: 1%, bf25: 0.3%}, 1y: {atm: 11%}}}", "", "quotes.0.5.rr25"},
		{"q.csv", "expiry,strike,vol\n0.5,99.50,20\n16.09.2027,100.,21", "0.5.99.50"},
		{"q.csv", "Strike;1Y;2Y\n99,5;20;21\n110;19;20", "2Y.99,5"},
		{"q.csv", "expiry,5.90,90\n1,0.2,0.2\n1.5,0.2,0.2", "1.5y.90"},
		{"q.csv", "expiry,strike,type,bid,ask\nFri Jan 15 2027,110.00,C,4,5\nFri Jan 15 2027,90.00,P,2,3", "Fri Jan 15 2027.90.00"},
	} {
		spec := mustLoad(t, "surface: "+c.surface, c.csv)
		inputs := surfaceOf(spec).Inputs
		if !slices.ContainsFunc(inputs, func(in market.SurfaceInput) bool { return in.Path == surfacePath+c.aPath }) {
			t.Errorf("%s is not among %v", c.aPath, inputs)
		}
		for i, input := range inputs {
			want := slices.Clone(inputs)
			want[i].Value += 0.001
			moved, err := spec.With(dsl.Set(input.Path, dsl.Number(0.05)), dsl.Set(input.Path, dsl.Number(want[i].Value)))
			if err != nil {
				t.Fatal(err)
			}
			for _, again := range []*dsl.Spec{moved, rewritten(t, moved, c.csv), bundled(t, moved)} {
				if got := surfaceOf(again).Inputs; !slices.Equal(got, want) {
					t.Errorf("after setting %s, the inputs are %v", input.Path, got)
				}
			}
		}
		if again, err := spec.With(); err != nil || !slices.Equal(surfaceOf(again).Inputs, inputs) {
			t.Errorf("the settings changed the spec that they were made on: %v", err)
		}
	}
}

func rewritten(t *testing.T, spec *dsl.Spec, csv string) *dsl.Spec {
	t.Helper()
	text, err := spec.YAML()
	if err != nil {
		t.Fatal(err)
	}
	return parse(t, text, map[string]string{"q.csv": csv})
}

func bundled(t *testing.T, spec *dsl.Spec) *dsl.Spec {
	t.Helper()
	root, files, err := document.NewBundle(termsOf(spec).Root, termsOf(spec).Files).Open()
	if err != nil {
		t.Fatal(err)
	}
	text, err := document.YAML(root)
	if err == nil {
		spec, err = dsl.Parse(text, dsl.WithFS(files))
	}
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

func parse(t *testing.T, text []byte, files map[string]string) *dsl.Spec {
	t.Helper()
	fsys := fstest.MapFS{}
	for name, content := range files {
		fsys[name] = &fstest.MapFile{Data: []byte(content)}
	}
	spec, err := dsl.Parse(text, dsl.WithFS(fsys))
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

func TestASettingFillsOrEmptiesACellInAnySpelling(t *testing.T) {
	spec := mustLoad(t, "surface: q.csv", "expiry,90.00,110.00\n12M,0.25,",
		dsl.Set(surfacePath+"1y.110", dsl.Text("21%")), dsl.Set(surfacePath+"2027-01-02.90", dsl.Value{}))
	if quotes := surfaceOf(spec).Quotes; len(quotes) != 1 || quotes[0].Strike != 110 || quotes[0].Vol != 0.21 {
		t.Errorf("got %+v", quotes)
	}
}

func TestOnlyStrikesStayWhenTheSpotMoves(t *testing.T) {
	for surface, ratio := range map[string]float64{
		"{strikes: [90], vols: {1y: [20%]}}":    1,
		"{moneyness: [90%], vols: {1y: [20%]}}": 1.1,
		"q.csv":                                 1.1,
		"{delta: spot, butterfly: market, quotes: {1y: {atm: 10%, rr25: 1%, bf25: 0.3%}}}": 1.1,
	} {
		spec := mustLoad(t, "surface: "+surface, "expiry,90%\n1y,20%")
		moved, err := spec.With(dsl.Set("market.assets.S.spot", dsl.Number(110)))
		if err != nil {
			t.Fatal(err)
		}
		before, after := surfaceOf(spec).Quotes[0], surfaceOf(moved).Quotes[0]
		if !near(after.Strike/before.Strike, ratio, 1e-9) || !near(after.Vol, before.Vol, 1e-9) {
			t.Errorf("%s: %+v became %+v", surface, before, after)
		}
	}
}

// checkSound holds a surface to what market.Surface promises.
func checkSound(t *testing.T, s *market.Surface) {
	t.Helper()
	positive := func(x float64) bool { return x > 0 && !math.IsInf(x, 0) }
	for i, q := range s.Quotes {
		sound := positive(q.Time) && positive(q.Strike) && positive(q.Vol)
		sound = sound && (q.Bid == 0 && q.Ask == 0 || q.Bid <= q.Vol && q.Vol <= q.Ask)
		if i > 0 {
			last := s.Quotes[i-1]
			sound = sound && (last.Time < q.Time || last.Time == q.Time && last.Strike < q.Strike)
		}
		if !sound {
			t.Fatalf("quote %d is unsound in %+v", i, s.Quotes)
		}
	}
	if len(s.Quotes) == 0 {
		t.Fatal("the surface is empty")
	}
}

func FuzzSurface(f *testing.F) {
	f.Add("surface: q.csv", "expiry,strike,vol\n1y,90,0.25\n1y,110,22%\n")
	f.Add("surface: {file: q.csv, 1Y.90: 30%}", "Vols (%)\nStrike;1Y;2Y\n90;25;24,5\n110;22;\n")
	f.Add("surface: q.csv, yield: implied", "expiry,strike,type,bid,ask\n1y,100,C,9,10\n1y,100,P,7,8\n1y,120,C,2,3\n1y,80,P,1,2\n")
	f.Add("surface: q.csv", "Expiration Date,Calls,Bid,Ask,Strike,Puts,Bid,Ask\nFri Jan 15 2027,S270115C00100000,9,10,100,S270115P00100000,7,8\n")
	f.Add("surface: {moneyness: [0.9, 1], vols: {1y: [0.2, null]}}", "")
	f.Add("surface: {delta: spot, premium_adjusted: true, butterfly: market, quotes: {1y: {atm: 0.1, rr25: 0.01, bf25: 0.003}}}", "")
	f.Fuzz(func(t *testing.T, keys, csv string) {
		if spec, err := load(keys, csv); err == nil && surfaceOf(spec) != nil {
			checkSound(t, surfaceOf(spec))
		}
	})
}
