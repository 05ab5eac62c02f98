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

// Average is a sum of prices that a payment depends on. Its first fields are those of a [registry.Average].
type Average struct {
	Terms   []registry.Term
	Payment registry.Profile
	Whole   bool

	// integrals are the continuous parts of the sum, for which the terms have the prices on the grid.
	integrals []weightedIntegral
}

// priceNodes maps nodes of the contract to the prices or integrals that they are, or are the logarithms of.
type priceNodes map[graph.Ref]terms.Observation

// Average finds the widest arithmetic mean that the closing payment depends on.
//
// It reads the graph, not the spec, so an Asian or a basket is found however it was written. One pass up the graph finds
// the sum, and one pass back down gives each price's weight in it.
func (m *Model) Average() (Average, bool) {
	cone := graph.ConeOf([]graph.Ref{m.Compiled.ClosingCash})
	if cone.Len() == 0 {
		return Average{}, false
	}
	prices := m.pricesIn(cone)
	top, sign := widestSum(cone, prices)
	summands := m.termsOf(cone, prices, top, sign)
	if len(summands.Terms) < 2 {
		return Average{}, false
	}
	offset := m.valueWhenAll(cone.At(top), 0)
	return m.averageAt(cone.At(top), summands, func(mean graph.Ref) graph.Ref {
		return graph.Add(offset, graph.Scale(mean, sign))
	})
}

// GeometricAverage is like Average, for a product of prices raised to the weights. It looks for the first exponential
// that comes after the logarithms of two prices or more.
func (m *Model) GeometricAverage() (Average, bool) {
	cone := graph.ConeOf([]graph.Ref{m.Compiled.ClosingCash})
	prices := m.pricesIn(cone)
	logs, count := priceNodes{}, 0
	for _, o := range m.Contract.Observations {
		if o.Reading == terms.LogIntegral && o.Passage == nil && cone.Has(o.Ref) {
			logs[o.Ref] = o
		}
	}
	for i := range cone.Len() {
		node := cone.At(i)
		args, _ := node.Args()
		if o, isPrice := prices[args[0]]; isPrice && o.Reading == terms.Price && node.Op() == kernel.Log {
			logs[node] = o
		}
		if o, isLog := logs[node]; isLog {
			count += pricesPer(o)
		}
		if node.Op() != kernel.Exp || count < 2 {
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
	return Average{}, false
}

// pricesPer is how many prices an observation counts for, in the search for the widest mean.
func pricesPer(o terms.Observation) int {
	if o.Reading.IsIntegral() {
		return fewestAverageSteps
	}
	return 1
}

// pricesIn lists the prices, and their integrals, that a cone reads.
func (m *Model) pricesIn(cone *graph.Cone) priceNodes {
	prices := priceNodes{}
	for _, o := range m.Contract.Observations {
		if (o.Reading == terms.Price || o.Reading == terms.Integral) && o.Passage == nil && cone.Has(o.Ref) {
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
		if o, isPrice := prices[cone.At(i)]; isPrice {
			sums[i] = priceSum{count: float64(pricesPer(o)), sign: 1}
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
func (m *Model) termsOf(cone *graph.Cone, prices priceNodes, top int, sign float64) (found Average) {
	weight := make([]float64, cone.Len()) // the top node's derivative by each node
	weight[top] = sign
	for i := top; i >= 0; i-- {
		if o, isPrice := prices[cone.At(i)]; isPrice && weight[i] > 0 {
			m.addTerms(&found, o, weight[i])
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
	slices.SortStableFunc(found.Terms, func(a, b registry.Term) int { return cmp.Compare(a.Point, b.Point) })
	return found
}

func (m *Model) addTerms(sum *Average, o terms.Observation, weight float64) {
	if !o.Reading.IsIntegral() {
		sum.Terms = append(sum.Terms, registry.Term{Asset: m.slotOf(o), Point: m.pointOf(o), Weight: weight})
		return
	}
	sum.Terms = append(sum.Terms, m.trapezoids(o, weight)...)
	sum.integrals = append(sum.integrals, weightedIntegral{of: o, weight: weight})
}

// valueWhenAll is a node's value when every price has one value.
func (m *Model) valueWhenAll(node graph.Ref, price float64) graph.Ref {
	return m.Compiled.functionOf(node).Build(func(i int) graph.Ref {
		if o := m.Contract.Observations[i]; o.Reading.IsIntegral() {
			return graph.Scale(integrand(o.Reading, graph.Const(price)), m.lengthOf(o))
		}
		return graph.Const(price)
	}).Of(node)
}

// averageAt writes the closing payment as a function of a mean, given how one of the payment's nodes follows from that
// mean. All other observations are held at their forwards. It fails if the payment is then a constant.
func (m *Model) averageAt(
	node graph.Ref, average Average, nodeFrom func(mean graph.Ref) graph.Ref,
) (Average, bool) {
	compiled := m.Compiled
	mean := graph.New().Fresh(graph.Input, 0)
	closing := graph.Abstract([]graph.Ref{compiled.ClosingCash}, append(slices.Clone(compiled.inputs), node))
	payment := closing.Build(func(param int) graph.Ref {
		if param == len(compiled.inputs) {
			return nodeFrom(mean)
		}
		return m.Expected(m.Contract.Observations[param])
	}).Of(compiled.ClosingCash)
	average.Payment = registry.Profile(closedform.ProfileOf(payment, mean, m.Discount(compiled.Closing)))
	average.Whole = len(closing.Uses()) == 1
	return average, !payment.IsConst()
}
