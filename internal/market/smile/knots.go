package smile

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// All that a smile says follows from the local vols at its knots. So a price's derivatives by the quotes are those by the
// knots, times the knots' by the quotes. That is the cheaper way round: a knot moves one slice, and a quote all later ones.

// Knots counts those that matter up to a time. They are numbered slice by slice.
func (s *Smile) Knots(horizon float64) (knots int) {
	for _, slice := range s.slices[:s.sliceAt(horizon)+1] {
		knots += len(slice.knots)
	}
	return knots
}

// Bent is the smile with a number added to the logarithm of the local vol at each of the first so many knots. It no longer
// fits its quotes.
func (s *Smile) Bent(by []float64) *Smile {
	bent := s.child(s.inputs, s.expiries, s.jumps)
	for i := 0; len(by) > 0; i++ {
		logVols := slices.Clone(s.slices[i].logVols)
		own := min(len(by), len(logVols))
		floats.Add(logVols[:own], by[:own])
		bent.slices[i].logVols = logVols
		by = by[own:]
	}
	first := 0
	for first < len(s.slices) && bent.isAsInBase(first) {
		first++
	}
	bent.planEnds(s.ends[:first])
	return bent
}

// Responses has, for each quote of the inputs, the derivative by its vol of the logarithm of the local vol at each knot
// up to a time. It is what [Smile.Refit] would show for small moves, but takes all the quotes through Dupire's equation at once.
func (s *Smile) Responses(horizon float64) [][]float64 {
	responses := make([][]float64, len(s.inputs.Quotes))
	for quote := range responses {
		responses[quote] = make([]float64, s.Knots(horizon))
	}
	var start []float64
	var slopes matrix // These are the derivatives of the prices at the last expiry, by all the quotes up to it.
	firstKnot := 0
	for i, slice := range s.slices[:s.sliceAt(horizon)+1] {
		e, t := s.expiries[slice.expiry], s.tangents()[i]
		o := s.objectiveOf(i, start)
		slopes = s.mesh.widenedSlopes(slopes, slice.size, e.first+len(e.quotes))
		slopes = o.solver.carry(o.start, slice.logVols, o.span, slopes)
		misses := newMatrix(len(t.residuals), slopes.columns)
		o.missSlopes(misses)
		for k, q := range e.quotes {
			misses.row(k)[e.first+k] += o.slopeByVol(k, q)
		}
		moves := newMatrix(len(slice.knots), slopes.columns)
		for quote := range slopes.columns {
			move := t.sensitivity.Move(misses.column(quote))
			copy(responses[quote][firstKnot:], move)
			for knot, by := range move {
				moves.row(knot)[quote] = by
			}
		}
		for node := range slice.size {
			for knot, slope := range t.slopes.row(node) {
				floats.AddScaled(slopes.row(node), slope, moves.row(knot))
			}
		}
		start = o.solver.prices
		firstKnot += len(slice.knots)
	}
	return responses
}

// slopeByVol is the derivative of a quote's residual by its own vol, at the prices that were last solved for.
func (o *objective) slopeByVol(k int, q quote) float64 {
	const step = 1e-5 // This share of the vol leaves errors of about 1e-10, of both kinds.
	if o.weights[k] == 0 {
		return 0
	}
	missAt := func(factor float64) float64 {
		moved := q
		moved.vol *= factor
		return newTarget(o.solver.mesh, o.slice.size, o.slice.time, moved).miss(o.solver.prices)
	}
	return o.weights[k] * (missAt(1+step) - missAt(1-step)) / (2 * step * q.vol)
}
