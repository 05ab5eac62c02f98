package model

import (
	"cmp"
	"maps"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/closedform"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// linearWeights gives a node's derivatives by its first two operands, if it is linear in them.
func linearWeights(r graph.Ref) (weights [2]float64, linear bool) {
	args, _ := r.Args()
	c, isConst := args[1].Value()
	switch r.Op() {
	case kernel.Add:
		return [2]float64{1, 1}, true
	case kernel.Sub:
		return [2]float64{1, -1}, true
	case kernel.Mul:
		return [2]float64{c}, isConst
	case kernel.Div:
		return [2]float64{1 / c}, isConst && c != 0
	}
	return weights, false
}

// widestSum finds the node that adds up the most prices with weights of one sign, and that sign.
func widestSum(cone *graph.Cone, prices map[graph.Ref]terms.Observation) (best int, sign float64) {
	count, signs := make([]float64, cone.Len()), make([]float64, cone.Len()) // a sign of 0 marks any other node
	for i := range cone.Len() {
		if _, isPrice := prices[cone.At(i)]; isPrice {
			count[i], signs[i] = 1, 1
		}
		weights, linear := linearWeights(cone.At(i))
		for k, operand := range cone.Operands(i) {
			if !linear || operand < 0 {
				continue
			}
			own := float64(cmp.Compare(weights[k]*signs[operand], 0))
			if linear = own != 0 && (signs[i] == 0 || signs[i] == own); linear {
				count[i], signs[i] = count[i]+count[operand], own
			} else {
				count[i], signs[i] = 0, 0
			}
		}
		if count[i] > count[best] {
			best = i
		}
	}
	return best, signs[best]
}

// termsOf lists the prices in a linear node, in the order of time.
func (m *Model) termsOf(cone *graph.Cone, prices map[graph.Ref]terms.Observation, top int, sign float64) (found []registry.Term) {
	weight := make([]float64, cone.Len())
	weight[top] = sign
	for i := top; i >= 0; i-- {
		if o, isPrice := prices[cone.At(i)]; isPrice && weight[i] > 0 {
			found = append(found, registry.Term{Asset: m.Setup.Slot(o.Asset), Point: m.Grid.Point[o.Date], Weight: weight[i]})
		}
		if weights, linear := linearWeights(cone.At(i)); linear && weight[i] != 0 {
			for k, operand := range cone.Operands(i) {
				if operand >= 0 {
					weight[operand] += weight[i] * weights[k]
				}
			}
		}
	}
	slices.SortStableFunc(found, func(a, b registry.Term) int { return cmp.Compare(a.Point, b.Point) })
	return found
}

func (m *Model) pricesIn(cone *graph.Cone) map[graph.Ref]terms.Observation {
	prices := map[graph.Ref]terms.Observation{}
	for _, o := range m.Contract.Observations {
		if o.Reading == terms.Price && cone.Has(o.Ref) {
			prices[o.Ref] = o
		}
	}
	return prices
}

// valueWhenAll is a node's value when every observation has one value.
func (m *Model) valueWhenAll(node graph.Ref, value float64) graph.Ref {
	return graph.Abstract([]graph.Ref{node}, m.Compiled.inputs).Build(func(int) graph.Ref { return graph.Const(value) }).Of(node)
}

// averageAt is the closing payment in terms of a price that sets one of its nodes.
func (m *Model) averageAt(node graph.Ref, found []registry.Term, value func(price graph.Ref) graph.Ref) (registry.Average, bool) {
	price := graph.New().Fresh(graph.Input, 0)
	f := graph.Abstract([]graph.Ref{m.Compiled.ClosingCash}, append(slices.Clone(m.Compiled.inputs), node))
	result := f.Build(func(i int) graph.Ref {
		if i == len(m.Compiled.inputs) {
			return value(price)
		}
		return m.Expected(m.Contract.Observations[i])
	}).Of(m.Compiled.ClosingCash)
	return registry.Average{Terms: found, Payment: registry.Profile(closedform.ProfileOf(result, price, m.Discount(m.Compiled.Closing))), Whole: len(f.Uses()) == 1}, !result.IsConst()
}

// Average finds the widest arithmetic mean that the closing payment depends on.
func (m *Model) Average() (registry.Average, bool) {
	cone := graph.ConeOf([]graph.Ref{m.Compiled.ClosingCash})
	if cone.Len() == 0 {
		return registry.Average{}, false
	}
	prices := m.pricesIn(cone)
	top, sign := widestSum(cone, prices)
	found := m.termsOf(cone, prices, top, sign)
	if len(found) < 2 {
		return registry.Average{}, false
	}
	offset := m.valueWhenAll(cone.At(top), 0)
	return m.averageAt(cone.At(top), found, func(price graph.Ref) graph.Ref { return graph.Add(offset, graph.Scale(price, sign)) })
}

// GeometricAverage is like Average, for a product of prices raised to the weights.
func (m *Model) GeometricAverage() (registry.Average, bool) {
	cone := graph.ConeOf([]graph.Ref{m.Compiled.ClosingCash})
	prices, logs := m.pricesIn(cone), map[graph.Ref]terms.Observation{}
	for i := range cone.Len() {
		args, _ := cone.At(i).Args()
		if o, isPrice := prices[args[0]]; isPrice && cone.At(i).Op() == kernel.Log {
			logs[cone.At(i)] = o
		}
		if cone.At(i).Op() != kernel.Exp || len(logs) < 2 {
			continue
		}
		// The exponent must be a positive sum of logs and nothing else.
		below := graph.ConeOf(args[:1], slices.Collect(maps.Keys(logs))...)
		for k := range below.Len() {
			_, isLog := logs[below.At(k)]
			if weights, linear := linearWeights(below.At(k)); !isLog && (!linear || weights[0] < 0 || weights[1] < 0) {
				return registry.Average{}, false
			}
		}
		factor := m.valueWhenAll(cone.At(i), 1)
		return m.averageAt(cone.At(i), m.termsOf(cone, logs, cone.Index(args[0]), 1), func(price graph.Ref) graph.Ref { return graph.Mul(price, factor) })
	}
	return registry.Average{}, false
}
