package vm

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

func newTable(t *testing.T, from, to float64, values ...float64) *kernel.Table {
	t.Helper()
	table, err := kernel.NewTable(from, to, values)
	if err != nil {
		t.Fatal(err)
	}
	return table
}

// runAll runs one block, and keeps every output.
func runAll(m *Machine) map[int][]float64 {
	seen := map[int][]float64{}
	m.Run(func(output int, values []float64) bool {
		seen[output] = slices.Clone(values)
		return true
	})
	return seen
}

func TestLookUpsOfOneValueOnOneGridShareTheirPlaces(t *testing.T) {
	a, b, other := newTable(t, -1, 1, 1, 2, 4), newTable(t, -1, 1, 9, 3, 5), newTable(t, -2, 2, 1, 0, 7, 2)
	x := graph.New().Fresh(graph.Normal, 1)
	first := graph.Exp(graph.LookUp(x, a))
	p := compile(t, Outputs(x, first, graph.LookUp(x, b), graph.Slope(x, a), graph.LookUp(x, other))...)
	if code := p.Disassemble(); strings.Count(code, "locate(") != 2 || !strings.Contains(code, "lookup(table1, places)") {
		t.Errorf("the code is\n%s", code)
	}
	m := p.NewMachine()
	m.Seed(1)
	seen := runAll(m)
	for path, x := range seen[0] {
		got := []float64{seen[1][path], seen[2][path], seen[3][path], seen[4][path]}
		want := []float64{
			kernel.Exp.Eval(a.Eval(kernel.LookUp, x), 0, 0), b.Eval(kernel.LookUp, x), a.Eval(kernel.Slope, x),
			other.Eval(kernel.LookUp, x),
		}
		if !slices.Equal(got, want) {
			t.Fatalf("at %g the outputs are %v, want %v", x, got, want)
		}
	}
}

func TestASkippedLookUpLendsNoPlaces(t *testing.T) {
	a, b := newTable(t, -1, 1, 1, 2, 4), newTable(t, -1, 1, 9, 3, 5)
	x := graph.New().Fresh(graph.Normal, 1)
	never := graph.Less(graph.Const(50), x)
	branch := graph.Select(never, graph.NormCDF(graph.LookUp(x, a)), x)
	p := compile(t, Outputs(branch, graph.LookUp(x, b))...)
	if code := p.Disassemble(); !strings.Contains(code, "if g1: places") {
		t.Fatalf("no look-up is guarded in\n%s", code)
	}
	m := p.NewMachine()
	m.Seed(1)
	seen := runAll(m)
	for path, x := range seen[0] {
		if got, want := seen[1][path], b.Eval(kernel.LookUp, x); got != want {
			t.Fatalf("at %g it gives %g, want %g", x, got, want)
		}
	}
}

func TestABranchedMachineLooksUpItsOwnPath(t *testing.T) {
	a, b := newTable(t, -3, 3, 1, 2, 4), newTable(t, -3, 3, 9, 3, 5)
	g := graph.New()
	x := g.Fresh(graph.Normal, 1)
	early := graph.LookUp(x, a)
	g.SetStage(2)
	p := compile(t, Outputs(x, early, graph.LookUp(x, b))...)
	outer, inner := p.NewMachine(), p.NewMachine()
	outer.Seed(1)
	var want, got float64
	outer.Run(func(output int, values []float64) bool {
		if output == 0 {
			want = b.Eval(kernel.LookUp, values[7])
		}
		return output == 0
	})
	inner.Branch(outer, 7)
	inner.Resume(1, func(_ int, values []float64) bool {
		got = values[100]
		return true
	})
	if got != want {
		t.Errorf("it gives %g, want %g", got, want)
	}
}

// The sum over paths of weight·LookUp(x) is linear in the table's values, so it is their dot product with its gradient.
func TestScatteredAdjointsAreTheGradientByATablesValues(t *testing.T) {
	values := []float64{3, -1, 4, 1, -5}
	table := newTable(t, -2, 2, values...)
	g := graph.New()
	weight := g.Fresh(graph.Normal, 1)
	for _, x := range []graph.Ref{g.Fresh(graph.Normal, 2), graph.Const(0.3)} {
		m := compile(t,
			Output{Value: graph.Mul(weight, graph.LookUp(x, table))},
			Output{Value: weight, Scatter: &Scatter{At: x, Table: table}},
		).NewMachine()
		sums, difference := table.NewAdjoint(), 0.0
		m.Seed(1)
		m.Run(func(output int, block []float64) bool {
			if output == 1 {
				m.Scatter(sums, block)
				return true
			}
			for _, value := range block {
				difference += value
			}
			return true
		})
		gradient := make([]float64, len(values))
		sums.Flush(gradient)
		for k, value := range values {
			difference -= value * gradient[k]
		}
		if !(math.Abs(difference) < 1e-11) {
			t.Errorf("the gradient %v misses the sum by %g", gradient, difference)
		}
	}
}
