package model

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// Building and compiling a path that is past a limit would take seconds, so what the contract will need is counted first.
// The counts hold only where prices vary, since constants fold.

// needs is the least that a contract adds to a path.
type needs struct {
	nodes int
	held  int // This is the most values that it holds at once, or 0 if it has too few prices to come near that limit.
}

const (
	// oneLostIn allows for nodes that meet an equal. It is a margin, and not a measurement.
	oneLostIn = 20
	// A path is near a limit from this share of it. Mirrors and controls seldom multiply its size by more.
	nearShare = 8
)

// needsOf counts on each operation making one node. Most make one or more, and the few that meet an equal are allowed
// for, since it is better to refuse late than wrongly.
func needsOf(c *Compiled) needs {
	operations := c.Function.Cone().Len() - len(c.inputs)
	n := needs{nodes: max(operations-operations/oneLostIn, 0)}
	if len(c.Contract.Observations) > graph.MaxValues/nearShare {
		n.held = pricesHeld(c)
	}
	return n
}

// pricesHeld is the most prices that the cash must remember from one date to a later one. A price counts once,
// whichever functions of it alone are kept.
func pricesHeld(c *Compiled) (most int) {
	const several = -1
	cone := graph.ConeOf(c.Cash)
	// By node: the date from which it is known, and the one price that it depends on. By price: its last reader's date.
	known, sole := make([]int32, cone.Len()), slices.Repeat([]int32{several}, cone.Len())
	lastRead := make([]int32, cone.Len())
	for _, o := range c.Contract.Observations {
		if i := cone.Index(o.Ref); i >= 0 && o.Reading == terms.Price && o.Passage == nil {
			known[i] = int32(o.Date)
			sole[i] = int32(i)
		}
	}
	for i := range known {
		places := cone.Operands(i)
		operands := slices.DeleteFunc(places[:], func(place int) bool { return place < 0 })
		for k, operand := range operands {
			known[i] = max(known[i], known[operand])
			if k == 0 {
				sole[i] = sole[operand]
			} else if sole[i] != sole[operand] {
				sole[i] = several
			}
		}
		for _, operand := range operands {
			if price := sole[operand]; price != several {
				lastRead[price] = max(lastRead[price], known[i])
			}
		}
	}
	change := make([]int, len(c.Contract.Dates))
	for price, last := range lastRead {
		if last > known[price] {
			change[known[price]]++
			change[last]--
		}
	}
	held := 0
	for _, by := range change {
		held += by
		most = max(most, held)
	}
	return most
}

// foresee refuses a path that cannot hold the contract's values, and has a forecast allow for the contract's nodes. It
// takes the prices after one step.
func (n needs) foresee(prices []registry.Vec, forecast *graph.Forecast) {
	if !allVary(prices) {
		return
	}
	if n.held > graph.MaxValues {
		panic(graph.ErrTooManyValues)
	}
	forecast.Reserve(n.nodes)
}

func allVary(prices []registry.Vec) bool {
	return !slices.ContainsFunc(prices, func(price registry.Vec) bool { return graph.Ref(price).IsConst() })
}

// IsNearALimit reports whether reducers may well take the path past one.
func (p *Path) IsNearALimit() bool {
	return p.Nodes() > graph.MaxNodes/nearShare || p.Model.Compiled.needs.held > graph.MaxValues/nearShare
}

// RoomFor returns a [graph.TooLarge] if a graph cannot hold so many paths like this one, each on draws of its
// own. The path must be alone in its graph.
func (p *Path) RoomFor(copies int) error {
	operations := p.graph.Operations()
	if p.Nodes()+(copies-1)*(operations-operations/oneLostIn) > graph.MaxNodes {
		return graph.ErrTooManyNodes
	}
	if len(p.States) > 1 && allVary(p.States[1].Prices) && copies*p.Model.Compiled.needs.held > graph.MaxValues {
		return graph.ErrTooManyValues
	}
	return nil
}

// ForeseeRights panics with a [graph.TooLarge] if the ledger cannot follow the contract's Exercise, whose training would
// take hours first. Whatever the policy, it has two nodes on each date for each count of rights that can be left.
func (m *Model) ForeseeRights() {
	const nodesPerCount = 2
	if m.Contract.Exercise == nil {
		return
	}
	counts, used := 0, 0
	for _, date := range m.Contract.Dates {
		if date.Exercisable && !date.Value.IsConst() {
			counts += used
			used = min(used+1, m.Contract.Exercise.Rights-1)
		}
	}
	if nodesPerCount*counts > graph.MaxNodes {
		panic(graph.ErrTooManyNodes)
	}
}
