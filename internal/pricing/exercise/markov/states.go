package markov

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/liveness"
)

// findStates works forward, and lists the states that each stage can begin in. It reports false if there are too many.
func (c *chain) findStates() bool {
	e := newEvaluator(c.model.Setup.Kernels, c.lattice.Nodes())
	prices := make(column, c.lattice.Nodes())
	c.stages[0].states = [][]float64{nil}
	for k := range c.stages[:len(c.stages)-1] {
		s, next := &c.stages[k], &c.stages[k+1]
		c.lattice.Prices(prices, s.centre())
		for state := range s.states {
			for outcome := range s.watch().Outcomes() {
				e.begin(s, state, outcome, prices)
				columns := make([]column, len(next.carried))
				for i, carried := range next.carried {
					columns[i] = e.evaluate(carried.ref)
				}
				s.exits = append(s.exits, next.statesOn(columns, len(prices)))
				if e.failed || len(next.states) > mostStates {
					return false
				}
			}
		}
	}
	return true
}

// statesOn sorts the nodes by the state that some columns of carried values spell, and lists any state that is new.
func (s *stage) statesOn(columns []column, nodes int) (stretches []stretch) {
	values := make([]float64, len(columns))
	for node := 0; node < nodes && len(s.states) <= mostStates; {
		end := nodes
		for i, c := range columns {
			reading := s.carried[i].reading
			values[i] = reading.Typical(c.At(node))
			end = sameUntil(c, reading, node, end)
		}
		state := slices.IndexFunc(s.states, func(known []float64) bool { return slices.Equal(known, values) })
		if state < 0 {
			state = len(s.states)
			s.states = append(s.states, slices.Clone(values))
		}
		stretches = append(stretches, stretch{from: node, to: end, state: state})
		node = end
	}
	return stretches
}

// sameUntil is the first node after one, and up to an end, whose value its readers can tell from that node's.
func sameUntil(c column, r liveness.Reading, node, end int) int {
	if c.IsConst() {
		return end
	}
	low, high := math.Inf(1), math.Inf(-1)
	if rank, ranked := r.Rank(c[node]); ranked {
		low, high = r.Span(rank)
	}
	for next := node + 1; next < end; next++ {
		if c[next] != c[node] && !(low < c[next] && c[next] < high) {
			return next
		}
	}
	return end
}

// cell says which paths are in one of a stage's states.
func (c *chain) cell(s *stage, state int) (ranges []exercise.Range) {
	const rounding = 1e-9
	for i, carried := range s.carried {
		value := s.states[state][i]
		if !slices.ContainsFunc(s.states, func(other []float64) bool { return other[i] != value }) {
			continue
		}
		margin := rounding * max(math.Abs(value), 1)
		r := exercise.Range{Node: c.cone.Index(carried.ref), Low: value - margin, High: value + margin}
		if carried.ref.IsFlag() {
			r.Low, r.High = liveness.Reading{Levels: []float64{0.5}}.Span(int(min(max(math.Round(value), 0), 1)))
		} else if rank, ranked := carried.reading.Rank(value); ranked {
			r.Low, r.High = carried.reading.Span(rank)
		}
		ranges = append(ranges, r)
	}
	return ranges
}

// outcomeCell says which paths have one outcome of a stage's watch.
func (c *chain) outcomeCell(s *stage, outcome int) (ranges []exercise.Range) {
	add := func(extreme graph.Ref, r liveness.Reading, rank int) {
		if len(r.Levels) > 0 {
			low, high := r.Span(rank)
			ranges = append(ranges, exercise.Range{Node: c.cone.Index(extreme), Low: low, High: high})
		}
	}
	belowHigh, belowLow := s.watch().Ranks(outcome)
	add(s.high, s.ofHigh, belowHigh)
	add(s.low, s.ofLow, belowLow)
	return ranges
}
