package vm

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

func compile(t *testing.T, outputs ...Output) *Program {
	t.Helper()
	program, err := Compile(kernel.Available()[0], outputs)
	if err != nil {
		t.Fatal(err)
	}
	return program
}

func TestALongPathNeedsFewRegistersAndOnlyTheExponentialsThatAreRead(t *testing.T) {
	g, price := graph.New(), graph.Const(100)
	for step := 1; step <= 1000; step++ {
		price = graph.Grow(price, 1.001, graph.Scale(g.Fresh(graph.Normal, step), 0.01))
	}
	if p := compile(t, Output{Value: price}); p.registers > 3 || len(p.code) > 1510 {
		t.Errorf("it takes %d registers and %d instructions", p.registers, len(p.code))
	}
}

// Each walk is read on every step, or on every other, where no step follows a price that is known.
func TestCompoundingIsUsedForSmallStepsAndKeepsThePrice(t *testing.T) {
	const steps = 1000
	for _, c := range []struct {
		deviation   float64
		every       int
		compounding bool
	}{{0.01, 1, true}, {-0.04, 1, true}, {0.05, 1, false}, {0.01, 2, false}} {
		g, price := graph.New(), graph.Const(100)
		var outputs []graph.Ref
		for step := 1; step <= steps; step++ {
			z := g.Fresh(graph.Normal, step)
			price = graph.Grow(price, 1, graph.Scale(z, c.deviation))
			if step%c.every == 0 {
				outputs = append(outputs, z, price)
			} else {
				outputs = append(outputs, z, graph.Ref{})
			}
		}
		p := compile(t, Outputs(outputs...)...)
		m := p.NewMachine()
		var sum, last float64
		m.Seed(1)
		m.Run(func(output int, values []float64) bool {
			if output%2 == 0 {
				sum += values[0]
			} else if output == 2*steps-1 {
				last = values[0]
			}
			return true
		})
		if want := 100 * math.Exp(c.deviation*sum); !(math.Abs(last/want-1) < 2e-14) {
			t.Errorf("%v: the last price is %v, want %v", c, last, want)
		}
		compounds := slices.ContainsFunc(p.code, func(in instruction) bool {
			return in.op == kernel.CompoundFine || in.op == kernel.CompoundCoarse
		})
		if compounds != c.compounding {
			t.Errorf("%v: compounding is %v", c, compounds)
		}
	}
}

func TestCompilingLeavesTheGraphAsItWas(t *testing.T) {
	walk := func(g *graph.Graph) (prices []graph.Ref) {
		price := graph.Const(100)
		for step := 1; step <= 300; step++ {
			price = graph.Grow(price, 1, graph.Scale(g.Leaf(graph.Normal, step, step), 0.01))
			prices = append(prices, price)
		}
		return prices
	}
	g := graph.New()
	prices := walk(g)
	size := g.Size()
	last := Output{Value: prices[len(prices)-1]}
	before := compile(t, last).Disassemble()
	if all := compile(t, Outputs(prices...)...).Disassemble(); !strings.Contains(all, " * exp(") {
		t.Fatalf("nothing was rewritten in\n%s", all)
	}
	if after := compile(t, last).Disassemble(); after != before {
		t.Errorf("compiling every price changed the program for the last one to\n%s", after)
	}
	if !slices.Equal(walk(g), prices) || g.Size() != size {
		t.Errorf("the same walk now has other nodes: the graph went from %d to %d", size, g.Size())
	}
}

