package vm

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/testkit/property"
)

// recipeStep is one operation of a graph whose numbers are left open. Its fields pick among the values so far, or among
// the numbers.
type recipeStep struct{ kind, x, y, number, stage int }

const recipeNumbers, recipeKinds = 5, 12

// follow builds a recipe's graph on some numbers.
func follow(t *rapid.T, recipe []recipeStep, numbers []float64) []Output {
	tableOf := func(k int) *kernel.Table {
		table, err := kernel.NewTable(-1, 1+math.Abs(numbers[k]), slices.Concat(numbers[k:], numbers[:1]))
		if err != nil {
			t.Fatal(err)
		}
		return table
	}
	g := graph.New()
	draws := []graph.Ref{g.Fresh(graph.Normal, 0), g.Fresh(graph.Normal, 0), g.Fresh(graph.Normal, 1)}
	list, _ := graph.List(draws)
	values, price := slices.Clone(draws), graph.Const(1)
	var outputs []Output
	for _, step := range recipe {
		g.SetStage(step.stage)
		x, y, c := values[step.x%len(values)], values[step.y%len(values)], numbers[step.number]
		var value graph.Ref
		switch step.kind {
		case 0:
			value = graph.Add(graph.Scale(x, c), y)
		case 1:
			value = graph.Shift(graph.Mul(x, y), c)
		case 2:
			value = graph.Max(x, graph.Const(c))
		case 3:
			value = graph.Select(graph.Less(graph.Const(c), x), graph.NormCDF(graph.Exp(y)), graph.Const(numbers[0]))
		case 4:
			value = graph.LookUp(x, tableOf(step.number))
		case 5:
			value = graph.Mix(list, tableOf(step.number))
		case 6:
			value = graph.Const(c)
		case 7:
			outputs = append(outputs, Output{Value: x, Stage: step.stage, Kept: step.y%2 == 0})
		case 8:
			outputs = append(outputs, Output{Value: x, Scatter: &Scatter{At: y, Table: tableOf(step.number)}})
		default:
			price = graph.Grow(price, 1, graph.Scale(g.Fresh(graph.Normal, step.stage), c/100))
			value = price
		}
		values = append(values, value)
	}
	return append(outputs, Outputs(values[len(values)/2:]...)...)
}

// bitsOf runs a block, and lists each output's number and values.
func bitsOf(p *Program) (bits []uint64) {
	m := p.NewMachine()
	m.Seed(1)
	m.Run(func(output int, values []float64) bool {
		bits = append(bits, uint64(output))
		for _, value := range values {
			bits = append(bits, math.Float64bits(value))
		}
		return true
	})
	return bits
}

func TestACachedProgramIsWhatCompilingGives(t *testing.T) {
	set := kernel.Available()[0]
	steps := rapid.Custom(func(t *rapid.T) recipeStep {
		below := func(n int) int { return rapid.IntRange(0, n-1).Draw(t, "pick") }
		return recipeStep{below(recipeKinds), below(50), below(50), below(recipeNumbers), below(3)}
	})
	number := rapid.OneOf(rapid.SampledFrom([]float64{0, 1, -1, 2, 0.5, 9}), rapid.Float64Range(0.1, 0.9))
	reused := 0
	property.Check(t, func(t *rapid.T) {
		recipe := rapid.SliceOfN(steps, 1, 25).Draw(t, "recipe")
		numbers := rapid.SliceOfN(number, recipeNumbers, recipeNumbers).Draw(t, "numbers")
		var cache Cache
		for range 6 {
			numbers[rapid.IntRange(0, recipeNumbers-1).Draw(t, "moved")] = number.Draw(t, "to")
			outputs := follow(t, recipe, numbers)
			before := Compilations()
			cached, err := cache.Compile(set, outputs)
			if Compilations() == before {
				reused++
			}
			fresh, freshErr := Compile(set, outputs)
			if err != nil || freshErr != nil {
				t.Fatal(err, freshErr)
			}
			same := slices.Equal(bitsOf(cached), bitsOf(fresh)) && cached.Cost() == fresh.Cost()
			fresh.constants = append(fresh.constants, make([]float64, len(cached.constants)-len(fresh.constants))...)
			if !same || cached.Disassemble() != fresh.Disassemble() {
				t.Fatalf("the cache gave\n%s\nand compiling\n%s", cached.Disassemble(), fresh.Disassemble())
			}
		}
	})
	if reused == 0 {
		t.Error("no code was ever reused")
	}
}

func TestACacheKeepsWhatWasUsedLast(t *testing.T) {
	var cache Cache
	compiles := func(stage int) bool {
		before := Compilations()
		if _, err := cache.Compile(kernel.Available()[0], Outputs(graph.New().Fresh(graph.Normal, stage))); err != nil {
			t.Fatal(err)
		}
		return Compilations() > before
	}
	compiles(0)
	for stage := 1; stage <= 2*mostTemplates; stage++ {
		if !compiles(stage) || compiles(0) {
			t.Fatalf("at stage %d a new shape was found, or one in use was lost", stage)
		}
	}
	if !compiles(1) || len(cache.templates) != mostTemplates {
		t.Errorf("it holds %d templates, and has not dropped the oldest", len(cache.templates))
	}
}
