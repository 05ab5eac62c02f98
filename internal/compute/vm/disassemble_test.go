package vm

import (
	"strings"
	"testing"
	"unsafe"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

func TestDisassemblyShowsStagesPairsGuardsAndOutputs(t *testing.T) {
	g := graph.New()
	price := graph.Scale(graph.Exp(g.Fresh(graph.Normal, 1)), 100)
	x := g.Leaf(graph.Column, 4, 3)
	rare := graph.Less(price, x)
	payoff := graph.Select(rare, graph.NormCDF(graph.Log(x)), graph.Const(0.5))
	p := compile(t, Output{Value: payoff}, Output{Value: graph.Const(2), Stage: 200_000})
	const want = `stage 1
  r0 = normal()
  r0 = [exp(r0)] * 100
stage 3
  r1 = column(4)
  r0 = r0 < r1
  g1 = any(r0)
  if g1: r1 = log(r1)
  if g1: r1 = normcdf(r1)
  r1 = r0 ? r1 : 0.5
  output 0 = r1
stage 200000
  r1 = 2
  output 1 = r1
instructions: 14 (1 fused), registers: 2, constants: 3, guards: 1, cost: 55 additions a path
`
	if got := p.Disassemble(); got != want {
		t.Errorf("it reads\n%s\nwant\n%s", got, want)
	}
}

func TestEveryOperationHasAFormulaThatShowsAllItsOperands(t *testing.T) {
	for op := range kernel.CompoundCoarse + 1 {
		if got := strings.Count(formulas[op], "$"); got != op.Arity() {
			t.Errorf("the formula of operation %d has %d operands, want %d", op, got, op.Arity())
		}
	}
}

func TestTwoInstructionsFitACacheLine(t *testing.T) {
	if size := max(unsafe.Sizeof(instruction{}), unsafe.Sizeof(kernel.Offsets{})); size > 32 {
		t.Errorf("an instruction takes %d bytes", size)
	}
}
