package lower_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/expr-lang/expr"
	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/spec/lower"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	. "github.com/mcdsl/mcdsl/internal/testkit"
)

// randomNumber and randomCondition write expressions that expr's own checker accepts. They leave brackets
// out at random, so that precedence is compared too, and keep every value a number.
func randomNumber(t *rapid.T, depth int) string {
	if depth == 0 {
		return rapid.SampledFrom([]string{"x", "y", "z", "x", "y", "0.0", "1.0", "0.3", "2.5", "7.0"}).Draw(t, "leaf")
	}
	form := rapid.SampledFrom([]string{
		"# + #", "# - #", "(# - #)", "# * #", "(# + #) * #", "# / (abs(#) + 1.0)", "- #", "- (#) ^ 2", "(#) ^ 3", "(abs(#) + 1.0) ** -0.7", "pow(2.0, min(#, 3.0))",
		"max(#, #)", "min(#, #, #)", "clamp(#, -1.0, 2.0)", "exp(min(#, 4.0))", "log(abs(#) + 0.5)", "sqrt(abs(#) + 1.0)", "normcdf(#)", "(@ ? # : #)",
		"floor(x * 3.0)", "ceil(y - z)", "mod(x * 5.0, 1.5)", "sum([#, #])", "mean([#, #, #])", "[#, #][1]", "sort([#, #, #])[1]", "(let v% = #; v% * v% - #)",
	}).Draw(t, "form")
	return fill(t, strings.ReplaceAll(form, "%", fmt.Sprint(depth)), depth-1)
}

func randomCondition(t *rapid.T, depth int) string {
	forms := []string{"x < y", "y >= z", "x + y > 0.3", "floor(x) == floor(y)", "ceil(z) != 1.0", "-1.0 < x <= z"}
	if depth > 0 {
		forms = append(forms, "@ and @", "@ or @", "not (@)", "(@ || @) && @")
	}
	return fill(t, rapid.SampledFrom(forms).Draw(t, "condition"), depth-1)
}

func fill(t *rapid.T, form string, depth int) string {
	var text strings.Builder
	for _, r := range form {
		switch r {
		case '#':
			text.WriteString(randomNumber(t, depth))
		case '@':
			text.WriteString(randomCondition(t, depth))
		default:
			text.WriteRune(r)
		}
	}
	return text.String()
}

// onVectorMachine evaluates an expression of x, y and z on one block.
func onVectorMachine(t *testing.T, text string, columns [3][]float64) (got []float64) {
	compiler := lower.NewCompiler(&terms.Terms{}, &terms.Vocabulary{})
	reader := document.Reader{Errors: new(source.Errors)}
	parsed := lower.Parse(reader, document.Text(text, source.Pos{}))
	if parsed == nil {
		t.Fatal(text, reader.Err())
	}
	f, err := compiler.Formula(parsed, []string{"x", "y", "z"}, nil)
	if err != nil {
		t.Fatal(text, err)
	}
	g := graph.New()
	program, err := vm.Compile(kernel.Available()[0], vm.Outputs(f.Build(func(k int) graph.Ref { return g.Leaf(graph.Column, k, 0) }).Of(f.Result)))
	if err != nil {
		t.Fatal(err)
	}
	machine := program.NewMachine()
	machine.Columns = func(k int, dst []float64) { copy(dst, columns[k]) }
	machine.Run(func(_ int, values []float64) bool { got = slices.Clone(values); return true })
	return got
}

