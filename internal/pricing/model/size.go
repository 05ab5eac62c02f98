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
	held  int // This is the most values that it holds at once, or 0 if it has too few prices to pass that limit.
}

// needsOf counts on each operation making one node. Most make one or more, and the few that meet an equal are allowed
// for, since it is better to refuse late than wrongly.
func needsOf(c *Compiled) needs {
	const oneLostIn = 20 // This is a margin, and not a measurement.
	operations := c.Function.Cone().Len() - len(c.inputs)
	n := needs{nodes: max(operations-operations/oneLostIn, 0)}
	if len(c.Contract.Observations) > graph.MaxValues {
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
	if slices.ContainsFunc(prices, func(price registry.Vec) bool { return graph.Ref(price).IsConst() }) {
		return
	}
	if n.held > graph.MaxValues {
		panic(graph.ErrTooManyValues)
	}
	forecast.Reserve(n.nodes)
}
