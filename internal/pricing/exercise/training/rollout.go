package training

import (
	"context"
	"fmt"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regressors"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// Where decisions leave a state that varies without bound, as a second shout sees the price of the first, no outcome of
// one turn serves another. So each turn simulates paths whose earlier decisions are random, and follows each of its
// choices to the end under the rules already fitted. This is control randomisation, as in Kharroubi, Langrené and Pham,
// "A numerical algorithm for fully nonlinear HJB equations" (2014), but on realised cash, so that no fit's error is
// handed on as a value. The work grows with the square of the turns, so a right with very many is used on only some.

// All of these were set by trial.
const (
	// rolloutWork is the additions that training may take, counting ruleWork for a rule and nodeWork for a path's node.
	rolloutWork, ruleWork, nodeWork = 6e10, 80, 4
	// Dates are given up before the paths fall below pathsPerSituation, for up to mostCrowded situations.
	pathsPerSituation, mostCrowded = 1 << 13, 8
	// A right keeps at least fewestChances of its dates, and chancesPerUse for each use.
	fewestChances, chancesPerUse = 24, 4
	// eagerness is the most random uses that a path tends to make, as a multiple of those that it has.
	eagerness = 1.5
)

// rolloutFitter fits one turn after another by rollouts.
type rolloutFitter struct {
	*offerFitter
	selector *regressors.Selector
	follower *exercise.Follower
	threads  int
	// serves says, by turn and offer, whether it gets a rule.
	serves [][]bool
	memory []float64
}

// rollOut trains a policy on up to so many paths for each turn.
func rollOut(ctx context.Context, selector *regressors.Selector, paths, threads int) (*exercise.Policy, error) {
	m := selector.Model
	policy := &exercise.Policy{Turns: turnsByHolding(m)}
	r := &rolloutFitter{selector: selector, follower: exercise.NewFollower(policy, selector), threads: threads}
	r.size(m, policy, paths)
	r.offerFitter = newOfferFitter(m, policy, threads)
	for turn := len(policy.Turns) - 1; turn >= 0; turn-- {
		if !slices.Contains(r.serves[turn], true) {
			continue
		}
		if err := r.fitTurn(ctx, turn); err != nil {
			return nil, err
		}
	}
	r.warnOfRareOffers()
	return policy, nil
}

// turnsByHolding gives each turn a situation, with no rules yet, for each holding that can come to it.
func turnsByHolding(m *model.Model) (turns []exercise.Turn) {
	rights, last := m.Contract.Rights, lastTurns(m)
	holdings := []exercise.Holding{exercise.FullHolding(rights)}
	for _, d := range m.Compiled.Turns {
		var next []exercise.Holding
		places := map[string]int{}
		place := func(h exercise.Holding) int {
			h = h.Beyond(d, last)
			if h.IsEmpty() {
				return exercise.NoSituation
			}
			if _, known := places[h.Key()]; !known {
				places[h.Key()] = len(next)
				next = append(next, h)
			}
			return places[h.Key()]
		}
		turn := exercise.Turn{Date: d}
		for _, h := range holdings {
			situation := exercise.Situation{Next: []int{place(h)}}
			for _, offer := range m.Contract.Dates[d].Offers {
				to := exercise.NoSituation
				if left, ends := h.After(rights, offer.Right); h[offer.Right] > 0 && !ends {
					to = place(left)
				}
				situation.Next = append(situation.Next, to)
			}
			turn.Situations = append(turn.Situations, situation)
		}
		turns = append(turns, turn)
		holdings = next
	}
	return turns
}

// size chooses the offers that get rules, and the paths.
func (r *rolloutFitter) size(m *model.Model, policy *exercise.Policy, wanted int) {
	crowd := 0
	for _, turn := range policy.Turns {
		crowd = max(crowd, len(turn.Situations))
	}
	fewest := pathsPerSituation * min(crowd, mostCrowded)
	pathWork := float64(nodeWork * m.Plain().Nodes())
	chances := len(policy.Turns)
	strides := r.thin(m, chances)
	for chances > fewestChances && (pathWork*r.turnsServed()+r.ruleWork(policy))*float64(fewest) > rolloutWork {
		chances -= chances / 8
		strides = r.thin(m, chances)
	}
	affordable := rolloutWork / (pathWork*r.turnsServed() + r.ruleWork(policy))
	paths := min(int(min(max(affordable, float64(fewest)), float64(wanted))), workingValues/(fitterColumns+crowd))
	policy.Paths = max(paths/vm.Block, 1) * vm.Block
	if m.Given != nil {
		policy.Paths = m.Given.Count
	}
	for right, stride := range strides {
		if stride > 1 {
			const thinned = "the policy uses right %d on only one in %d of its dates, " +
				"to keep training short; the bias allows for that"
			policy.Warnings = append(policy.Warnings, fmt.Sprintf(thinned, right+1, stride))
			policy.Thinned = append(policy.Thinned, right)
		}
	}
}

// thin serves no more than about so many of each right's dates, counted back from its last. It returns their strides.
func (r *rolloutFitter) thin(m *model.Model, chances int) (strides []int) {
	left := make([]int, len(m.Contract.Rights))
	for _, d := range m.Compiled.Turns {
		for _, offer := range m.Contract.Dates[d].Offers {
			left[offer.Right]++
		}
	}
	for i, right := range m.Contract.Rights {
		most := max(chances, chancesPerUse*right.Unused())
		strides = append(strides, max(numeric.CeilDiv(left[i], most), 1))
	}
	r.serves = make([][]bool, len(m.Compiled.Turns))
	for turn, d := range m.Compiled.Turns {
		for _, offer := range m.Contract.Dates[d].Offers {
			left[offer.Right]--
			r.serves[turn] = append(r.serves[turn], left[offer.Right]%strides[offer.Right] == 0 || m.Grid.Point[d] == 0)
		}
	}
	return strides
}

func (r *rolloutFitter) turnsServed() (count float64) {
	for _, serves := range r.serves {
		if slices.Contains(serves, true) {
			count++
		}
	}
	return count
}

// ruleWork is the work, on one path, of all the rules that all the rollouts apply.
func (r *rolloutFitter) ruleWork(policy *exercise.Policy) (work float64) {
	rollouts := 0
	for turn, serves := range r.serves {
		offers := len(slices.DeleteFunc(slices.Clone(serves), func(served bool) bool { return !served }))
		work += float64(rollouts * offers * len(policy.Turns[turn].Situations) * ruleWork)
		if offers > 0 {
			rollouts += 1 + offers
		}
	}
	return work
}

// rollouts is what one turn's fits need, as nodes of a path.
type rollouts struct {
	turnSet                                 *regressors.TurnSet
	in, offered, values, outcomes, controls []graph.Ref
}

func (r *rolloutFitter) fitTurn(ctx context.Context, turn int) error {
	ro := r.build(turn)
	refs := slices.Concat(ro.turnSet.Values, ro.in, ro.offered, ro.values, ro.outcomes, ro.controls)
	a, err := newArchive(r.model, [][]graph.Ref{refs}, r.threads)
	if err != nil {
		return err
	}
	a.open(r.paths, storedValues, r.memory)
	r.memory = a.stored
	if err := a.reach(ctx, 0); err != nil {
		return err
	}
	t := &r.policy.Turns[turn]
	t.Features = ro.turnSet.Names
	for i := range t.Situations {
		t.Situations[i].Rules, err = r.decide(ctx, &situationData{
			date: t.Date, turnSet: ro.turnSet, features: a.columns(ro.turnSet.Values), in: a.column(ro.in[i]),
			offered: a.columns(ro.offered), values: a.columns(ro.values),
			outcomes: a.columns(ro.outcomes), controls: a.columns(ro.controls),
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// build follows one path to a turn at random, and from there with each choice.
func (r *rolloutFitter) build(turn int) rollouts {
	m, date := r.model, r.policy.Turns[turn].Date
	p := m.Plain()
	atRandom := r.randomDecider(p, turn)
	choosing := func(choice int) *model.Path {
		return p.Following(func(p *model.Path, d, offer int) graph.Ref {
			switch {
			case d < date:
				return atRandom(p, d, offer)
			case d == date:
				return graph.Bool(choice == 1+offer)
			}
			return r.follower.Decide(p, d, offer)
		})
	}
	outcome := func(p *model.Path) graph.Ref { return followDates(p, date, len(m.Contract.Dates)).cash }

	kept := choosing(exercise.PassAll)
	entries := kept.Settle(nil, nil).Entries
	ro := rollouts{turnSet: r.selector.OnTurn(kept, date), outcomes: []graph.Ref{outcome(kept)}}
	kept.PolicyState = model.PolicyState{}
	for _, in := range r.follower.Situations(kept, turn) {
		ro.in = append(ro.in, graph.And(in, entries[date].Alive))
	}
	for j, offer := range m.Contract.Dates[date].Offers {
		var offered, taken graph.Ref
		if r.serves[turn][j] {
			offered = kept.Of(offer.When)
			taken = outcome(choosing(1 + j))
		}
		ro.offered = append(ro.offered, offered)
		ro.values = append(ro.values, kept.Of(offer.Value))
		ro.outcomes = append(ro.outcomes, taken)
	}
	hedges := r.selector.Hedges(p)
	ro.controls = slices.Concat(
		changesUntil(hedges, entries, date, func(e model.Entry) graph.Ref { return graph.Or(anyFlag(e.Taken), e.Ends) }),
		changesUntil(hedges, entries, date, func(e model.Entry) graph.Ref { return e.Ends }),
	)
	return ro
}

// changesUntil is each martingale's change from a date to the first later one with some flag set, or else to the last.
func changesUntil(martingales func(int) []graph.Ref, entries []model.Entry, date int, stops func(model.Entry) graph.Ref) []graph.Ref {
	stopped := slices.Clone(martingales(date))
	running := graph.Bool(true)
	for d := date + 1; d < len(entries); d++ {
		flag := stops(entries[d])
		if flag.Is(0) && d < len(entries)-1 {
			continue
		}
		for k, value := range martingales(d) {
			stopped[k] = graph.Select(running, value, stopped[k])
		}
		running = graph.Select(flag, graph.Bool(false), running)
	}
	for k, value := range martingales(date) {
		stopped[k] = graph.Sub(stopped[k], value)
	}
	return stopped
}

// randomDecider spreads the paths over the situations of a turn. Each path has a pace of its own, and none takes an offer
// that would leave it nothing to decide.
func (r *rolloutFitter) randomDecider(p *model.Path, turn int) model.Decider {
	contract, turns := r.model.Contract, r.policy.Turns
	chances := make([]float64, len(contract.Rights))
	draws := make([][]graph.Ref, turn)
	for earlier := range turn {
		d := turns[earlier].Date
		draws[earlier] = make([]graph.Ref, len(r.serves[earlier]))
		for j, offer := range contract.Dates[d].Offers {
			if r.serves[earlier][j] {
				chances[offer.Right]++
				draws[earlier][j] = p.Draw(d)
			}
		}
	}
	pace := graph.NormCDF(p.Draw(0))
	return func(p *model.Path, d, j int) graph.Ref {
		earlier, _ := r.policy.TurnOn(d)
		if !r.serves[earlier][j] {
			return graph.Bool(false)
		}
		var allowed graph.Ref
		for i, in := range r.follower.Situations(p, earlier) {
			if turns[earlier].Situations[i].Next[1+j] != exercise.NoSituation {
				allowed = graph.Or(allowed, in)
			}
		}
		right := contract.Dates[d].Offers[j].Right
		rate := min(eagerness*float64(contract.Rights[right].Unused())/chances[right], 1)
		return graph.And(allowed, graph.Less(graph.NormCDF(draws[earlier][j]), graph.Scale(pace, rate)))
	}
}
