package vm

import (
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/testkit/property"
)

func mixOf(values []graph.Ref, weights []float64) graph.Ref {
	list, _ := graph.List(values)
	table, err := kernel.NewTable(0, 1, weights)
	if err != nil {
		panic(err)
	}
	return graph.Mix(list, table)
}

// The rows are of any length, in any stage, and on lists that share their beginnings and may have earlier sums in them.
func TestMixesHaveTheBitsOfTheirMultiplyAdds(t *testing.T) {
	property.Check(t, func(r *rapid.T) {
		number := rapid.Float64Range(-2, 2)
		columns := rapid.SliceOfN(number, 1, 9).Draw(r, "columns")
		g, values := graph.New(), slices.Clone(columns)
		var refs []graph.Ref
		for column := range columns {
			refs = append(refs, g.Leaf(graph.Column, column, 0))
		}
		for range rapid.IntRange(1, 4).Draw(r, "lists") {
			length := rapid.IntRange(1, len(refs)).Draw(r, "length")
			for _, weights := range rapid.SliceOfN(rapid.SliceOfN(number, 2, 12), 1, 15).Draw(r, "rows") {
				g.SetStage(rapid.IntRange(0, 1).Draw(r, "stage"))
				sum := 0.0
				for k := range min(length, len(weights)) {
					sum = math.FMA(values[k], weights[k], sum)
				}
				refs = append(refs, mixOf(refs[:length], weights))
				values = append(values, sum)
			}
		}
		unread := rapid.IntRange(0, len(refs)-1).Draw(r, "unread")
		m := compile(t, Outputs(refs[unread:]...)...).NewMachine()
		m.Columns = func(column int, dst []float64) { copy(dst, slices.Repeat(columns[column:column+1], Block)) }
		m.Run(func(output int, got []float64) bool {
			if want := values[unread+output]; got[0] != want || got[Block-1] != want {
				r.Fatalf("output %d is %v, want %v", output, got[0], want)
			}
			return true
		})
	})
}

func TestAWalkOfManyAssetsTakesFewNodesAndRegisters(t *testing.T) {
	const assets, steps = 24, 100
	g, prices := graph.New(), slices.Repeat([]graph.Ref{graph.Const(100)}, assets)
	var total graph.Ref
	for step := 1; step <= steps; step++ {
		normals := make([]graph.Ref, assets)
		for k := range normals {
			normals[k] = g.Fresh(graph.Normal, step)
		}
		for a := range prices {
			shock := mixOf(normals, slices.Repeat([]float64{1 / float64(a+2)}, a+2))
			prices[a] = graph.Grow(prices[a], 1, graph.Scale(shock, 0.01))
			total = graph.Add(total, prices[a])
		}
	}
	p := compile(t, Output{Value: total})
	if g.Size() > 10*assets*steps || p.registers > 4*assets || len(p.tiles) != steps*assets/kernel.TileRows {
		t.Errorf("it takes %d nodes, %d registers and %d tiles", g.Size(), p.registers, len(p.tiles))
	}
	if code := p.Disassemble(); !strings.Contains(code, " = mix(r") || !strings.Contains(code, " * exp(") {
		t.Error("the code has no mix, or does not compound its small steps")
	}
}

func TestEqualWeightsMakeOneNode(t *testing.T) {
	g := graph.New()
	normals := []graph.Ref{g.Fresh(graph.Normal, 0), g.Fresh(graph.Normal, 0)}
	first := mixOf(normals, []float64{0.6, 0.8})
	if first != mixOf(normals, []float64{0.6, 0.8}) || first == mixOf(normals, []float64{0.8, 0.6}) {
		t.Error("mixes are not told apart by their weights alone")
	}
}

func TestAChoiceAmongMixesChoosesTheirValues(t *testing.T) {
	g := graph.New()
	leaf := func(column int) graph.Ref { return g.Leaf(graph.Column, column, 0) }
	var values []graph.Ref
	for column := range 3 {
		values = append(values, graph.Exp(mixOf([]graph.Ref{leaf(0), leaf(1), leaf(column + 2)}, []float64{1, 2, 3})))
	}
	flags := []graph.Ref{{}, graph.Less(leaf(0), leaf(1)), graph.Less(leaf(1), leaf(0))}
	chosen, _ := graph.Choice{Flags: flags, Needed: graph.ConeOf(nil)}.Of(values)
	m := compile(t, Output{Value: chosen}).NewMachine()
	m.Columns = func(column int, dst []float64) { copy(dst, slices.Repeat([]float64{float64(column)}, Block)) }
	m.Run(func(_ int, got []float64) bool {
		if want := kernel.Exp.Eval(2*1+3*3, 0, 0); got[0] != want {
			t.Errorf("the choice is %v, want %v", got[0], want)
		}
		return true
	})
}
