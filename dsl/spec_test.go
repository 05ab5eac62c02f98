package dsl_test

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"testing"
	"testing/fstest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
	. "github.com/mcdsl/mcdsl/internal/testkit"
)

const clean = `name: Société €
params:
  K: 100
market:
  rate: 0.05
  assets:
    S:
      spot: 100
process:
  type: gbm
  vol: 0.2
product:
  maturity: 1
  payoff: max(S - K, 0)
`

func edited(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }

func TestASpecAsPeopleSaveAndTypeItGivesTheSamePrice(t *testing.T) {
	encoded := func(e encoding.Encoding) string {
		text, err := e.NewEncoder().String(edited("\n", "\r\n"))
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	want := Run(t, Spec(t, clean))
	for _, text := range []string{
		"\ufeff" + clean, encoded(charmap.Windows1252), encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)), encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		edited("\n", "\r"), edited(" ", "\u00a0"), edited("100", "1\u200b00"), "---\n" + clean + "...\n", clean + "\x1a", "version: 1\n" + clean,
		edited("0.05", "5%", "0.2", "20 %"), edited("0.05", "500bp", "0.2", "2e-1"), edited("0.05", "0,05", "100", "0100"), edited("100", `"1_00"`),
		edited("maturity: 1", "MATURITY: 12M", "gbm", "GBM"), edited("maturity: 1", "maturity: 365d"), edited("S - K", "S – K"),
		edited("\n    S:\n      spot: 100", " {S: {spot: 100,0}}"), edited("K: 100", "K: &k 100", "spot: 100", "spot: *k"),
		edited("  type: gbm", "  <<: {type: gbm, vol: 9%}"), edited("max(S - K, 0)", ">\n    max(S - K,\n        0)"),
		`{"name": "Société €", "params": {"K": 100}, "market": {"rate": 0.05, "assets": {"S": {"spot": 100}}},` + "\n\t" +
			`"process": {"type": "gbm", "vol": 0.2}, "product": {"maturity": 1, "payoff": "max(S - K, 0)"}}`,
	} {
		if got := Run(t, Spec(t, text)); got.Price != want.Price || got.Name != want.Name {
			t.Errorf("%q gives %q at %v", text, got.Name, got.Price)
		}
	}
}

func TestAllErrorsComeInOneGoWithTheirMends(t *testing.T) {
	const want = `spec:5:9: a rate of 5 is 500%
    rate: 5
          ^
  did you mean 5%?
spec:11:8: a vol of 20 is 2000%
    vol: 20
         ^
  did you mean 20%?
spec:13:3: product has no key "maturty"
    maturty: 1
    ^
  did you mean maturity?
spec:14:11: YAML cannot read this value as it stands
    payoff: S > K ? S - k : 0
            ^
  quote this expression: 'S > K ? S - k : 0'
spec:14:23: unknown name k
    payoff: S > K ? S - k : 0
                        ^
  did you mean K?`
	if err := Refusal(t, edited("0.05", "5", "0.2", "20", "maturity", "maturty", "max(S - K, 0)", "S > K ? S - k : 0")); err.Error() != want {
		t.Errorf("got\n%v", err)
	}
}

