package smile

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/leastsq"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// tangent is a slice's problem, linearised at its solution.
type tangent struct {
	penalties   []penalty
	residuals   []float64
	sensitivity *leastsq.Sensitivity
	// slopes is the derivatives of the prices at the expiry, with a row for each node and a column for each knot.
	slopes matrix
}

// objectiveOf is the problem of one of s's slices, which begins with the given prices.
func (s *Smile) objectiveOf(i int, prices []float64) *objective {
	e := s.expiries[s.slices[i].expiry]
	return newObjective(s.mesh, &s.slices[i], s.begins(i), prices, s.jumps, e.quotes, s.fit.weights[e.first:][:len(e.quotes)])
}

func (s *Smile) linearise() (tangents []tangent) {
	var prices []float64
	for i, slice := range s.slices {
		o := s.objectiveOf(i, prices)
		o.penalties = s.fit.slices[i].penalties()
		problem := o.problem()
		t := tangent{penalties: o.penalties, residuals: make([]float64, problem.Size)}
		o.residuals(slice.logVols, t.residuals)
		t.sensitivity = leastsq.NewSensitivity(problem, slice.logVols)
		t.slopes, prices = o.solver.slopes, o.solver.prices
		tangents = append(tangents, t)
	}
	return tangents
}

// smallMove is the most that a first-order refit may change the logarithm of a local vol. What it leaves out is
// about the square of that.
const smallMove = 1e-3

// exactSearch leaves no error that a second difference of prices could see.
var exactSearch = leastsq.Settings{MaxStep: 1, Absolute: 1e-8, Relative: 1e-7, MaxIterations: 30}

// Refit is the smile for the same quotes with other vols, strikes or forwards. It makes no choice again: the mesh,
// the weights and the quotes that were dropped stay, and the knots follow their quotes. The vols are those that
// best keep every residual as it was, so they are a smooth function of the inputs, and unchanged if those are.
//
// A small move costs one solution of Dupire's equation from the first expiry that moved, and no search: the kept
// Jacobian gives the change (the implicit function theorem). A large one, as for gamma, is searched for from there.
func (s *Smile) Refit(in Inputs) *Smile {
	moved := s.child(in, in.expiries(), in.jumpsFrom(0))
	first := 0
	for first < len(s.slices) && s.sameUpTo(moved, first) {
		first++
	}
	moved.planEnds(s.ends[:first])
	if first == len(s.slices) {
		return moved
	}
	prices := s.start(first)
	for i := first; i < len(s.slices); i++ {
		prices = moved.refitSlice(i, prices)
	}
	return moved
}

// child is a smile that has this one for its base, and so far has its slices. It has yet to be given its ends.
func (s *Smile) child(in Inputs, expiries []expiry, jumps []jump) *Smile {
	child := &Smile{inputs: in, expiries: expiries, jumps: jumps, fit: s.fit, mesh: s.mesh, base: s}
	child.slices = slices.Clone(s.slices)
	child.tangents = sync.OnceValue(child.linearise)
	return child
}

// isAsInBase reports whether a slice has the local vol that it has in the smile's base.
func (s *Smile) isAsInBase(i int) bool {
	return s.base != nil && slices.Equal(s.slices[i].logVols, s.base.slices[i].logVols) &&
		slices.Equal(s.slices[i].knots, s.base.slices[i].knots)
}

// refitSlice moves a slice from where it is in the base. It takes the prices at its beginning, and returns those at
// its end, to the first order.
func (s *Smile) refitSlice(i int, start []float64) (end []float64) {
	slice, t := &s.slices[i], s.base.tangents()[i]
	slice.knots = shifted(slice.knots, meanShift(s.base.expiries[slice.expiry], s.expiries[slice.expiry]))
	o := s.objectiveOf(i, start)
	o.penalties, o.offsets = t.penalties, t.residuals
	change := make([]float64, len(t.residuals))
	o.residuals(slice.logVols, change)
	move := t.sensitivity.Move(change)
	if !(floats.Norm(move, math.Inf(1)) <= smallMove) {
		slice.logVols = leastsq.Minimise(o.problem(), slice.logVols, exactSearch).X
		return o.prices(slice.logVols)
	}
	end = o.solver.prices
	for node := range end {
		end[node] += floats.Dot(t.slopes.row(node), move)
	}
	floats.Add(move, slice.logVols)
	slice.logVols = move
	return end
}

// sameUpTo reports whether a slice has the same quotes in both smiles, and the same dividends up to its expiry.
func (s *Smile) sameUpTo(other *Smile, i int) bool {
	slice := &s.slices[i]
	upTo := func(jumps []jump) []jump {
		return slices.DeleteFunc(slices.Clone(jumps), func(j jump) bool { return calendar.CompareTimes(j.time, slice.time) > 0 })
	}
	return slices.Equal(s.expiries[slice.expiry].quotes, other.expiries[slice.expiry].quotes) &&
		slices.Equal(upTo(s.jumps), upTo(other.jumps))
}

func meanShift(before, after expiry) (shift float64) {
	for k, q := range before.quotes {
		shift += after.quotes[k].x - q.x
	}
	return shift / float64(len(before.quotes))
}
