package training

import (
	"context"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regressors"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// mostStateDecisions bounds the paths times the states that have offers. It was set by trial, so that on a thousand dates
// the noise of the fits loses no more than the extra dates gain.
const mostStateDecisions = 1 << 26

// continuation is what following the policy from some situation on brings each path.
type continuation struct {
	// value is discounted to now.
	value column
	// atUse is each martingale when a right is next used, and atEnd when the contract ends. Either may be read a little
	// later, since any stopping time keeps the mean.
	atUse, atEnd []column
}

// backward works back through the states of a contract's turns, with a continuation for each.
type backward struct {
	*offerFitter
	states  [][]*state
	archive *archive
	// martingales has those of each turn, and then those of the last date.
	martingales [][]graph.Ref
	// One pool holds the continuations of the turn in hand, while the other still has those of the turn after.
	pools   [2]regression.Pool
	scratch regression.Pool
}

// induce trains a policy on up to so many paths, unless the contract has too many situations.
func induce(ctx context.Context, selector *regressors.Selector, paths, threads int) (*exercise.Policy, error) {
	m := selector.Model
	p := m.Plain()
	states, err := listStates(selector, p)
	if err != nil {
		return nil, err
	}
	b := &backward{states: states}
	hedges := selector.Hedges(p)
	for _, d := range append(slices.Clone(m.Compiled.Turns), len(m.Contract.Dates)-1) {
		b.martingales = append(b.martingales, hedges(d))
	}
	groups := make([][]graph.Ref, len(states))
	for turn := range states {
		groups[turn] = slices.Concat(b.martingales[turn], b.martingales[turn+1], b.martingales[len(states)])
		for _, s := range states[turn] {
			groups[turn] = append(groups[turn], s.refs()...)
		}
	}
	b.archive, err = newArchive(m, groups, threads)
	if err != nil {
		return nil, err
	}
	paths, spareValues := b.affordable(m, paths)
	policy := &exercise.Policy{Turns: make([]exercise.Turn, len(states)), Paths: paths}
	b.archive.open(paths, storedValues+spareValues, nil)
	b.offerFitter = newOfferFitter(m, policy, threads)
	empty := regression.Pool{Length: b.archive.length}
	b.pools = [2]regression.Pool{empty, empty}
	b.scratch = empty
	return policy, b.workBack(ctx)
}

// affordable is how many of the paths that are wanted fit the bounds on time and memory. It also returns how much
// of the working memory they leave for the archive.
func (b *backward) affordable(m *model.Model, wanted int) (paths, spareValues int) {
	if m.Given != nil {
		return m.Given.Count, 0
	}
	decisions, widest := 0, 0
	for _, states := range b.states {
		widest = max(widest, len(states))
		for _, s := range states {
			if s.turnSet != nil {
				decisions++
			}
		}
	}
	columns := (2*widest+2)*(1+2*len(b.martingales[0])) + 2*b.archive.widest() + fitterColumns
	paths = min(wanted, max(mostStateDecisions/max(decisions, 1), fewestLongPaths), workingValues/columns)
	paths = max(paths/vm.Block, 1) * vm.Block
	return paths, max(workingValues-paths*columns, 0)
}

func (b *backward) workBack(ctx context.Context) error {
	var later []continuation
	for turn, states := range slices.Backward(b.states) {
		if err := b.archive.reach(ctx, turn); err != nil {
			return err
		}
		b.pools[turn%2].Reclaim()
		b.policy.Turns[turn].Date = b.model.Compiled.Turns[turn]
		continuations := make([]continuation, len(states))
		for i, s := range states {
			var err error
			continuations[i], err = b.passState(ctx, turn, s, later)
			if err != nil {
				return err
			}
		}
		later = continuations
	}
	b.warnOfRareOffers()
	return nil
}

// passState adds a state's situation to the policy, and returns its continuation, given those of the next turn.
func (b *backward) passState(ctx context.Context, turn int, s *state, later []continuation) (continuation, error) {
	t, into := &b.policy.Turns[turn], &b.pools[turn%2]
	b.scratch.Reclaim()
	var situation exercise.Situation
	for _, choice := range s.choices {
		situation.Next = append(situation.Next, choice.next)
	}
	kept := b.continuationOf(turn, s.choices[exercise.PassAll], later, into)
	if s.turnSet == nil {
		t.Situations = append(t.Situations, situation)
		return kept, nil
	}
	t.Features = s.turnSet.Names
	now := b.archive.columns(b.martingales[turn])
	e := &situationData{
		date: t.Date, turnSet: s.turnSet, features: b.archive.columns(s.turnSet.Values), in: b.archive.column(s.reached),
		offered: b.archive.columns(s.offered), values: b.archive.columns(s.values), outcomes: []column{kept.value},
	}
	for k, stopped := range slices.Concat(kept.atUse, kept.atEnd) {
		change := b.scratch.Lend()
		b.apply(kernel.Sub, change, stopped, now[k%len(now)])
		e.controls = append(e.controls, change)
	}
	var taken []continuation
	for j, choice := range s.choices[1:] {
		taken = append(taken, b.continuationOf(turn, choice, later, &b.scratch))
		e.outcomes = append(e.outcomes, taken[j].value)
	}
	var err error
	situation.Rules, err = b.decide(ctx, e)
	t.Situations = append(t.Situations, situation)

	copy(kept.value, b.passed)
	for j := range taken {
		b.apply(kernel.Equal, b.takes, b.choice, column{float64(1 + j)})
		for k := range now {
			b.apply(kernel.Select, kept.atUse[k], b.takes, now[k], kept.atUse[k])
			b.apply(kernel.Select, kept.atEnd[k], b.takes, taken[j].atEnd[k], kept.atEnd[k])
		}
	}
	return kept, err
}

// continuationOf joins a choice's transition to the continuation that it leads to.
func (b *backward) continuationOf(turn int, choice transition, later []continuation, into *regression.Pool) continuation {
	// Paths that do not come to another situation take these martingales.
	stopped, survives := b.martingales[turn+1], b.archive.column(choice.survives)
	next := continuation{value: column{0}}
	switch {
	case choice.ends:
		stopped = b.martingales[turn]
	case choice.next == exercise.NoSituation:
		stopped = b.martingales[len(b.states)]
	default:
		next = later[choice.next]
	}
	joined := continuation{value: into.Lend()}
	b.apply(kernel.Select, joined.value, survives, next.value, column{0})
	b.apply(kernel.Add, joined.value, joined.value, b.archive.column(choice.cash))
	join := func(ifAlive []column) (columns []column) {
		for k, martingale := range b.archive.columns(stopped) {
			columns = append(columns, into.Lend())
			if ifAlive == nil {
				b.apply(kernel.Copy, columns[k], martingale)
			} else {
				b.apply(kernel.Select, columns[k], survives, ifAlive[k], martingale)
			}
		}
		return columns
	}
	joined.atUse = join(next.atUse)
	joined.atEnd = join(next.atEnd)
	return joined
}