func TestABranchThatNoPathTakesIsSkipped(t *testing.T) {
	x := graph.New().Leaf(graph.Column, 0, 0)
	rare := graph.Less(graph.Const(5), x)
	shared := graph.Log(x)
	p := compile(t, Outputs(graph.Select(rare, graph.NormCDF(graph.Exp(shared)), x), shared)...)
	if guarded := slices.DeleteFunc(slices.Clone(p.code), func(in instruction) bool { return in.guard == 0 }); len(guarded) != 2 {
		t.Errorf("%d instructions are guarded, want the exponential and the distribution function", len(guarded))
	}
	m := p.NewMachine()
	for _, last := range []float64{2, 6, 3} {
		m.Columns = func(_ int, dst []float64) { copy(dst, append(slices.Repeat([]float64{1}, Block-1), last)) }
		want := [][2]float64{{1, last}, {0, math.Log(last)}}
		if last > 5 {
			want[0][1] = 1 - math.Erfc(6/math.Sqrt2)/2
		}
		m.Run(func(output int, values []float64) bool {
			if values[0] != want[output][0] || math.Abs(values[Block-1]-want[output][1]) > 1e-14 {
				t.Errorf("at %g output %d is %g and %g, want %v", last, output, values[0], values[Block-1], want[output])
			}
			return true
		})
	}
}

func TestABranchedMachineGoesOnFromOnePath(t *testing.T) {
	g := graph.New()
	first := g.Fresh(graph.Normal, 1)
	p := compile(t, Outputs(first, graph.Add(graph.Scale(first, 1e6), g.Fresh(graph.Normal, 2)))...)
	outer, inner, start := p.NewMachine(), p.NewMachine(), 0.0
	outer.Seed(1)
	outer.Run(func(_ int, values []float64) bool { start = 1e6 * values[7]; return false })
	inner.Seed(2)
	inner.Branch(outer, 7)
	var got []float64
	inner.Resume(0, func(_ int, values []float64) bool { got = slices.Clone(values); return true })
	if low, high := slices.Min(got)-start, slices.Max(got)-start; low > -1 || low < -6 || high < 1 || high > 6 {
		t.Errorf("the paths run from %g to %g around their start", low, high)
	}
}

// Random arithmetic is dense in chains, shared values and guarded branches, which must not move a bit.
func TestAProgramGivesTheBitsOfItsOperationsOneByOne(t *testing.T) {
	ops := []kernel.Op{
		kernel.Add, kernel.Sub, kernel.Mul, kernel.Mul, kernel.Div, kernel.MulAdd, kernel.MulAdd, kernel.Min, kernel.Max,
		kernel.Less, kernel.LessEqual, kernel.Select, kernel.Sqrt, kernel.Exp, kernel.Log,
	}
	type sample struct {
		ref   graph.Ref
		value float64
	}
	fused := 0
	for seed := range uint64(6000) {
		r, g := rand.New(rand.NewPCG(seed, 0)), graph.New()
		var made []sample
		for column := range 3 {
			made = append(made, sample{g.Leaf(graph.Column, column, 0), 2 * r.Float64()})
		}
		for range 12 {
			op := ops[r.IntN(len(ops))]
			var refs [3]graph.Ref
			var values [3]float64
			for k := range op.Arity() {
				constant := r.Float64() + 0.1
				operand := []sample{made[len(made)-1], made[r.IntN(len(made))], {graph.Const(constant), constant}}[r.IntN(3)]
				if op == kernel.Select && k == 0 {
					operand = sample{graph.Less(operand.ref, graph.Const(0.5)), kernel.Less.Eval(operand.value, 0.5, 0)}
				}
				refs[k], values[k] = operand.ref, operand.value
			}
			g.SetStage(len(made) / 10)
			if value := op.Eval(values[0], values[1], values[2]); math.Abs(value) < 1e100 {
				made = append(made, sample{graph.Exact(op, refs[:op.Arity()]...), value})
			}
		}
		wanted := []sample{made[len(made)-1], made[r.IntN(len(made))]}
		p := compile(t, Outputs(wanted[0].ref, wanted[1].ref)...)
		m := p.NewMachine()
		m.Columns = func(column int, dst []float64) { copy(dst, slices.Repeat([]float64{made[column].value}, Block)) }
		m.Run(func(output int, values []float64) bool {
			if got := values[Block-1]; got != wanted[output].value {
				t.Fatalf("seed %d: output %d is %v, want %v", seed, output, got, wanted[output].value)
			}
			return true
		})
		fused += len(p.chains)
	}
	if fused < 300 {
		t.Errorf("only %d chains were tried", fused)
	}
}