func TestBadSpecsAreRefusedAtTheirPosition(t *testing.T) {
	product := func(line string) string { return clean + "  " + line + "\n" }
	for _, c := range [][2]string{
		{"", "1:1: the file is empty"}, {"# nothing\n", "1:1: the file is empty"}, {"- 1\n", "1:1: expected the keys of a spec"}, {clean + "---\na: 1\n", "16:1: a second document"},
		{"version: 2\n" + clean, "1:10: this mcdsl reads version 1"}, {edited("  rate: 0.05\n", ""), "5:3: market needs rate"}, {edited("  vol", "\tvol"), "11:1: YAML does not allow a tab"},
		{edited("  vol", " vol"), "11:2: this is not valid YAML"}, {edited("0.2", "0.2\n  VOL: 0.3"), "12:3: vol is given twice"}, {edited("0.2", ""), "11:3: expected a number, but the value is blank"},
		{edited("spot: 100", "spot: 1,000"), "8:13: the comma"}, {edited("spot: 100", "spot: .nan"), `8:13: ".nan" is not a number`}, {edited("spot: 100", "spot: 1e999"), "8:13: 1e999 is too large"},
		{edited("K: 100", "K: [0,95, 0,90]"), "3:7: 0,95 looks like one number"}, {edited("K: 100", "K: 1\n  S: 2"), "8:5: S is an asset here, but already a parameter"},
		{edited("K: 100", "K: 1\n  T: 2"), "4:3: the name T already has a meaning"}, {edited("K: 100", "K: 1\n  mean: 2"), "4:3: the name mean"}, {edited("gbm", "gmb"), `10:9: there is no process "gmb"`},
		{edited("maturity: 1", "maturity: -1"), "13:13: maturity comes before"}, {edited("maturity: 1", "maturity: 2027"), "13:13: 2027 is past the limit"},
		{edited("maturity: 1", "maturity: 2bd"), "13:13: business days need"}, {edited("maturity: 1", "maturity: 03/04/2027"), "13:13: the date 03/04/2027 is ambiguous"},
		{edited("max(S - K, 0)", "[1, 2][0]"), "14:11: YAML cannot read"}, {edited("max(S - K, 0)", "! (S > K)"), "14:11: a leading !"}, {edited("max(S - K, 0)", "|\n    max(S - K,\n      zero)"), "16:7: unknown name zero"},
		{edited("  payoff: max(S - K, 0)\n", ""), "13:3: the product pays nothing"}, {product("define: {a: max(S, 0)}"), "15:15: inside braces, a comma ends"},
		{product("define: {a: b, b: a}"), "15:21: a is defined in terms of itself"}, {product("schedules: {d: [0.5, 2]}"), "15:24: 2 is after maturity"},
		{product("schedules: {d: {count: 2, every: 1m}}"), "15:18: a schedule needs just one"}, {product("schedules: {d: {every: 0d}}"), "15:26: every must be a positive"},
		{product("events: [{dates: obs, pay: 1}]"), "15:20: obs is not a schedule"}, {product("events: [{dates: [1], when: S > K}]"), "15:12: this event does nothing"},
		{product("events: [{dates: [1], set: {K: 1}}]"), "15:31: K is not a state variable"}, {product("roll: following"), "15:9: without market.date"},
		{product("settle: 2"), "15:11: a bare number counts years"}, {product("exercise: bermudan"), `15:13: "bermudan" is not a way`}, {clean + "simulation: {paths: 2.5}", "15:21: paths must be a whole"}, {clean + "simulation: {seed: -1}", "15:20: seed must be at least 0"},
	} {
		err := Refusal(t, c[0])
		if first, ok := errors.AsType[*dsl.Error](err); !ok || !strings.HasPrefix(fmt.Sprintf("%d:%d: %s", first.Line, first.Column, first.Message), c[1]) {
			t.Errorf("want %s, got %v", c[1], err)
		}
	}
}

func TestSettingsThatWouldBeIgnoredAreRefused(t *testing.T) {
	for set, want := range map[string]string{
		"params.k=1": "did you mean K?", "market.assets.s.spot=1": "did you mean S?", "process.vols=0.1": "did you mean vol?", "process.vol.S=0.1": "single value",
		"product.schedules.date.count=2": "did you mean dates?", "K=1": "did you mean params.K?", "a..b=1": "not a path", "params.K=": "blank", "process=heston": "write {type: heston",
	} {
		if err := Refusal(t, Base, set); !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", set, err, want)
		}
	}
}

