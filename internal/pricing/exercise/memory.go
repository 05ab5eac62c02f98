package exercise

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// This file finds a contract's state by a liveness analysis of its graph. A node is born on the date of the latest
// observation that it depends on. If it is read after some date by which it was born, then the future depends on it,
// and a decision on that date should see it.

// mostCarried bounds the values that count as the state of one date. It was set by trial.
const mostCarried = 120

// memory is what the contract's graph says about one exercise date.
type memory struct {
	// carried and flags are known by the date and read after it: the accumulators and the state.
	carried, flags []graph.Ref
	// rivals are the per-asset values of which the contract takes the best, or the worst.
	rivals []graph.Ref
	worst  bool
	// peaks is set if the exercise value may have a peak.
	peaks bool
}

// lineage is when a node becomes known, what from, and how long it is needed.
type lineage struct {
	// These are dates: of the earliest and the latest observation that it depends on, and of its last use.
	oldest, born, lastRead int
	// asset is the one that it depends on, or mixed.
	asset int
	// leaves counts those of the tree of like operations, such as maxima, that ends here.
	leaves int
	// sameDayPrices is set if it is a function of one date's prices and factors.
	sameDayPrices bool
}

const mixed = -1

// liveness is the lineage of each node of a contract.
type liveness struct {
	cone   *graph.Cone
	nodes  []lineage
	bornOn [][]int // The nodes, by date.
}

func analyse(m *model.Model) *liveness {
	contract, cone := m.Contract, m.Compiled.Function.Cone()
	l := &liveness{cone: cone, nodes: make([]lineage, cone.Len()), bornOn: make([][]int, len(contract.Dates))}
	for _, o := range contract.Observations {
		if i := cone.Index(o.Ref); i >= 0 {
			atOneTime := o.Reading == terms.Price || o.Reading == terms.Offered
			l.nodes[i] = lineage{oldest: o.Date, born: o.Date, asset: o.Asset, sameDayPrices: atOneTime}
			if o.Reading == terms.Decided { // What follows from it is not there for its own date's decisions to see.
				l.nodes[i].born++
			}
		}
	}
	for i := range l.nodes {
		l.inherit(i)
		born := l.nodes[i].born
		l.bornOn[born] = append(l.bornOn[born], i)
	}
	l.findLastReads(contract)
	return l
}

// inherit works out an operation's lineage from those of its operands.
func (l *liveness) inherit(i int) {
	n, first := &l.nodes[i], true
	for _, at := range l.cone.Operands(i) {
		if at < 0 {
			continue
		}
		operand := l.nodes[at]
		if first {
			*n = lineage{oldest: operand.oldest, born: operand.born, asset: operand.asset, sameDayPrices: true}
			first = false
		}
		n.oldest = min(n.oldest, operand.oldest)
		n.born = max(n.born, operand.born)
		n.sameDayPrices = n.sameDayPrices && operand.sameDayPrices && n.oldest == n.born
		if operand.asset != n.asset {
			n.asset = mixed
		}
		if l.cone.At(i).Op() == l.cone.At(at).Op() {
			n.leaves += operand.leaves
		} else {
			n.leaves++
		}
	}
}

// findLastReads counts only the uses that the price depends on, and not those of controls or regressors.
func (l *liveness) findLastReads(contract *terms.Contract) {
	read := func(at, date int) {
		if at >= 0 {
			l.nodes[at].lastRead = max(l.nodes[at].lastRead, date)
		}
	}
	amounts := graph.ConeOf(contract.Amounts())
	for i, n := range l.nodes {
		if amounts.Has(l.cone.At(i)) {
			for _, operand := range l.cone.Operands(i) {
				read(operand, n.born)
			}
		}
	}
	read(l.cone.Index(contract.Payoff.Amount), len(contract.Dates)-1)
	for d, date := range contract.Dates {
		read(l.cone.Index(date.Stop), d)
		read(l.cone.Index(date.Value), d)
		if date.Touch != nil {
			read(l.cone.Index(date.Touch.When), d)
		}
		for _, offer := range date.Offers {
			read(l.cone.Index(offer.When), d)
			read(l.cone.Index(offer.Value), d)
		}
		for _, payment := range date.Payments {
			read(l.cone.Index(payment.Amount), d)
		}
	}
}

// remember analyses each exercise date.
func remember(m *model.Model) []memory {
	l := analyse(m)
	memories := make([]memory, len(m.Contract.Dates))
	peaks := l.peaks(m.Contract)
	var live []int
	for d, date := range m.Contract.Dates {
		live = append(live, l.bornOn[d]...)
		if !date.Exercisable && !date.Decides() {
			continue
		}
		live = slices.DeleteFunc(live, func(i int) bool { return l.nodes[i].lastRead <= d })
		mem := &memories[d]
		mem.peaks = peaks[d]
		for _, i := range slices.Backward(live[max(len(live)-mostCarried, 0):]) {
			saidByPrices := l.nodes[i].sameDayPrices && l.nodes[i].born == d
			switch r := l.cone.At(i); {
			case r.IsFlag():
				mem.flags = append(mem.flags, r)
			case !saidByPrices:
				mem.carried = append(mem.carried, r)
			}
		}
		mem.rivals, mem.worst = l.rivals(d)
	}
	return memories
}

// rivals returns the leaves, one for each asset, of the widest minimum or maximum over assets that is born on a date.
func (l *liveness) rivals(d int) (rivals []graph.Ref, worst bool) {
	top := l.widestExtreme(d)
	if top < 0 || l.nodes[top].leaves > terms.MaxAssets {
		return nil, false
	}
	op := l.cone.At(top).Op()
	seen := map[int]bool{}
	for pending := []int{top}; len(pending) > 0; pending = pending[1:] {
		switch i := pending[0]; {
		case i < 0:
		case l.nodes[i].asset != mixed && !seen[l.nodes[i].asset]:
			seen[l.nodes[i].asset] = true
			rivals = append(rivals, l.cone.At(i))
		case l.cone.At(i).Op() == op:
			operands := l.cone.Operands(i)
			pending = append(pending, operands[:]...)
		}
	}
	if len(rivals) < 2 {
		return nil, false
	}
	return rivals, op == kernel.Min
}

// widestExtreme is the place of that minimum or maximum, or −1.
func (l *liveness) widestExtreme(d int) int {
	top := -1
	for _, i := range l.bornOn[d] {
		r := l.cone.At(i)
		overAssets := (r.Op() == kernel.Min || r.Op() == kernel.Max) && !r.IsFlag() && l.nodes[i].asset == mixed
		if overAssets && (top < 0 || l.nodes[i].leaves > l.nodes[top].leaves) {
			top = i
		}
	}
	return top
}
