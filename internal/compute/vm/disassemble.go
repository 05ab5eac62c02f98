package vm

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// Disassemble prints the program, one instruction a line under a heading for each stage, and then a summary.
// Registers are r0, r1 and so on, and guards g1, g2 and so on. In a fused chain, each inner operation is in brackets.
func (p *Program) Disassemble() string {
	var text strings.Builder
	stage := 0
	for i, in := range p.code {
		stage += int(in.advance)
		if in.action == idle {
			continue
		}
		if i == 0 || in.advance > 0 {
			fmt.Fprintf(&text, "stage %d\n", stage)
		}
		text.WriteString("  ")
		if in.guard > 0 {
			fmt.Fprintf(&text, "if g%d: ", in.guard)
		}
		text.WriteString(p.statement(in))
		text.WriteByte('\n')
	}
	fmt.Fprintf(&text, "instructions: %d (%d fused), registers: %d, constants: %d, guards: %d, cost: %d additions a path\n",
		len(p.code), len(p.chains), p.registers, len(p.constants), p.guards, p.cost)
	return text.String()
}

func (p *Program) statement(in instruction) string {
	dst := p.operand(in.dst)
	switch in.action {
	case draw:
		return dst + " = normal()"
	case fetch:
		return fmt.Sprintf("%s = column(%d)", dst, in.x)
	case emit:
		return fmt.Sprintf("output %d = %s", in.x, dst)
	case test:
		return fmt.Sprintf("g%d = any(%s)", in.x, dst)
	case locate:
		table := p.tables[in.y]
		from, to := table.Range()
		return fmt.Sprintf("places = locate(%s, %d points from %.10g to %.10g)", p.operand(in.x), table.Len(), from, to)
	case gather:
		return dst + " = " + formula(in.op, []string{fmt.Sprintf("table%d, places", in.y)})
	case mix:
		tile := p.tiles[in.x]
		targets, sources := p.operands(tile.Targets[:in.y]), p.operands(tile.Sources)
		return fmt.Sprintf("%s = mix(%s)", strings.Join(targets, ", "), strings.Join(sources, ", "))
	case computeChain:
		return dst + " = " + p.chainFormula(kernel.ChainID(in.y).Chain(), p.chains[in.x][1:])
	}
	offsets := []int32{in.x, in.y, in.z}
	return dst + " = " + formula(in.op, p.operands(offsets[:in.op.Arity()]))
}

func (p *Program) chainFormula(chain kernel.Chain, offsets []int32) string {
	read := chain[0].Op.Arity()
	text := formula(chain[0].Op, p.operands(offsets[:read]))
	for _, link := range chain[1:chain.Len()] {
		others := p.operands(offsets[read:][:link.Op.Arity()-1])
		read += len(others)
		text = formula(link.Op, slices.Insert(others, int(link.At), "["+text+"]"))
	}
	return text
}

func (p *Program) operands(offsets []int32) []string {
	names := make([]string, len(offsets))
	for k, offset := range offsets {
		names[k] = p.operand(offset)
	}
	return names
}

// operand names a register, or gives a constant to ten digits.
func (p *Program) operand(offset int32) string {
	if offset < 0 {
		return strconv.FormatFloat(p.constants[-1-offset], 'g', 10, 64)
	}
	return fmt.Sprint("r", offset/Block)
}

// formulas has each operation's notation, with x, y and z for its operands.
var formulas = map[kernel.Op]string{
	kernel.Copy: "$x", kernel.Abs: "abs($x)", kernel.Sqrt: "sqrt($x)", kernel.Floor: "floor($x)", kernel.Ceil: "ceil($x)",
	kernel.Exp: "exp($x)", kernel.ExpFine: "exp($x)",
	kernel.Log: "log($x)", kernel.NormCDF: "normcdf($x)", kernel.NormInv: "norminv($x)",
	kernel.LookUp: "lookup($x)", kernel.Slope: "slope($x)", kernel.Mix: "mix($x)", kernel.List: "$x, $y",
	kernel.Add: "$x + $y", kernel.Sub: "$x - $y", kernel.Mul: "$x * $y", kernel.Div: "$x / $y",
	kernel.Min: "min($x, $y)", kernel.Max: "max($x, $y)", kernel.Pow: "pow($x, $y)", kernel.Mod: "mod($x, $y)",
	kernel.Less: "$x < $y", kernel.LessEqual: "$x <= $y", kernel.Equal: "$x == $y", kernel.NotEqual: "$x != $y",
	kernel.MulAdd: "$x * $y + $z", kernel.Select: "$x ? $y : $z",
	kernel.CompoundFine: "$z * exp($x * $y)", kernel.CompoundCoarse: "$z * exp($x * $y)",
}

func formula(op kernel.Op, operands []string) string {
	text := formulas[op]
	for k, operand := range operands {
		text = strings.Replace(text, "$"+"xyz"[k:k+1], operand, 1)
	}
	return text
}
