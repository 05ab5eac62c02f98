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

// priceNodes maps nodes of the contract to the prices that they are, or are the logarithms of.
type priceNodes map[graph.Ref]terms.Observation

// Average finds the widest arithmetic mean that the closing payment depends on.
//
// It reads the graph, not the spec, so an Asian or a basket is found however it was written. One pass up the graph finds
// the sum, and one pass back down gives each price's weight in it.
func (m *Model) Average() (registry.Average, bool) {
	cone := graph.ConeOf([]graph.Ref{m.Compiled.ClosingCash})
	if cone.Len() == 0 {
		return registry.Average{}, false
	}
	prices := m.pricesIn(cone)
	top, sign := widestSum(cone, prices)
	summands := m.termsOf(cone, prices, top, sign)
	if len(summands) < 2 {
		return registry.Average{}, false
	}
	offset := m.valueWhenAll(cone.At(top), 0)
	return m.averageAt(cone.At(top), summands, func(mean graph.Ref) graph.Ref {
		return graph.Add(offset, graph.Scale(mean, sign))
	})
}

// GeometricAverage is like Average, for a product of prices raised to the weights. It looks for the first exponential
// that comes after the logarithms of two prices or more.
func (m *Model) GeometricAverage() (registry.Average, bool) {
	cone := graph.ConeOf([]graph.Ref{m.Compiled.ClosingCash})
	prices := m.pricesIn(cone)
	logs := priceNodes{}
	for i := range cone.Len() {
		node := cone.At(i)
		args, _ := node.Args()
		if o, isPrice := prices[args[0]]; isPrice && node.Op() == kernel.Log {
			logs[node] = o
		}
		if node.Op() != kernel.Exp || len(logs) < 2 {
			continue
		}
		exponent := args[0]
		if !isPositiveSum(exponent, logs) {
			break
		}
		factor := m.valueWhenAll(node, 1)
		summands := m.termsOf(cone, logs, cone.Index(exponent), 1)
		return m.averageAt(node, summands, func(mean graph.Ref) graph.Ref { return graph.Mul(mean, factor) })
	}
	return registry.Average{}, false
}

// pricesIn lists the prices that a cone reads.
func (m *Model) pricesIn(cone *graph.Cone) priceNodes {
	prices := priceNodes{}
	for _, o := range m.Contract.Observations {
		if o.Reading == terms.Price && cone.Has(o.Ref) {
			prices[o.Ref] = o
		}
	}
	return prices
}

// linearWeights gives a node's derivatives by its first two operands, if it is linear in them.
func linearWeights(node graph.Ref) (weights [2]float64, linear bool) {
	args, _ := node.Args()
	c, isConst := args[1].Value()
	switch node.Op() {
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

// isPositiveSum reports whether a node only adds up some leaves and constants, with no negative weight.
func isPositiveSum(node graph.Ref, leaves priceNodes) bool {
	cone := graph.ConeOf([]graph.Ref{node}, slices.Collect(maps.Keys(leaves))...)
	for i := range cone.Len() {
		if _, isLeaf := leaves[cone.At(i)]; isLeaf {
			continue
		}
		weights, linear := linearWeights(cone.At(i))
		if !linear || weights[0] < 0 || weights[1] < 0 {
			return false
		}
	}
	return true
}

// priceSum describes a node that adds up prices with weights of one sign. The zero priceSum is any other node.
type priceSum struct {
	// count is how many prices it adds, repeats included. Repeats can double at each node, hence the float.
	count float64
	sign  float64
}

// widestSum finds the node that adds up the most prices with weights of one sign, and that sign.
func widestSum(cone *graph.Cone, prices priceNodes) (widest int, sign float64) {
	sums := make([]priceSum, cone.Len())
	for i := range cone.Len() {
		if _, isPrice := prices[cone.At(i)]; isPrice {
			sums[i] = priceSum{count: 1, sign: 1}
		} else {
			sums[i] = sumOfOperands(cone, i, sums)
		}
		if sums[i].count > sums[widest].count {
			widest = i
		}
	}
	return widest, sums[widest].sign
}

// sumOfOperands describes a cone's node i, given what the nodes before it are.
func sumOfOperands(cone *graph.Cone, i int, earlier []priceSum) (sum priceSum) {
	weights, linear := linearWeights(cone.At(i))
	if !linear {
		return priceSum{}
	}
	for k, operand := range cone.Operands(i) {
		if operand < 0 { // It is a constant.
			continue
		}
		sign := float64(cmp.Compare(weights[k]*earlier[operand].sign, 0))
		if sign == 0 || sign == -sum.sign {
			return priceSum{}
		}
		sum = priceSum{count: sum.count + earlier[operand].count, sign: sign}
	}
	return sum
}

// termsOf lists the prices in a cone's linear node, with their weights times a sign, in the order of time.
func (m *Model) termsOf(cone *graph.Cone, prices priceNodes, top int, sign float64) (found []registry.Term) {
	weight := make([]float64, cone.Len()) // the top node's derivative by each node
	weight[top] = sign
	for i := top; i >= 0; i-- {
		if o, isPrice := prices[cone.At(i)]; isPrice && weight[i] > 0 {
			found = append(found, registry.Term{Asset: m.slotOf(o), Point: m.pointOf(o), Weight: weight[i]})
		}
		weights, linear := linearWeights(cone.At(i))
		if !linear || weight[i] == 0 {
			continue
		}
		for k, operand := range cone.Operands(i) {
			if operand >= 0 {
				weight[operand] += weight[i] * weights[k]
			}
		}
	}
	slices.SortStableFunc(found, func(a, b registry.Term) int { return cmp.Compare(a.Point, b.Point) })
	return found
}

// valueWhenAll is a node's value when every observation has one value.
func (m *Model) valueWhenAll(node graph.Ref, value float64) graph.Ref {
	return m.Compiled.functionOf(node).Build(func(int) graph.Ref { return graph.Const(value) }).Of(node)
}

// averageAt writes the closing payment as a function of a mean, given how one of the payment's nodes follows from that
// mean. All other observations are held at their forwards. It fails if the payment is then a constant.
func (m *Model) averageAt(
	node graph.Ref, summands []registry.Term, nodeFrom func(mean graph.Ref) graph.Ref,
) (registry.Average, bool) {
	compiled := m.Compiled
	mean := graph.New().Fresh(graph.Input, 0)
	closing := graph.Abstract([]graph.Ref{compiled.ClosingCash}, append(slices.Clone(compiled.inputs), node))
	payment := closing.Build(func(param int) graph.Ref {
		if param == len(compiled.inputs) {
			return nodeFrom(mean)
		}
		return m.Expected(m.Contract.Observations[param])
	}).Of(compiled.ClosingCash)
	average := registry.Average{
		Terms:   summands,
		Payment: registry.Profile(closedform.ProfileOf(payment, mean, m.Discount(compiled.Closing))),
		Whole:   len(closing.Uses()) == 1,
	}
	return average, !payment.IsConst()
}