func TestSectionsAndFixingsInFilesOfTheirOwn(t *testing.T) {
	const trade = "market: day/market.yaml\nprocess: {type: gbm, vol: 0}\nproduct: {start: -1d, maturity: 1m, payoff: 'S - at(S, start)'}"
	files := dsl.WithFS(fstest.MapFS{
		"desk/trade.yaml":      {Data: []byte(trade)},
		"desk/day/market.yaml": {Data: []byte("date: 2026-12-18\nrate: 0\nassets: {S: {spot: 100, fixings: s.csv}, BRK.B: {spot: 1}}")},
		"desk/day/s.csv":       {Data: []byte("2026-12-17,93")},
	})
	spec, err := mcdsl.Load("desk/trade.yaml", files)
	if err != nil {
		t.Fatal(err)
	}
	moved, err := spec.With(dsl.Set("market.assets.S.spot", dsl.Number(101)))
	if err != nil {
		t.Fatal(err)
	}
	if after, before := Run(t, moved).Price, Run(t, spec).Price; before != 7 || after != 8 {
		t.Errorf("got %g, and %g after the change", before, after)
	}
	if spec, err = spec.With(dsl.Set("product.payoff", dsl.Text("sum(spots)"))); err == nil {
		_, err = mcdsl.Price(t.Context(), mcdsl.NewRegistry(), spec)
	}
	if err == nil || !strings.Contains(err.Error(), "product.assets must say") {
		t.Errorf("spots under a market file gave %v", err)
	}
	if err := Refusal(t, strings.Replace(trade, "day/market.yaml", "../specs/basket.yaml", 1)); !strings.Contains(err.Error(), "given no files") {
		t.Errorf("Parse gave %v", err)
	}
}

func TestPastALimitARefusalTakesLittleMemory(t *testing.T) {
	aliases, doublings := "params:\n  a0: &a0 [1, 1]\n", ""
	for i := 1; i < 40; i++ {
		aliases += fmt.Sprintf("  a%d: &a%[1]d [*a%d, *a%[2]d, *a%[2]d, *a%[2]d, *a%[2]d]\n", i, i-1)
		doublings += fmt.Sprintf("    d%d: '[d%d, d%[2]d]'\n", i, i-1)
	}
	var assets strings.Builder
	for i := range 501 {
		fmt.Fprintf(&assets, "    A%d: {spot: 1}\n", i)
	}
	daily := func(payoff string) string {
		return edited("max(S - K, 0)", payoff+"\n  schedules: {d: {count: 50000}}")
	}
	for name, text := range map[string]string{
		"file size": clean + strings.Repeat("#", 2<<20), "values": "params: {K: [" + strings.Repeat("1,", 400_000) + "1]}", "aliases": aliases,
		"nesting": "params: " + strings.Repeat("[", 100) + strings.Repeat("]", 100), "a circular alias": "params: &p {K: *p}",
		"expression length": edited("S - K", strings.Repeat("S+", 30_000)+"S"), "expression parts": edited("S - K", strings.Repeat("S+", 20_000)+"S"),
		"brackets": edited("S - K", strings.Repeat("(", 300)+"S"+strings.Repeat(")", 300)), "assets": edited("    S:\n", assets.String()+"    S:\n"),
		"count": clean + "  schedules: {d: {count: 1e9}}", "every": clean + "  schedules: {d: {every: 1e-12}}",
		"steps":      edited("type: gbm\n  vol: 0.2", "type: garch\n  omega: 1e-9\n  alpha: 0\n  beta: 0\n  periods: 1e6"),
		"operations": daily("sum(max(S[d] - S)[d])"), "a sort": daily("sort(S[d])[0]"), "lists that double": edited("max(S - K, 0)", "sum(d39 + 1)\n  define:\n    d0: S\n"+doublings),
		"basis": clean + "  exercise: {dates: [0.5], degree: 12, regressors: [S, S^2, S^3, S^4]}",
	} {
		var before, after runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&before)
		err := Refusal(t, text)
		runtime.ReadMemStats(&after)
		if _, bad := errors.AsType[*dsl.Error](err); !bad || !strings.Contains(err.Error(), "limit") || after.HeapSys-before.HeapSys > 190<<20 && after.HeapSys > before.HeapSys {
			t.Errorf("%s: the heap grew by %d MB for %.300v", name, (after.HeapSys-before.HeapSys)>>20, err)
		}
	}
}
