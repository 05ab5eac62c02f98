package options_test

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/pricing/options"
	"github.com/mcdsl/mcdsl/internal/spec/lower"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// The options under test are on the last line of this spec, where they start in the first column.
const (
	head = `params: {speed: 2, size: 3}
market: {rate: 0, assets: {A: {spot: 1}, B: {spot: 1}, C: {spot: 1}}}
product: {maturity: 1, payoff: A}
process: {type: test,
`
	optionsLine = 5
)

var declared = []registry.Option{
	{Name: "size", Default: 0.5, Max: 1},
	{Name: "floor", Fixed: true},
	{Name: "count", Kind: registry.Integer, Default: 2, Min: 1, Max: 9},
	{Name: "weights", Kind: registry.Numbers},
	{Name: "scheme", Kind: registry.Choice, Choices: []string{"euler", "milstein"}},
	{Name: "quick", Kind: registry.Flag, Default: 1},
	{Name: "vol", Kind: registry.Vols},
	{Name: "correlation", Kind: registry.Correlation},
	{Name: "drift", Kind: registry.Formula, Default: 7, Variables: []string{"t"}},
	{Name: "jumps", Kind: registry.List, Choices: []string{"up", "down"}, Fields: []registry.Option{{Name: "height"}}},
	{Name: "factors", Kind: registry.Factors, Fields: []registry.Option{
		{Name: "start", Required: true},
		{Name: "pull", Kind: registry.Formula, Variables: []string{"q"}},
	}},
}

func decode(t *testing.T, text string) (*options.Settings, error) {
	t.Helper()
	spec, err := dsl.Parse([]byte(head + text + "}"))
	if err != nil {
		t.Fatal(err)
	}
	parsed := (*terms.Spec)(spec).Terms()
	decoder := options.Decoder{
		Reader:   document.Reader{Errors: new(source.Errors), Warnings: new([]string)},
		Terms:    parsed,
		Compiler: lower.NewCompiler(parsed, &terms.Vocabulary{}),
	}
	settings := decoder.Decode("process test", parsed.Root.Field("process"), declared)
	return settings, decoder.Err()
}

// bind shows some valid options to a plugin that simulates A and C, with one input moved.
func bind(t *testing.T, text string, moved market.Input, by float64) (*options.Binding, registry.Config) {
	t.Helper()
	settings, err := decode(t, text)
	if err != nil {
		t.Fatal(err)
	}
	binding := &options.Binding{Assets: []string{"A", "C"}, Moves: []market.Move{{Input: moved, By: by}}}
	return binding, binding.Config(settings)
}

func configOf(t *testing.T, text string) registry.Config {
	t.Helper()
	_, config := bind(t, text, market.Input{}, 0)
	return config
}

