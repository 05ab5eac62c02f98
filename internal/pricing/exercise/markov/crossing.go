package markov

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
)

// subdivisions is the number of prices between two nodes at which a boundary is sought. The exercise value may bend or
// jump there, so it is worked out afresh, while the worth of waiting is interpolated.
const subdivisions = kernel.Granule

// choice is a decision on the lattice's nodes, in one state and with one outcome of the watch.
type choice struct {
	stage          *stage
	state, outcome int
	// value is that of exercise. The others are the worth of waiting, with the right and without it.
	value, with, without column
}

// addRule gives the policy the region in which a choice is to exercise, unless that is empty.
func (t *tuner) addRule(c choice, rights int) {
	s, l := c.stage, t.chain.lattice
	exercises := func(node int) bool { return t.advantage(c.value[node], c.with[node], c.without.At(node)) > 0 }
	decision := &t.policy.Dates[s.date]
	if t.chain.model.Grid.Point[s.date] == 0 {
		if exercises(l.Middle()) {
			decision.Rules = append(decision.Rules, exercise.Rule{Rights: rights, Always: true})
		}
		return
	}
	untrusted := l.Middle() * (latticeReach - trustedReach) / latticeReach
	region := &exercise.Region{Below: exercises(untrusted)}
	inside := region.Below
	for node := untrusted + 1; node < l.Nodes()-untrusted; node++ {
		if exercises(node) != inside {
			region.Levels = append(region.Levels, t.crossing(c, node-1, inside))
			inside = !inside
		}
	}
	if region.Below || region.Levels != nil {
		cell := slices.Concat(t.chain.cell(s, c.state), t.chain.outcomeCell(s, c.outcome))
		rule := exercise.Rule{Rights: rights, Cell: cell, Region: region, Boundary: region.Nearest(s.centre())}
		decision.Rules = append(decision.Rules, rule)
	}
}

// crossing is the price at which the decision changes, between a node where it is known and the next.
func (t *tuner) crossing(c choice, node int, exercises bool) float64 {
	// The worth of waiting cannot be interpolated across a barrier, which is then all but sure to be the cause.
	for _, level := range c.stage.jumps {
		if t.prices[node] <= level && level <= t.prices[node+1] {
			return level
		}
	}
	at := func(values column, k int) float64 {
		share := float64(k) / (subdivisions - 1)
		return values.At(node) + float64(share*(values.At(node+1)-values.At(node)))
	}
	prices := make(column, subdivisions)
	for k := range prices {
		prices[k] = at(t.prices, k)
	}
	e, due := t.between, t.chain.model.Due(c.stage.date)
	e.begin(c.stage, c.state, c.outcome, prices)
	value, discount := e.evaluate(due.Value), e.evaluate(due.Discount)[0]
	advantage := func(k int) float64 { return t.advantage(value.At(k)*discount, at(c.with, k), at(c.without, k)) }
	k := 1
	for k < subdivisions-1 && advantage(k) > 0 == exercises {
		k++
	}
	// The level goes on the side that exercises, since where the value jumps, waiting too long costs far less than
	// exercising for nothing.
	if exercises {
		return prices[k-1]
	}
	return prices[k]
}
