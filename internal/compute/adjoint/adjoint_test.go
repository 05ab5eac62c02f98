package adjoint_test

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl/internal/compute/adjoint"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/testkit/property"
)

// function is a value of a normal draw and some inputs.
type function func(z graph.Ref, inputs []float64) graph.Ref

func (f function) target(inputs []float64) *adjoint.Target {
	g := graph.New()
	return adjoint.NewTarget(g, f(g.Fresh(graph.Normal, 1), inputs), adjoint.Marks{})
}

func moved(inputs []float64, k int, by float64) []float64 {
	other := append([]float64(nil), inputs...)
	other[k] += by
	return other
}

// run compiles some outputs, and shows them for so many blocks of draws.
func run(t rapid.TB, outputs []vm.Output, blocks int, visitor func(*vm.Machine) vm.Visitor) {
	program, err := vm.Compile(kernel.Available()[0], outputs)
	if err != nil {
		t.Fatal(err)
	}
	machine := program.NewMachine()
	visit := visitor(machine)
	for block := range blocks {
		machine.Seed(random.Root(1, random.Pricing).Child(block))
		machine.Run(visit)
	}
}

func samples(t rapid.TB, values []graph.Ref, blocks int) [][]float64 {
	seen := make([][]float64, len(values))
	run(t, vm.Outputs(values...), blocks, func(*vm.Machine) vm.Visitor {
		return func(output int, block []float64) bool {
			seen[output] = append(seen[output], block...)
			return true
		}
	})
	return seen
}

func (f function) mean(t rapid.TB, inputs []float64) (mean float64) {
	for _, value := range samples(t, []graph.Ref{f.target(inputs).Value()}, 1)[0] {
		mean += value / vm.Block
	}
	return mean
}

// gradient is that of the mean over so many blocks.
func (f function) gradient(t rapid.TB, inputs []float64, blocks int) []float64 {
	const step = 1e-8
	base := f.target(inputs)
	jacobian := adjoint.NewJacobian(base)
	for k := range inputs {
		row, alike := jacobian.Difference(f.target(moved(inputs, k, step)), step)
		if !alike {
			t.Fatalf("input %d changes the graph's shape", k)
		}
		jacobian.Add(row)
	}
	jumps := adjoint.FindJumps(base, jacobian)
	jumps.Fit(samples(t, jumps.Gaps(), 8))
	gradient := jumps.Sweep(1)
	var sums *adjoint.Sums
	run(t, gradient.Outputs(), blocks, func(machine *vm.Machine) vm.Visitor {
		sums = gradient.NewSums(kernel.Available()[0], machine)
		return func(output int, block []float64) bool {
			sums.Add(output, block)
			return true
		}
	})
	totals := sums.Take()
	for k := range totals {
		totals[k] /= float64(blocks * vm.Block)
	}
	return totals
}

// operations are each continuous, and keep their operands in bounds.
var operations = []func(x, y graph.Ref, a float64) graph.Ref{
	func(x, y graph.Ref, a float64) graph.Ref { return graph.Add(graph.Scale(x, a), y) },
	func(x, y graph.Ref, a float64) graph.Ref { return graph.Sub(graph.Shift(x, a), y) },
	func(x, y graph.Ref, _ float64) graph.Ref { return graph.Mul(graph.NormCDF(x), y) },
	func(x, y graph.Ref, a float64) graph.Ref { return graph.Div(x, graph.Shift(graph.Mul(y, y), a)) },
	func(x, y graph.Ref, a float64) graph.Ref { return graph.Max(x, graph.Shift(y, a)) },
	func(x, _ graph.Ref, a float64) graph.Ref { return graph.Exp(graph.Min(x, graph.Const(a))) },
	func(x, _ graph.Ref, a float64) graph.Ref {
		return graph.Log(graph.Shift(graph.Exact(kernel.Abs, x), a))
	},
	func(x, _ graph.Ref, a float64) graph.Ref { return graph.Sqrt(graph.Shift(graph.Mul(x, x), a)) },
	func(x, y graph.Ref, a float64) graph.Ref {
		return graph.Exact(kernel.Pow, graph.Shift(graph.NormCDF(x), a), graph.NormCDF(y))
	},
	func(x, _ graph.Ref, a float64) graph.Ref {
		return graph.Exact(kernel.NormInv, graph.Shift(graph.Scale(graph.NormCDF(x), 0.5), a/4))
	},
	func(x, _ graph.Ref, a float64) graph.Ref {
		table, _ := kernel.NewTable(-2, 2, []float64{a, -a * a, 0.5, 3 * a})
		return graph.LookUp(x, table)
	},
}

