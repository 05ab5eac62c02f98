package training

import (
	"errors"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regressors"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// This file runs a contract forward on symbols, to list the states that its decisions can leave. A state is a few nodes
// of one path's graph, and equal nodes are shared, so choices that lead to the same future meet in one situation.

// errManyStates reports a contract whose situations are too many to list.
var errManyStates = errors.New("the decisions can leave too many states")

// Both bounds were set by trial. Beyond them, rollouts are the cheaper way.
const (
	// situationsPerHolding bounds a turn's situations, for each count of rights that can be left and one more.
	situationsPerHolding = 4
	mostScriptNodes      = graph.MaxNodes / 3
)

// state is a situation as nodes of the training path.
type state struct {
	holding exercise.Holding
	carried []graph.Ref
	// reached flags the paths on which the contract can come to it.
	reached graph.Ref

	// turnSet is nil if it has no offer. Offered and values are by offer.
	turnSet         *regressors.TurnSet
	offered, values []graph.Ref
	choices         []transition
}

// transition is what follows a choice, up to the next turn or else to the end.
type transition struct {
	// cash is all that is paid, discounted to now, and survives flags the paths that are still alive.
	cash, survives graph.Ref
	next           int
	ends           bool // The choice itself ends the contract.
}

func (s *state) refs() []graph.Ref {
	refs := slices.Concat([]graph.Ref{s.reached}, s.offered, s.values)
	if s.turnSet != nil {
		refs = append(refs, s.turnSet.Values...)
	}
	for _, choice := range s.choices {
		refs = append(refs, choice.cash, choice.survives)
	}
	return refs
}

// stateFinder lists the states of each turn.
type stateFinder struct {
	selector  *regressors.Selector
	path      *model.Path
	lastTurns []int
	states    [][]*state
}

func listStates(selector *regressors.Selector, p *model.Path) ([][]*state, error) {
	m := selector.Model
	turns := m.Compiled.Turns
	f := stateFinder{selector: selector, path: p, lastTurns: lastTurns(m), states: make([][]*state, len(turns))}
	f.states[0] = []*state{{holding: exercise.FullHolding(m.Contract.Rights), reached: followDates(p, 0, turns[0]).survives}}
	for turn, states := range f.states {
		holdings := map[string]bool{}
		for _, s := range states {
			holdings[s.holding.Key()] = true
		}
		if len(states) > situationsPerHolding*(len(holdings)+1) {
			return nil, errManyStates
		}
		for _, s := range states {
			f.describe(turn, s)
			if p.Nodes() > mostScriptNodes {
				return nil, errManyStates
			}
		}
	}
	return f.states, nil
}

// describe completes a state, and adds those that it leads to.
func (f *stateFinder) describe(turn int, s *state) {
	m := f.selector.Model
	d := m.Compiled.Turns[turn]
	offers := m.Contract.Dates[d].Offers
	p := f.path.Carrying(turn, s.carried)
	for _, offer := range offers {
		s.offered = append(s.offered, p.Of(offer.When))
		s.values = append(s.values, p.Of(offer.Value))
	}
	if !anyFlag(s.offered).Is(0) {
		s.turnSet = f.selector.OnTurn(p, d)
	}
	// The other branches must leave p before it is followed past the date, with no offer taken.
	taking := make([]*model.Path, len(offers))
	for j, offer := range offers {
		taking[j] = p.Taking(offer)
	}
	s.choices = []transition{f.follow(p, turn, s.holding, s.reached)}
	for j, offer := range offers {
		left, ends := s.holding.After(m.Contract.Rights, offer.Right)
		choice := transition{next: exercise.NoSituation, ends: true}
		switch {
		case s.offered[j].Is(0):
		case ends:
			choice.cash = followDates(taking[j], d, d+1).cash
		default:
			choice = f.follow(taking[j], turn, left, s.reached)
		}
		s.choices = append(s.choices, choice)
	}
}

// follow takes a branch from its choice on a turn to the next turn's state. With nothing left to decide it goes to the
// end instead, unless its state is one that other choices may share.
func (f *stateFinder) follow(p *model.Path, turn int, left exercise.Holding, reached graph.Ref) transition {
	m := f.selector.Model
	turns, carried := m.Compiled.Turns, p.Carried(turn)
	left = left.Beyond(turns[turn], f.lastTurns)
	varies := slices.ContainsFunc(carried, func(r graph.Ref) bool { return !r.IsConst() })
	if turn == len(turns)-1 || left.IsEmpty() && varies {
		return followDates(p, turns[turn], len(m.Contract.Dates))
	}
	choice := followDates(p, turns[turn], turns[turn+1])
	states := &f.states[turn+1]
	choice.next = slices.IndexFunc(*states, func(s *state) bool {
		return slices.Equal(s.carried, carried) && slices.Equal(s.holding, left)
	})
	if choice.next < 0 {
		choice.next = len(*states)
		*states = append(*states, &state{holding: left, carried: carried})
	}
	next := (*states)[choice.next]
	next.reached = graph.Or(next.reached, graph.And(reached, choice.survives))
	return choice
}

// followDates adds up what a path pays from one date up to, but not on, another.
func followDates(p *model.Path, from, to int) transition {
	cash, survives := p.Stretch(from, to)
	return transition{cash: cash, survives: survives, next: exercise.NoSituation}
}
