package adjoint

import "github.com/mcdsl/mcdsl/internal/compute/graph"

// mostWeightTerms bounds the memory of the sums for the weights of mixes. They take no nodes, so the graph's own limit
// does not count them. It is as many as that limit would allow if each product and each addition were a node.
const mostWeightTerms = graph.MaxNodes / 2

// reverseMix passes the adjoint of a weighted sum to each weight, times its member, and to each member, times its weight.
// The members are finite, so neither product needs a mask.
func (s *sweep) reverseMix(i int, adjoint scaled) {
	l := s.layout
	weights, list := l.cone.At(i).Table(), l.operands[i][0]
	table := l.tableOf[weights]
	if !s.wants(list) && !s.jumps.isTableLive(table) {
		return
	}
	members := l.cone.At(int(list)).Members()
	before := len(s.gradient.terms)
	for k, member := range members[:min(len(members), weights.Len())] {
		s.giveProduct(^int32(l.firstSlot[table]+k), adjoint, member)
		s.giveProduct(l.place(member), adjoint, graph.Const(weights.At(k)))
	}
	s.weightTerms += len(s.gradient.terms) - before
	if s.weightTerms > mostWeightTerms {
		panic(graph.ErrTooManyNodes)
	}
}