func same[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

// pointsAt checks that an error has some words in it, and points at a part of the options.
func pointsAt(t *testing.T, err error, text, part, words string) {
	t.Helper()
	fault, ok := errors.AsType[*source.Error](err)
	if !ok || !strings.Contains(fault.Error(), words) || fault.Line != optionsLine ||
		fault.Column != strings.LastIndex(text, part)+1 {
		t.Errorf("%s: want %q at %q, but the error is %v", text, words, part, err)
	}
}

func driftAt(config registry.Config, time float64) float64 {
	drift, _ := config.Formula("drift").Eval(registry.Const(time)).Constant()
	return drift
}

func TestOptionsAreAsWrittenOrElseTheirDefaults(t *testing.T) {
	read := func(c registry.Config) string {
		return fmt.Sprintln(c.Has("size"), c.Number("size"), c.Number("count"), c.Numbers("weights"), c.Choice("scheme"),
			c.Flag("quick"), driftAt(c, 5), len(c.Items("jumps")))
	}
	same(t, "the defaults", read(configOf(t, "")), "false 0.5 2 [0] euler true 7 0\n")
	const all = "size: 25%, count: 4, weights: [1, 2], scheme: milstein, quick: false, drift: speed * t, jumps: [up, down]"
	same(t, "the options", read(configOf(t, all)), "true 0.25 4 [1 2] milstein false 10 2\n")
}

func TestAFaultIsReportedWhereItIsWritten(t *testing.T) {
	for _, c := range []struct{ text, part, words string }{
		{"sise: 1", "sise", "size"},
		{"size: 1.5", "1.5", "size"},
		{"count: 2.5", "2.5", "count"},
		{"weights: [1, two]", "two", "two"},
		{"scheme: eular", "eular", "euler"},
		{"drift: sped * t", "sped", "speed"},
		{"jumps: [up, down, up]", "up", "listed twice"},
		{"factors: {q: {start: 1}}", "q", "already has a meaning"},
		{"vol: {A: 0.2, D: 0.3}", "D", "no asset or factor D"},
		{"vol: {1: 0.3, 2: 0.1}", "0.1", "total variance falls"},
		{"correlation: 1.2", "1.2", "correlation"},
		{"correlation: {A: {A: 0.9}}", "0.9", "with itself"},
		{"correlation: {A: {B: 0.1}, B: {A: 0.2}}", "0.2", "both 0.1 and 0.2"},
		{"correlation: [[1, 0], [0, 1]]", "[[", "3 by 3"},
	} {
		_, err := decode(t, c.text)
		pointsAt(t, err, c.text, c.part, c.words)
	}
}

func TestWhatASimulatedAssetLacksIsReported(t *testing.T) {
	const text = "vol: {A: 0.2, B: 0.2}, correlation: {A: {B: 0.5}}"
	config := configOf(t, text)
	_, err := config.Vols("vol")
	pointsAt(t, err, text, "{A: 0.2", "C has no vol")
	_, _, err = config.Correlation("correlation")
	pointsAt(t, err, text, "{A: {", "A and C is missing")
	pointsAt(t, config.Refuse("vol", "too low", ""), text, "{A: 0.2", "too low")
}

func TestACorrelationIsTheSameInEveryForm(t *testing.T) {
	for text, want := range map[string]int{
		"correlation: 0.3":           2,
		"correlation: {A: {C: 0.3}}": 2,
		"correlation: {C: {A: 0.3}}": 2,
		// A whole matrix is passed on whole.
		"correlation: [[1, 0, 0.3], [0, 1, 0], [0.3, 0, 1]]": 3,
	} {
		binding, config := bind(t, text, market.Input{Kind: market.Correlation, Name: "A", Other: "C"}, 0.2)
		matrix, rows, err := config.Correlation("correlation")
		if err != nil {
			t.Fatal(err)
		}
		a, c := rows[0], rows[1]
		same(t, text, []float64{matrix[a][a], matrix[a][c], matrix[c][a]}, []float64{1, 0.5, 0.5})
		same(t, "the size of "+text, len(matrix), want)
		same(t, "the parameters of "+text, described(binding), []string{"A,C 0.3"})
	}
}

func TestManyCorrelationsMoveTogether(t *testing.T) {
	var factors []string
	for i := range 11 {
		factors = append(factors, fmt.Sprintf("x%d: {start: 0}", i))
	}
	text := "correlation: 0.25, factors: {" + strings.Join(factors, ", ") + "}"
	binding, config := bind(t, text, market.Input{Kind: market.Correlation}, 0.25)
	matrix, _, err := config.Correlation("correlation")
	if err != nil {
		t.Fatal(err)
	}
	same(t, "the last row", matrix[10], append(slices.Repeat([]float64{0.5}, 10), 1))
	same(t, "the parameters", described(binding), []string{"all 0.25"})
}

// described gives each parameter's label and value.
func described(b *options.Binding) (lines []string) {
	for _, p := range b.Parameters {
		lines = append(lines, fmt.Sprint(p.Input.Label(), " ", p.Value))
	}
	return lines
}

func TestParametersAreWhatThePluginReadAndCanMove(t *testing.T) {
	const text = "floor: 1, weights: [1, 2], vol: {A: 0.2, B: 0.3, C: {1: 0.5, 2: 0.4}}, " +
		"factors: {v: {start: 4, pull: speed}}"
	binding, config := bind(t, text, market.Input{}, 0)
	config.Number("size")
	config.Number("size")
	config.Number("floor")
	config.Number("count")
	config.Numbers("weights")
	if _, err := config.Vols("vol"); err != nil {
		t.Fatal(err)
	}
	config.Items("factors")[0].Number("start")
	config.Items("factors")[0].Formula("pull")
	same(t, "the parameters", described(binding), []string{
		"size 0.5",
		"weights[0] 1",
		"weights[1] 2",
		"A 0.2",
		"C 0.4",
		"v.start 4",
		"speed 2",
	})
}

func TestAMoveChangesOneInputAndLeavesTheSettingsAlone(t *testing.T) {
	settings, err := decode(t, "weights: [1, 2], vol: 0.25, drift: speed * t")
	if err != nil {
		t.Fatal(err)
	}
	for moved, want := range map[market.Input][]float64{
		{Kind: market.Option, Name: "weights", Indexed: true, Index: 1}: {1, 2.5, 0.25, 0.25, 2},
		{Kind: market.Vol, Name: "C"}:                                   {1, 2, 0.25, 0.75, 2},
		{Kind: market.Param, Name: "speed"}:                             {1, 2, 0.25, 0.25, 2.5},
		{Kind: market.Spot, Name: "C"}:                                  {1, 2, 0.25, 0.25, 2},
	} {
		binding := options.Binding{Assets: []string{"A", "C"}, Moves: []market.Move{{Input: moved, By: 0.5}}}
		config := binding.Config(settings)
		curves, err := config.Vols("vol")
		if err != nil {
			t.Fatal(err)
		}
		got := config.Numbers("weights")
		for _, curve := range curves {
			got = append(got, math.Sqrt(curve.Variance(0, 1)))
		}
		same(t, fmt.Sprintf("what is read with %+v moved", moved), append(got, driftAt(config, 1)), want)
	}
}

// A result has one vega under each key, which must then be the whole of it.
func TestInputsThatShareAGreekMoveTogether(t *testing.T) {
	binding, config := bind(t, "drift: size", market.Input{Kind: market.Option, Name: "size"}, 0.25)
	same(t, "the option and the param", []float64{config.Number("size"), driftAt(config, 0)}, []float64{0.75, 3.25})
	same(t, "the number of parameters", len(binding.Parameters), 1)

	_, config = bind(t, "jumps: [{height: 1}, {height: 2}]", market.Input{Kind: market.Option, Name: "height"}, 0.25)
	jumps := config.Items("jumps")
	same(t, "the heights", []float64{jumps[0].Number("height"), jumps[1].Number("height")}, []float64{1.25, 2.25})
}

func TestAMoveOutOfRangeIsInvalid(t *testing.T) {
	for by, invalid := range map[float64]bool{0.5: false, 0.6: true, -0.6: true} {
		binding, config := bind(t, "", market.Input{Kind: market.Option, Name: "size"}, by)
		if size := config.Number("size"); size < 0 || size > 1 || binding.Invalid != invalid {
			t.Errorf("a move of %g gives %g, and is invalid: %v", by, size, binding.Invalid)
		}
	}
	// The vols stay positive, but the total variance would fall.
	binding, config := bind(t, "vol: {1: 0.3, 2: 0.22}", market.Input{Kind: market.Vol, Name: "A"}, -0.1)
	if _, err := config.Vols("vol"); err != nil || !binding.Invalid {
		t.Errorf("the error is %v, and the move is invalid: %v", err, binding.Invalid)
	}
}

func TestAskingForAnOptionAsTheWrongKindPanics(t *testing.T) {
	config := configOf(t, "")
	defer func() {
		if cause := fmt.Sprint(recover()); !strings.Contains(cause, `no option "scheme"`) {
			t.Errorf("the panic is %s", cause)
		}
	}()
	config.Number("scheme")
}
