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
	slopes []float64
	// objectives has copies of the problem that no refit is using. They serve those that move only its start.
	objectives *sync.Pool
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
		t := tangent{penalties: o.penalties, residuals: make([]float64, problem.Size), objectives: new(sync.Pool)}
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
	moved := &Smile{inputs: in, expiries: in.expiries(), jumps: in.jumpsFrom(0), fit: s.fit, mesh: s.mesh, base: s}
	moved.slices = slices.Clone(s.slices)
	moved.tangents = sync.OnceValue(moved.linearise)
	ends := slices.Clone(s.ends())
	moved.ends = func() [][]float64 { return ends }

	for moved.unmoved < len(s.slices) && s.sameUpTo(moved, moved.unmoved) {
		moved.unmoved++
	}
	for i := moved.unmoved; i < len(s.slices); i++ {
		var start []float64
		if i > 0 {
			start = ends[i-1]
		}
		ends[i] = moved.refitSlice(i, start)
	}
	return moved
}

// refitSlice moves a slice from where it is in the base. It takes the prices at its beginning, and returns those at
// its end.
func (s *Smile) refitSlice(i int, start []float64) (end []float64) {
	slice, t := &s.slices[i], s.base.tangents()[i]
	var o *objective
	if s.base.sameUpTo(s, i) {
		o, _ = t.objectives.Get().(*objective)
		defer func() { t.objectives.Put(o) }()
	} else {
		slice.knots = shifted(slice.knots, meanShift(s.base.expiries[slice.expiry], s.expiries[slice.expiry]))
	}
	if o == nil {
		o = s.objectiveOf(i, nil)
		o.penalties, o.offsets = t.penalties, t.residuals
	}
	o.start = s.mesh.widened(start, slice.size)

	change := make([]float64, len(t.residuals))
	o.residuals(slice.logVols, change)
	move := t.sensitivity.Move(change)
	if !(floats.Norm(move, math.Inf(1)) <= smallMove) {
		slice.logVols = leastsq.Minimise(o.problem(), slice.logVols, exactSearch).X
		return slices.Clone(o.prices(slice.logVols))
	}
	end = slices.Clone(o.solver.prices)
	for node := range end {
		end[node] += floats.Dot(t.slopes[node*len(move):][:len(move)], move)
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