func TestVectorMachineAgreesWithExprsOwn(t *testing.T) {
	var columns [3][]float64
	for i := range 3 * vm.Block {
		columns[i%3] = append(columns[i%3], 3*math.Sin(float64(i*i)))
	}
	env := map[string]any{ // expr takes no narrower type
		"x": 0.0, "y": 0.0, "z": 0.0, "exp": math.Exp, "log": math.Log, "sqrt": math.Sqrt, "pow": math.Pow, "mod": math.Mod, "normcdf": Phi,
		"clamp": func(x, lo, hi float64) float64 { return min(max(x, lo), hi) },
	}
	expressions := rapid.Custom(func(t *rapid.T) string { return randomNumber(t, rapid.IntRange(1, 4).Draw(t, "depth")) })
	for seed := range 1500 {
		text := expressions.Example(seed)
		theirs, err := expr.Compile(text, expr.Env(env), expr.AsFloat64())
		if err != nil {
			t.Fatal(err)
		}
		for lane, got := range onVectorMachine(t, text, columns)[:32] {
			env["x"], env["y"], env["z"] = columns[0][lane], columns[1][lane], columns[2][lane]
			value, err := expr.Run(theirs, env)
			if want, _ := value.(float64); err != nil || !(math.Abs(got-want) <= 1e-11*(1+math.Abs(want))) {
				t.Fatalf("%s at %v, %v, %v = %v, want %v (%v)", text, env["x"], env["y"], env["z"], got, value, err)
			}
		}
	}
}

// In doubling, S is 2, 4, 8 and 16 on the four dates, and B is 3 throughout.
const doubling = `
params: {w: [1, 10], levels: [4, 3, 2, 1], count: 5, first: 6}
market: {rate: 0, assets: {S: {spot: 1, yield: -69.31471805599453%}, B: {spot: 3}}}
process: {type: gbm, vol: 0, correlation: 0}
product:
  maturity: 4
  schedules: {d: {count: 4}, early: [1, 2], late: [3, 4]}
  define: {later: sooner + 1, sooner: S / prev(S)}
  state: {n: 0}
  events: [{dates: d, set: {n: n + 1}}]
  payoff: 0
simulation: {paths: 2}
`

func TestExpressions(t *testing.T) {
	for text, want := range map[string]float64{
		"7 / 2": 3.5, "-2^2": -4, "0100 + 1_000 + 1e1 + .5": 1110.5, "15% + 5 % + 25bp": 0.2025, "50% * 2": 1, "2 − 1": 1, "count + first": 11,
		"9007199254740992 * 1024 * 4": 0x1p65, "(S > 1) * 5 + (S < 1)": 5, "S > 15% and B > 1 ? 1 : 2": 1, "if S > 1 { 3 } else { 4 }": 3, "mod(-7, 4)": -3,
		"max(S-10,0)": 6, "clamp(S,1,10)": 10, "sum([1,2,3])": 6, "sum([90,100,110])": 300, "B in [2, 3]": 1, "t + T + start": 8,
		"sum(w * spots)": 46, "sum(max(spots, 5))": 21, "sort(spots)[0]": 3, "spots[S > 1]": 3, "product(spots)": 48, "geomean([2, 8])": 4,
		"sum(S[d])": 30, "mean(S[early])": 3, "product(S[early])": 8, "max(S[d]) - min(S[d])": 14, "geomean(S[late])": math.Sqrt(128),
		"sum(max(S[d] - 5, 0))": 14, "sum(levels * S[d])": 52, "sum((levels[i] * S)[d])": 52, "sum(S[late] / S[early])": 8, "S[d][1]": 4,
		"sort(-S[d])[1]": -8, "sum((S[d] - mean(S[d])) ^ 2)": 115, "sum(S[d] / at(S, 3))": 3.75, "sum(S[d] < 5 or S[d] > 10)": 3,
		"sum(mean(S[d])[d])": 2 + 3 + 14.0/3 + 7.5, "sum(mean(spots[d]))": 10.5, "sum(sum(spots[d] / at(spots, 0)))": 34,
		"at(S, 0) + at(S, \"2y\") + at(S, T - 1)": 13, "at(sum(S[d]), 2.5)": 6, "at(sum(S[late]), 1) + at(product(S[late]), 1)": 1,
		"sum(later[d])": 12, "sum(prev(prev(S))[d])": 8, "sum(sooner[late])": 10, "sum(t[d]) + sum(i[d])": 16, "sum((i > 0 ? levels[i - 1] : 0)[d])": 9,
		"sum((t > \"18m\")[d])": 3, "n": 4, "at(n, 2) + at(n, 2.5) + at(n, 0)": 4, "sum(n[d])": 10, "let s = S; sum((S < s)[d])": 3, "S < 0 ? log(-1) : 1": 1,
	} {
		if got := Run(t, Spec(t, doubling, "product.payoff="+text)).Price; !(math.Abs(got-want) <= 1e-12*math.Abs(want)) {
			t.Errorf("%s = %v, want %v", text, got, want)
		}
	}
}

