package adjoint

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// This file has the derivative of each operation.

// reverse passes a node's adjoint to its operands.
func (s *sweep) reverse(i int, adjoint scaled) {
	op, at := s.layout.cone.At(i).Op(), s.layout.operands[i]
	switch {
	case s.layout.cone.At(i).Kind() != graph.Operation || op == kernel.List:
		return
	case op == kernel.Mix:
		s.reverseMix(i, adjoint)
		return
	}
	_, args := s.forward(i)
	x, y := args[0], args[1]
	switch {
	case s.layout.isLogic(i, s.binary):
		s.reverseLogic(i, adjoint)
	case op.Compares():
		if site, smoothed := s.affine[i]; smoothed {
			inside, weight, scale := site.kernel(op, s.widen)
			s.giveGap(i, scaled{where(inside, mul(adjoint.ref, weight)), adjoint.scale * scale})
		}
	case op == kernel.Add:
		s.give(at[0], adjoint)
		s.give(at[1], adjoint)
	case op == kernel.Sub && x == y: // This is a test for NaN.
	case op == kernel.Sub:
		s.give(at[0], adjoint)
		s.give(at[1], adjoint.times(-1))
	case op == kernel.Mul || op == kernel.MulAdd:
		s.reverseProduct(i, adjoint)
	case op == kernel.Min:
		s.giveWhere(graph.Less(x, y), at[0], at[1], adjoint)
	case op == kernel.Max:
		s.giveWhere(graph.Less(y, x), at[0], at[1], adjoint)
	case op == kernel.Select:
		s.giveWhere(x, at[1], at[2], adjoint)
		if s.flagged[at[0]] {
			s.chain(at[0], adjoint, sub(y, args[2]), graph.Const(math.NaN()))
		}
	case op == kernel.LookUp:
		s.reverseLookUp(i, adjoint)
	default:
		s.reverseFunction(i, adjoint)
	}
}

func (s *sweep) reverseProduct(i int, adjoint scaled) {
	op, at := s.layout.cone.At(i).Op(), s.layout.operands[i]
	_, args := s.forward(i)
	if op == kernel.MulAdd {
		s.give(at[2], adjoint)
	}
	if args[0] == args[1] {
		s.chain(at[0], adjoint.times(2), args[0], args[0])
		return
	}
	s.chain(at[0], adjoint, args[1], args[1])
	s.chain(at[1], adjoint, args[0], args[0])
}

// reverseLogic gives each flag the exact change that flipping it makes.
func (s *sweep) reverseLogic(i int, adjoint scaled) {
	op, at := s.layout.cone.At(i).Op(), s.layout.operands[i]
	_, args := s.forward(i)
	for k := range 2 {
		if at[k] < 0 || !s.flagged[at[k]] {
			continue
		}
		with := func(flag float64) graph.Ref {
			operands := args
			operands[k] = graph.Const(flag)
			return graph.Exact(op, operands[:2]...)
		}
		s.giveProduct(at[k], adjoint, sub(with(1), with(0)))
	}
}

func (s *sweep) reverseLookUp(i int, adjoint scaled) {
	r, args := s.forward(i)
	if place := s.layout.operands[i][0]; s.wants(place) {
		s.chain(place, adjoint, graph.Slope(args[0], r.Table()), args[0])
	}
	if table := s.layout.tableOf[r.Table()]; s.jumps.isTableLive(table) {
		s.gradient.addScatter(table, args[0], adjoint, s.stage)
		s.pending++
	}
}

// reverseFunction serves the operations that are not piecewise linear. Rounding passes nothing on.
func (s *sweep) reverseFunction(i int, adjoint scaled) {
	const normalDensityAtZero = 0.3989422804014327
	op, at := s.layout.cone.At(i).Op(), s.layout.operands[i]
	r, args := s.forward(i)
	x, y := args[0], args[1]
	bell := func(z graph.Ref, sign float64) graph.Ref { return graph.Exp(mul(mul(z, z), graph.Const(sign/2))) }
	// over divides the adjoint, which stays 0 where it is 0 whatever the divisor.
	over := func(divisor graph.Ref) scaled {
		return scaled{where(adjoint.ref, div(adjoint.ref, divisor)), adjoint.scale}
	}
	switch op {
	case kernel.Copy:
		s.give(at[0], adjoint)
	case kernel.Abs:
		s.give(at[0], scaled{graph.Select(graph.Less(x, graph.Const(0)), mul(adjoint.ref, graph.Const(-1)), adjoint.ref), adjoint.scale})
	case kernel.Exp:
		s.chain(at[0], adjoint, r, r)
	case kernel.Log:
		s.give(at[0], over(x))
	case kernel.Sqrt:
		// A value that is exactly 0 has been held there, as a truncated variance is, and so does not move.
		moves := r
		if !s.isNumber(r) {
			moves = graph.Less(graph.Const(0), r)
		}
		s.give(at[0], scaled{where(moves, div(adjoint.ref, r)), adjoint.scale / 2})
	case kernel.NormCDF:
		s.chain(at[0], adjoint.times(normalDensityAtZero), bell(x, -1), r)
	case kernel.NormInv:
		s.chain(at[0], adjoint.times(1/normalDensityAtZero), bell(r, 1), graph.Const(math.NaN()))
	case kernel.Div:
		s.reverseRatio(i, adjoint, over)
	case kernel.Pow:
		unknown := graph.Const(math.NaN())
		if s.wants(at[0]) {
			s.chain(at[0], adjoint, mul(y, graph.Exact(kernel.Pow, x, sub(y, graph.Const(1)))), unknown)
		}
		s.chain(at[1], adjoint, where(r, mul(r, graph.Exact(kernel.Log, x))), unknown)
	}
}

func (s *sweep) reverseRatio(i int, adjoint scaled, over func(graph.Ref) scaled) {
	at := s.layout.operands[i]
	r, args := s.forward(i)
	var share scaled
	switch divisor, isConst := args[1].Value(); {
	case isConst && divisor != 0:
		share = adjoint.times(1 / divisor)
	case s.isNumber(r) && s.isNumber(args[1]):
		share = scaled{div(adjoint.ref, args[1]), adjoint.scale}
	default:
		share = over(args[1])
	}
	s.give(at[0], share)
	s.chain(at[1], share.times(-1), r, r)
}
