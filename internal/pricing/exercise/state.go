package exercise

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// memory is what the contract's graph says about one exercise date.
type memory struct {
	// carried is known by the date and read after it: the accumulators and state that the future depends on.
	carried []graph.Ref
	flags   []graph.Ref
	// rivals are the per-asset values of which the contract takes the best, or the worst.
	rivals []graph.Ref
	worst  bool
}

// lineage is when a node becomes known, and what from.
type lineage struct {
	oldest, born, lastRead int // dates
	asset                  int // or mixed
	leaves                 int // of the tree of minima or maxima that ends here
	sameDayPrices          bool
}

const mixed = -1

func traceLineage(m *model.Model, cone *graph.Cone) []lineage {
	nodes := make([]lineage, cone.Len())
	for _, o := range m.Contract.Observations {
		if i := cone.Index(o.Ref); i >= 0 {
			nodes[i] = lineage{oldest: o.Date, born: o.Date, asset: o.Asset, sameDayPrices: o.Reading == terms.Price || o.Reading == terms.Offered}
		}
	}
	for i := range nodes {
		n, op, first := &nodes[i], cone.At(i).Op(), true
		for _, at := range cone.Operands(i) {
			if at < 0 {
				continue
			}
			operand := nodes[at]
			if first {
				*n, first = lineage{oldest: operand.oldest, born: operand.born, asset: operand.asset, sameDayPrices: true}, false
			}
			n.oldest, n.born = min(n.oldest, operand.oldest), max(n.born, operand.born)
			n.sameDayPrices = n.sameDayPrices && operand.sameDayPrices && n.oldest == n.born
			if operand.asset != n.asset {
				n.asset = mixed
			}
			if op == cone.At(at).Op() {
				n.leaves += operand.leaves
			} else {
				n.leaves++
			}
		}
	}
	return nodes
}

// remember analyses each exercise date.
func remember(m *model.Model) []memory {
	dates, cone := m.Contract.Dates, m.Compiled.Function.Cone()
	nodes, amounts := traceLineage(m, cone), graph.ConeOf(m.Contract.Amounts())
	read := func(at, date int) {
		if at >= 0 {
			nodes[at].lastRead = max(nodes[at].lastRead, date)
		}
	}
	bornOn := make([][]int, len(dates))
	for i, n := range nodes {
		if bornOn[n.born] = append(bornOn[n.born], i); amounts.Has(cone.At(i)) {
			for _, operand := range cone.Operands(i) {
				read(operand, n.born)
			}
		}
	}
	read(cone.Index(m.Contract.Payoff.Amount), len(dates)-1)
	for d, date := range dates {
		read(cone.Index(date.Stop), d)
		read(cone.Index(date.Value), d)
		for _, payment := range date.Payments {
			read(cone.Index(payment.Amount), d)
		}
	}
	memories := make([]memory, len(dates))
	var live []int
	for d, date := range dates {
		live = append(live, bornOn[d]...)
		if !date.Exercisable {
			continue
		}
		live = slices.DeleteFunc(live, func(i int) bool { return nodes[i].lastRead <= d })
		for _, i := range slices.Backward(live[max(len(live)-mostLinear, 0):]) {
			if r := cone.At(i); r.IsFlag() {
				memories[d].flags = append(memories[d].flags, r)
			} else if !nodes[i].sameDayPrices || nodes[i].born < d { // else today's prices already say it
				memories[d].carried = append(memories[d].carried, r)
			}
		}
		memories[d].findRivals(cone, nodes, bornOn[d])
	}
	return memories
}

// findRivals looks for the widest minimum or maximum over assets on a date.
func (mem *memory) findRivals(cone *graph.Cone, nodes []lineage, born []int) {
	top := -1
	for _, i := range born {
		r := cone.At(i)
		if (r.Op() == kernel.Min || r.Op() == kernel.Max) && !r.IsFlag() && nodes[i].asset == mixed && (top < 0 || nodes[i].leaves > nodes[top].leaves) {
			top = i
		}
	}
	if top < 0 || nodes[top].leaves > terms.MaxAssets {
		return
	}
	op, assets := cone.At(top).Op(), map[int]bool{}
	for pending := []int{top}; len(pending) > 0; pending = pending[1:] {
		switch i := pending[0]; {
		case i < 0:
		case nodes[i].asset != mixed && !assets[nodes[i].asset]:
			assets[nodes[i].asset], mem.rivals = true, append(mem.rivals, cone.At(i))
		case cone.At(i).Op() == op:
			operands := cone.Operands(i)
			pending = append(pending, operands[:]...)
		}
	}
	if mem.worst = op == kernel.Min; len(mem.rivals) < 2 {
		mem.rivals = nil
	}
}