func TestTheSweepIsTheDerivativeOfAnyContinuousGraph(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		choices := rapid.SliceOfN(rapid.IntRange(0, 1<<20), 1, 10).Draw(t, "choices")
		inputs := make([]float64, len(choices))
		for k := range inputs {
			inputs[k] = 0.3 + math.Sqrt(float64(k+2))/7
		}
		var f function = func(z graph.Ref, inputs []float64) graph.Ref {
			nodes := []graph.Ref{z}
			for k, choice := range choices {
				nodes = append(nodes, operations[choice%len(operations)](nodes[k], nodes[choice/16%len(nodes)], inputs[k]))
			}
			return graph.Add(z, nodes[len(choices)])
		}
		const h = 1e-7
		for k, got := range f.gradient(t, inputs, 1) {
			want := (f.mean(t, moved(inputs, k, h)) - f.mean(t, moved(inputs, k, -h))) / (2 * h)
			if !(math.Abs(got-want) <= 1e-4*(1+math.Abs(want))) {
				t.Fatalf("the derivative by input %d is %g, want %g", k, got, want)
			}
		}
	})
}

// Each value is 1 where the draw exceeds the input, so its mean falls at the normal density there.
func TestAJumpIsCountedOnce(t *testing.T) {
	above := func(z graph.Ref, a []float64) graph.Ref { return graph.Less(graph.Const(a[0]), z) }
	below := func(z graph.Ref, a []float64) graph.Ref { return graph.Exact(kernel.LessEqual, z, graph.Const(a[0])) }
	for name, f := range map[string]function{
		"alone": above,
		"cubed": func(z graph.Ref, a []float64) graph.Ref {
			return graph.And(above(z, a), graph.And(graph.Not(below(z, a)), graph.Less(graph.Const(3*a[0]), graph.Scale(z, 3))))
		},
		"in an or": func(z graph.Ref, a []float64) graph.Ref { return graph.Or(above(z, a), graph.Less(graph.Const(9), z)) },
		"counted": func(z graph.Ref, a []float64) graph.Ref {
			return graph.Less(graph.Const(2.5), graph.Shift(graph.Scale(above(z, a), 2), 1))
		},
		"beside a branch that is NaN": func(z graph.Ref, a []float64) graph.Ref {
			far := graph.Sqrt(graph.Shift(z, -9*a[0]))
			return graph.Select(graph.Less(graph.Const(20), z), graph.Mul(far, far), above(z, a))
		},
	} {
		const level, blocks = 0.7, 256
		// The kernel's noise on so many paths is about 0.003.
		want := -math.Exp(-level*level/2) / math.Sqrt(2*math.Pi)
		if got := f.gradient(t, []float64{level}, blocks)[0]; !(math.Abs(got-want) < 0.012) {
			t.Errorf("%s: the derivative is %g, want %g", name, got, want)
		}
	}
}

func TestAChangeOfShapeIsNoDifference(t *testing.T) {
	var f function = func(z graph.Ref, a []float64) graph.Ref { return graph.Exp(graph.Scale(z, a[0])) }
	if _, alike := adjoint.NewJacobian(f.target([]float64{1})).Difference(f.target([]float64{1.001}), 0.001); alike {
		t.Error("a factor of 1 was folded away, and yet the graphs were found alike")
	}
}

// A path this long is computed again in segments, and so needs far fewer registers than it has values.
func TestALongPathIsRecomputed(t *testing.T) {
	const steps = 8000
	var f function = func(z graph.Ref, a []float64) graph.Ref {
		x := z
		for range steps {
			x = graph.Add(x, graph.Scale(graph.Mul(graph.NormCDF(graph.Scale(x, a[0])), z), a[1]/steps))
		}
		return x
	}
	inputs := []float64{0.7, 1.3}
	for k, got := range f.gradient(t, inputs, 1) {
		const h = 1e-5
		if want := (f.mean(t, moved(inputs, k, h)) - f.mean(t, moved(inputs, k, -h))) / (2 * h); !(math.Abs(got/want-1) < 1e-5) {
			t.Errorf("the derivative by input %d is %g, want %g", k, got, want)
		}
	}
	jacobian := adjoint.NewJacobian(f.target(inputs))
	row, _ := jacobian.Difference(f.target(moved(inputs, 0, 1e-6)), 1e-6)
	jacobian.Add(row)
	program, err := vm.Compile(kernel.Available()[0], adjoint.FindJumps(f.target(inputs), jacobian).Sweep(1).Outputs())
	if err != nil || program.Memory() > steps/2*8*vm.Block {
		t.Errorf("the sweep takes %d bytes, with the error %v", program.Memory(), err)
	}
}
