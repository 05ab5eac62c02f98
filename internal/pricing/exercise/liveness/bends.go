package liveness

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// bends is the ways in which a value may bend as a date's prices move. A jump counts as both.
type bends struct{ up, down bool }

func (b bends) flipped() bends { return bends{up: b.down, down: b.up} }
func (b bends) with(other bends) bends {
	return bends{up: b.up || other.up, down: b.down || other.down}
}

// Peaks reports for each date whether, as far as the graph shows, its exercise value can jump, or bend against whoever
// decides. The region of exercise may then have two sides.
func (a *Analysis) Peaks(contract *terms.Contract) []bool {
	all := make([]bends, len(a.Nodes))
	for i, n := range a.Nodes {
		var operands [3]bends
		var moves [3]bool
		for k, at := range a.Cone.Operands(i) {
			moves[k] = at >= 0 && a.Nodes[at].Born == n.Born
			if moves[k] {
				operands[k] = all[at]
			}
		}
		all[i] = bendsOf(a.Cone.At(i), operands, moves)
	}
	peaks := make([]bool, len(contract.Dates))
	for d, date := range contract.Dates {
		if i := a.Cone.Index(date.Value); i >= 0 && a.Nodes[i].Born == d {
			peaks[d] = contract.Exercise.ByIssuer && all[i].up || !contract.Exercise.ByIssuer && all[i].down
		}
	}
	return peaks
}

// bendsOf follows an operation, given its operands' bends, and which of them move with the date's prices.
func bendsOf(r graph.Ref, of [3]bends, moves [3]bool) bends {
	args, _ := r.Args()
	each := of[0].with(of[1]).with(of[2])
	factor, byConstant := args[1].Value()
	switch op := r.Op(); {
	case graph.Jumps(op) || op == kernel.Select && moves[0]:
		return bends{up: true, down: true}
	case op == kernel.Max:
		return each.with(bends{up: true})
	case op == kernel.Min:
		return each.with(bends{down: true})
	case op == kernel.Abs:
		return each.with(each.flipped()).with(bends{up: true})
	case op == kernel.Sub:
		return of[0].with(of[1].flipped())
	case (op == kernel.Mul || op == kernel.Div) && byConstant && factor < 0:
		return each.flipped()
	case (op == kernel.Mul || op == kernel.Div) && byConstant, op == kernel.Mul && (args[0].IsFlag() || args[1].IsFlag()):
		return each
	case op == kernel.Add || op == kernel.Select || op == kernel.Exp || op == kernel.Log || op == kernel.Sqrt:
		return each
	}
	return each.with(each.flipped())
}
