package dual

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regressors"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// byPolicy is the order that leaves a turn's choice to the policy. Any other order is a choice.
const byPolicy = -1

// Each turn of a steered program has these outputs, and then what the decisions carry. The end has the first two.
const (
	paidOutput    = iota // All that has been paid, discounted to now.
	hedgedOutput         // The gain so far of a hedge, whose changes have mean 0.
	chosenOutput         // The choice that was made.
	offersOutput         // How many offers were worth a thought.
	aliveOutput          // The contract goes on.
	carriedOutput        // The first of the rest.
)

// steered is a program that follows a policy, except on the turns where a column orders a choice. It serves a lone
// Exercise as well as Rights.
type steered struct {
	program *vm.Program
	rights  []*terms.Exercise
	turns   []steeredTurn
	// lastTurns is the last date of each right among those.
	lastTurns []int
	// end is the first output of the end.
	end int
}

type steeredTurn struct {
	date int
	// rights has the right of each offer.
	rights []int
	// Its outputs run from first to last.
	first, last int
}

func newSteered(m *model.Model, policy *exercise.Policy) (*steered, error) {
	s := &steered{rights: m.Setup.Terms.Product.AllRights()}
	s.findTurns(m.Contract)
	decide := s.decider(m, policy)
	p := m.Plain().Following(decide)
	entries := p.Settle(decide, nil).Entries
	hedged := s.hedge(p, entries)

	var outputs []vm.Output
	add := func(d int, values ...graph.Ref) {
		for _, value := range values {
			outputs = append(outputs, vm.Output{Value: value, Stage: m.Grid.Point[d]})
		}
	}
	for turn := range s.turns {
		t := &s.turns[turn]
		entry := entries[t.date]
		var chosen, offers graph.Ref
		for j, taken := range takenOn(entry) {
			chosen = graph.Add(chosen, graph.Scale(taken, float64(1+j)))
			offers = graph.Add(offers, graph.And(entry.Alive, graph.Or(maybeOptimal(p, policy, t.date, j), taken)))
		}
		t.first = len(outputs)
		add(t.date, entry.Total, hedged[t.date], chosen, offers, entries[t.date+1].Alive)
		if m.Contract.Rights != nil {
			add(t.date, p.Carried(turn)...)
		}
		t.last = len(outputs) - 1
	}
	last := len(entries) - 1
	s.end = len(outputs)
	add(last, entries[last].Total, hedged[last])
	// Outputs must come in order, even if a date that moved reads a later point.
	stage := 0
	for i := range outputs {
		stage = max(stage, outputs[i].Stage, outputs[i].Value.Stage())
		outputs[i].Stage = stage
	}
	var err error
	s.program, err = m.Setup.Program(outputs)
	return s, err
}

func (s *steered) findTurns(contract *terms.Contract) {
	s.lastTurns = make([]int, len(s.rights))
	for d, date := range contract.Dates[:len(contract.Dates)-1] {
		turn := steeredTurn{date: d}
		if date.Exercisable {
			turn.rights = []int{0}
		}
		for _, offer := range date.Offers {
			turn.rights = append(turn.rights, offer.Right)
		}
		for _, right := range turn.rights {
			s.lastTurns[right] = d
		}
		if turn.rights != nil {
			s.turns = append(s.turns, turn)
		}
	}
}

func (s *steered) decider(m *model.Model, policy *exercise.Policy) model.Decider {
	decide := policy.Decider(m)
	return func(p *model.Path, d, n int) graph.Ref {
		turn, _ := slices.BinarySearchFunc(s.turns, d, func(t steeredTurn, d int) int { return t.date - d })
		offer := n
		if m.Contract.Rights == nil {
			offer = 0
		}
		order, own := p.Column(turn, d), decide(p, d, n)
		isOrdered := graph.Exact(kernel.Equal, order, graph.Const(float64(1+offer)))
		ordered := graph.And(isOrdered, graph.Or(maybeOptimal(p, policy, d, offer), own))
		return graph.Select(graph.Exact(kernel.Equal, order, graph.Const(byPolicy)), own, ordered)
	}
}

// takenOn is where each of a date's offers is taken.
func takenOn(entry model.Entry) []graph.Ref {
	if entry.Taken == nil {
		return []graph.Ref{entry.Exercised}
	}
	return entry.Taken
}

// maybeOptimal is set where an offer is made, and is not known to be worse than passing it.
func maybeOptimal(p *model.Path, policy *exercise.Policy, d, offer int) graph.Ref {
	date := &p.Model.Contract.Dates[d]
	var offered, value graph.Ref
	var paying bool
	if date.Exercisable {
		value = date.Value
		offered = graph.Not(p.Of(date.Stop))
		paying = policy.Dates[d].Paying
	} else {
		offered = p.Of(date.Offers[offer].When)
		value = date.Offers[offer].Value
		turn, _ := policy.TurnOn(d)
		paying = !slices.ContainsFunc(policy.Turns[turn].Situations, func(s exercise.Situation) bool {
			return s.Rules == nil || !s.Rules[offer].Paying
		})
	}
	if paying {
		return graph.And(offered, graph.Less(graph.Const(0), p.Of(value)))
	}
	return offered
}

// hedge is the gain by each date from holding the martingales while the contract lives: once for each use that is left of
// the rights that only pay, or just once if there are none.
func (s *steered) hedge(p *model.Path, entries []model.Entry) []graph.Ref {
	martingales := regressors.NewSelector(p.Model).Martingales(p)
	level := func(d int) (sum graph.Ref) {
		for _, martingale := range martingales(d) {
			sum = graph.Add(sum, martingale)
		}
		return sum
	}
	uses := 0
	for _, right := range s.rights {
		if !right.CarriesOn {
			uses += right.Unused() - 1
		}
	}
	held, gains := graph.Const(float64(uses+1)), make([]graph.Ref, len(entries))
	turn := 0
	for d := 1; d < len(entries); d++ {
		if turn < len(s.turns) && s.turns[turn].date == d-1 {
			for j, taken := range takenOn(entries[d-1]) {
				if !s.rights[s.turns[turn].rights[j]].CarriesOn {
					held = graph.Sub(held, taken)
				}
			}
			turn++
		}
		gains[d] = graph.Add(gains[d-1], graph.Mul(graph.Mul(entries[d].Alive, held), graph.Sub(level(d), level(d-1))))
	}
	return gains
}