func TestAnEventSeesTheStateFromBeforeIt(t *testing.T) {
	const events = "product.events=[{dates: d, pay: 'sum(n[d])', set: {n: n + 1}}, {dates: [2], pay: 100 * n}, {dates: [3], stop: true}, {dates: [3], pay: 1e6}]"
	if got, want := Run(t, Spec(t, doubling, events)).Price, 0.0+(1+1)+(1+2+2)+200; got != want {
		t.Errorf("got %g, want %g", got, want)
	}
}

// Faster arithmetic must not change which side of a comparison a value falls on.
func TestEqualValuesCompareEqual(t *testing.T) {
	sets := []string{"market.assets={A: {spot: 97}, B: {spot: 103}}", "process.correlation=0", "market.rate=0", "reducers=none", "simulation.paths=1000"}
	for _, text := range []string{"sum(spots / 7 == max(spots) / 7)", "sum(log(spots) >= log(max(spots)))", "sqrt(1 - sum((A > 0)[dates]) / 3) + 1"} {
		if got := Price(t, append(sets, "product.payoff="+text)...).Price; got != 1 {
			t.Errorf("%s has the mean %v", text, got)
		}
	}
}

func TestBadExpressions(t *testing.T) {
	for text, want := range map[string]string{
		"max(s - 1, 0)": "did you mean S?", "MAX(S, 0)": "did you mean max?", "ln(S)": "did you mean log?", "max(S - 1, 0": "ends too soon", "S = 1": "compare with ==",
		"2S": "write * between", "at(S, 6m)": "put a tenor in quotes", "0x10": "not a number", "n % 2": "mod(a, b)", "7 % 2": "mod(a, b)", "S // 2": "floor(a / b)",
		"S - 1,500": "comma", "max(S - 1,500, 0)": "comma", "max(S-1,500,0)": "comma", "sum([0,95, 0,90])": "comma", "max(S * 0,95, 0)": "comma", "exp(0,5)": "comma",
		"S[d]": "this is a series", "spots": "list of 2", "d": "is a schedule", "mean(S)": "one number", "sum(S, B)": "one list or series", "S[0]": "no elements",
		"w[2]": "there are 2 elements", "w[-3]": "index is -3", "w[0.5]": "whole numbers", "sum(w * levels)": "one side has 2", "sum(w * S[d])": "the other 2",
		"i": "no schedule is in use", "prev(S)": "no schedule is in use", "at(S, 5)": "looks ahead", "sum(at(S, 3)[d])": "looks ahead", "at(S, S)": "known in advance",
		"at(mean(S[late]), 1)": "mean of nothing", "at(S, -1)": "need market.date", "at(S, \"2027-01-01\")": "needs market.date", "S ? 1 : 0": "expected a condition",
		"not S > 1": "put a comparison in brackets", "sum(S[continuous])": "only min, max, mean", "min((2 * S)[continuous])": "asset's own price",
		"1 > 2 ? typo : 0": "unknown name typo", "let r = S; sum(r[d])": "put r under define", "let S = 1; S": "already has a meaning", "clamp(S, 2, 1)": "lower limit is above",
		"S + \"a\"": "is not a time", "t > 2027-02-18": "put it in quotes", "t > 18/02/2027": "not a date", "S.spot": "no fields", "filter(spots, # > 1)": "unknown function", "nil": "specs allow", "S ?? 1": "no operator", "1; 2": "specs allow",
	} {
		if err := Refusal(t, doubling, "product.payoff="+text); !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
