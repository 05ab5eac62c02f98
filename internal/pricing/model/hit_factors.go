package model

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// This file reads the process's factors, and bonds, at the instant of a hit.
//
// Each driver of the hit's step is a Brownian bridge, which is drawn at the hit as another asset's is. The process then
// takes that step again, on the drivers' moves up to the hit, and the drift of the rest of the step is taken off. So the
// value has the right mean and variance to first order in the step, whatever the process.

// readsFactorAtHit reports whether the contract reads anything at a hit that is random but is not a price.
func (m *Model) readsFactorAtHit() bool {
	return slices.ContainsFunc(m.Contract.Observations, func(o terms.Observation) bool {
		_, isBond := o.Bond()
		return o.Reading == terms.OfferedAtHit && (!isBond || m.HasRandomRates())
	})
}

// motionsOfReturns has each asset's weights on all of the process's drivers, with unit norm or all 0. It is nil unless
// the contract reads a factor at a hit, and the process runs in continuous time and says what drives its prices.
func (m *Model) motionsOfReturns() [][]float64 {
	if _, isPeriodic := m.Process.(registry.Periodic); isPeriodic || !m.readsFactorAtHit() {
		return nil
	}
	switch own := m.own.(type) {
	case registry.Diffusion:
		return unitRows(own.Motions(), m.Process.Drivers())
	case registry.Correlated:
		return unitRows(own.Loadings(), m.Process.Drivers())
	}
	return nil
}

// stateReading is a value of the process's state, if that stood at a point of the grid.
type stateReading func(state registry.State, point int) graph.Ref

// factorAtHit is one of the process's factors. In discrete time, it is the one in force during the hit's period.
func (s *search) factorAtHit(factor int) graph.Ref {
	read := func(state registry.State, _ int) graph.Ref { return graph.Ref(state.Factors[factor]) }
	if _, isPeriodic := s.path.Model.Process.(registry.Periodic); isPeriodic {
		return s.readAt(read, leg.stepBegins)
	}
	value, again := s.readAtHit(read)
	// Taking off the drift must not make a variance negative where the scheme itself would not.
	least := graph.Min(graph.Const(0), graph.Min(again, s.readAt(read, leg.stepBegins)))
	return graph.Max(value, least)
}

// readAt reads the state at one end of the hit's step.
func (s *search) readAt(read stateReading, end func(leg) instant) graph.Ref {
	return s.atHit(func(l leg) graph.Ref { return read(s.path.States[end(l).point], end(l).point) })
}

// readAtHit gives a reading at the hit, and after the step that was taken again. If the process does not say what
// drives its prices, both are read at the end of the hit's step.
func (s *search) readAtHit(read stateReading) (value, again graph.Ref) {
	p, m := s.path, s.path.Model
	if m.Grid.bridges.motions == nil || !slices.ContainsFunc(s.legs, leg.takesTime) {
		value = s.readAt(read, func(l leg) instant { return l.end })
		return value, value
	}
	share := s.shareOfStep()
	bridges := s.driversAtHit(share)
	afterStep := func(normal func(point, driver int) graph.Ref) graph.Ref {
		return s.atHit(func(l leg) graph.Ref {
			point := l.end.point
			if !l.takesTime() {
				return read(p.States[point], point)
			}
			step := registry.Step{From: m.Grid.Times[point-1], To: m.Grid.Times[point]}
			for driver := range bridges {
				step.Normals = append(step.Normals, registry.Vec(normal(point, driver)))
			}
			return read(m.Process.Step(p.States[point-1], step), point)
		})
	}
	again = afterStep(func(point, driver int) graph.Ref {
		return graph.Add(graph.Mul(share, graph.Ref(p.normals[point-1][driver])), bridges[driver])
	})
	withoutNoise := afterStep(func(int, int) graph.Ref { return graph.Const(0) })
	drift := graph.Sub(withoutNoise, s.readAt(read, leg.stepBegins))
	return graph.Sub(again, graph.Mul(graph.Sub(graph.Const(1), share), drift)), again
}

// driversAtHit is how far each driver is from its chord at the hit. Along the barrier asset's motion that is known, and
// across it it is drawn.
func (s *search) driversAtHit(share graph.Ref) []graph.Ref {
	motion := s.path.Model.Grid.bridges.motions[s.watch.slot]
	spread := spreadOfBridge(share)
	free := make([]graph.Ref, len(motion))
	along := s.departure(share)
	for k, weight := range motion {
		free[k] = graph.Mul(spread, s.path.hitNormal(s.legs[len(s.legs)-1].end.point, firstOtherDriver+k))
		along = graph.Sub(along, graph.Scale(free[k], weight))
	}
	for k, weight := range motion {
		free[k] = graph.Add(free[k], graph.Scale(along, weight))
	}
	return free
}
