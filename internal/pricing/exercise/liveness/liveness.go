// Package liveness finds a contract's state by a liveness analysis of its graph. A node is born on the date of the latest
// observation that it depends on. If it is read after some date by which it was born, then the future depends on it,
// and a decision on that date should see it.
package liveness

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// MostCarried bounds the values that count as the state of one date. It was set by trial.
const MostCarried = 120

// State is what the contract's graph says about one exercise date.
type State struct {
	// Carried and Flags are known by the date and read after it: the accumulators and the state.
	Carried, Flags []graph.Ref
	// PerAsset are the per-asset values of which the contract takes the best, or the worst.
	PerAsset []graph.Ref
	Worst    bool
	// Peaks is set if the exercise value may have a peak.
	Peaks bool
}

// Lineage is when a node becomes known, what from, and how long it is needed.
type Lineage struct {
	// These are dates: of the earliest and the latest observation that it depends on, and of its last use.
	oldest, Born, LastRead int
	// asset is the one that it depends on, or mixed.
	asset int
	// leaves counts those of the tree of like operations, such as maxima, that ends here.
	leaves int
	// sameDayPrices is set if it is a function of one date's prices and factors.
	sameDayPrices bool
}

const mixed = -1

// Analysis describes each node of a contract, by its place in the cone.
type Analysis struct {
	Cone   *graph.Cone
	Nodes  []Lineage
	BornOn [][]int // The nodes, by date.
}

// Analyse finds when each node of a model's contract is born, and when it is last read.
func Analyse(m *model.Model) *Analysis {
	contract, cone := m.Contract, m.Compiled.Function.Cone()
	a := &Analysis{Cone: cone, Nodes: make([]Lineage, cone.Len()), BornOn: make([][]int, len(contract.Dates))}
	for _, o := range contract.Observations {
		if i := cone.Index(o.Ref); i >= 0 {
			atOneTime := o.Reading == terms.Price || o.Reading == terms.Offered
			a.Nodes[i] = Lineage{oldest: o.Date, Born: o.Date, asset: o.Asset, sameDayPrices: atOneTime}
			if o.Reading == terms.Decided { // What follows from it is not there for its own date's decisions to see.
				a.Nodes[i].Born++
			}
		}
	}
	for i := range a.Nodes {
		a.inherit(i)
		born := a.Nodes[i].Born
		a.BornOn[born] = append(a.BornOn[born], i)
	}
	a.findLastReads(contract)
	return a
}

// inherit works out an operation's lineage from those of its operands.
func (a *Analysis) inherit(i int) {
	n, first := &a.Nodes[i], true
	for _, at := range a.Cone.Operands(i) {
		if at < 0 {
			continue
		}
		operand := a.Nodes[at]
		if first {
			*n = Lineage{oldest: operand.oldest, Born: operand.Born, asset: operand.asset, sameDayPrices: true}
			first = false
		}
		n.oldest = min(n.oldest, operand.oldest)
		n.Born = max(n.Born, operand.Born)
		n.sameDayPrices = n.sameDayPrices && operand.sameDayPrices && n.oldest == n.Born
		if operand.asset != n.asset {
			n.asset = mixed
		}
		if a.Cone.At(i).Op() == a.Cone.At(at).Op() {
			n.leaves += operand.leaves
		} else {
			n.leaves++
		}
	}
}

// findLastReads counts only the uses that the price depends on, and not those of controls or regressors.
func (a *Analysis) findLastReads(contract *terms.Contract) {
	read := func(at, date int) {
		if at >= 0 {
			a.Nodes[at].LastRead = max(a.Nodes[at].LastRead, date)
		}
	}
	amounts := graph.ConeOf(contract.Amounts())
	for i, n := range a.Nodes {
		if amounts.Has(a.Cone.At(i)) {
			for _, operand := range a.Cone.Operands(i) {
				read(operand, n.Born)
			}
		}
	}
	read(a.Cone.Index(contract.Payoff.Amount), len(contract.Dates)-1)
	for d, date := range contract.Dates {
		read(a.Cone.Index(date.Stop), d)
		read(a.Cone.Index(date.Value), d)
		if date.Touch != nil {
			read(a.Cone.Index(date.Touch.When), d)
		}
		for _, offer := range date.Offers {
			read(a.Cone.Index(offer.When), d)
			read(a.Cone.Index(offer.Value), d)
		}
		for _, payment := range date.Payments {
			read(a.Cone.Index(payment.Amount), d)
		}
	}
}

// ByDate gives the state on each date that has a decision.
func ByDate(m *model.Model) []State {
	a := Analyse(m)
	states := make([]State, len(m.Contract.Dates))
	peaks := a.Peaks(m.Contract)
	var live []int
	for d, date := range m.Contract.Dates {
		live = append(live, a.BornOn[d]...)
		if !date.Exercisable && !date.Decides() {
			continue
		}
		live = slices.DeleteFunc(live, func(i int) bool { return a.Nodes[i].LastRead <= d })
		state := &states[d]
		state.Peaks = peaks[d]
		for _, i := range slices.Backward(live[max(len(live)-MostCarried, 0):]) {
			saidByPrices := a.Nodes[i].sameDayPrices && a.Nodes[i].Born == d
			switch r := a.Cone.At(i); {
			case r.IsFlag():
				state.Flags = append(state.Flags, r)
			case !saidByPrices:
				state.Carried = append(state.Carried, r)
			}
		}
		state.PerAsset, state.Worst = a.perAsset(d)
	}
	return states
}

// perAsset returns the leaves, one for each asset, of the widest minimum or maximum over assets that is born on a date.
func (a *Analysis) perAsset(d int) (perAsset []graph.Ref, worst bool) {
	top := a.widestExtreme(d)
	if top < 0 || a.Nodes[top].leaves > terms.MaxAssets {
		return nil, false
	}
	op := a.Cone.At(top).Op()
	seen := map[int]bool{}
	for pending := []int{top}; len(pending) > 0; pending = pending[1:] {
		switch i := pending[0]; {
		case i < 0:
		case a.Nodes[i].asset != mixed && !seen[a.Nodes[i].asset]:
			seen[a.Nodes[i].asset] = true
			perAsset = append(perAsset, a.Cone.At(i))
		case a.Cone.At(i).Op() == op:
			operands := a.Cone.Operands(i)
			pending = append(pending, operands[:]...)
		}
	}
	if len(perAsset) < 2 {
		return nil, false
	}
	return perAsset, op == kernel.Min
}

// widestExtreme is the place of that minimum or maximum, or −1.
func (a *Analysis) widestExtreme(d int) int {
	top := -1
	for _, i := range a.BornOn[d] {
		r := a.Cone.At(i)
		overAssets := (r.Op() == kernel.Min || r.Op() == kernel.Max) && !r.IsFlag() && a.Nodes[i].asset == mixed
		if overAssets && (top < 0 || a.Nodes[i].leaves > a.Nodes[top].leaves) {
			top = i
		}
	}
	return top
}
