package dual

import (
	"context"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/parallel"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// With several decisions, the dual bound is an information relaxation: Brown, Smith and Sun, "Information relaxations and
// duality in stochastic dynamic programs" (2010). With the policy's own value as the penalty, a history of choices scores
// the sum of their advantages over the policy's choices, each valued by inner paths. The gap is the mean, over outer
// paths, of the best score. Histories that leave the same state are merged, so a swing needs one for each count of rights.

// All of these were set by trial.
const (
	// mostHistories bounds those that an outer path holds at once.
	mostHistories = 400
	// A bound runs on at least fewestSteeredOuter paths, and is refused if they would take more than mostDualWork.
	fewestSteeredOuter = 32
	mostDualWork       = 25 * dualWork
)

// choiceHistory is a history of choices on one outer path, which stands for all that leave its state.
type choiceHistory struct {
	uses    []use
	holding exercise.Holding
	carried []float64
	score   float64
	// goingOn is what the later dates pay under the policy, once isValued is set.
	goingOn  float64
	isValued bool
}

// use is a choice other than passing.
type use struct{ turn, choice int }

// searchedPath is the search on one outer path.
type searchedPath struct {
	// lines come to the turn in hand, and next go on from it.
	lines, next []*choiceHistory
	// best is the greatest score of those that have nothing left to decide.
	best float64
	// nested counts its inner simulations.
	nested int

	// These are of the line in hand: the policy's choice, whether there is any other, and where each choice leads.
	chosen    int
	hasChoice bool
	options   []option
}

// option is what a choice brings. Its line is nil if it cannot be made.
type option struct {
	line  *choiceHistory
	uses  []use
	worth float64
	final bool
}

// historySearch finds the best score of outer paths.
type historySearch struct {
	*steered
	model *model.Model
	outer *vm.Machine
	inner []*vm.Machine // One for each thread.
	// With no inner blocks, a search only counts its work.
	innerBlocks int
	// seen has the outputs of the turn at which the outer machine stands.
	seen [][vm.Block]float64
}

func needsHistories(m *model.Model) bool {
	right := m.Contract.Exercise
	return right == nil || right.Rights > 1
}

func newHistorySearch(m *model.Model, policy *exercise.Policy, threads int) (*historySearch, error) {
	s, err := newSteered(m, policy)
	if err != nil {
		return nil, err
	}
	return &historySearch{steered: s, model: m, outer: s.program.NewMachine(), inner: make([]*vm.Machine, threads)}, nil
}

// Check refuses rights that leave too many states for [Measure], in a small part of its time. Which states are worth
// a visit depends on the policy, so that must come first.
func Check(ctx context.Context, m *model.Model, policy *exercise.Policy, threads int) error {
	if !needsHistories(m) {
		return nil
	}
	s, err := newHistorySearch(m, policy, threads)
	if err == nil {
		_, err = s.budget(ctx, 1)
	}
	return err
}

func gapOverHistories(ctx context.Context, m *model.Model, policy *exercise.Policy, effort float64, threads int) (Gap, error) {
	s, err := newHistorySearch(m, policy, threads)
	if err != nil {
		return Gap{}, err
	}
	outer, err := s.budget(ctx, effort)
	if err != nil {
		return Gap{}, err
	}
	var gaps stats.Moments
	for block := 0; block*vm.Block < outer; block++ {
		paths, err := s.search(ctx, block, min(outer-block*vm.Block, vm.Block))
		if err != nil {
			return Gap{}, err
		}
		for _, path := range paths {
			gaps.Add(path.best)
		}
	}
	return Gap{Mean: gaps.Mean[0], StdErr: gaps.StdErr(0)}, nil
}

// budget counts the work of a few outer paths, sets the inner blocks, and returns the number of outer paths.
func (s *historySearch) budget(ctx context.Context, effort float64) (outer int, err error) {
	paths, err := s.search(ctx, 0, fewestSteeredOuter)
	if err != nil {
		return 0, err
	}
	nested := 0
	for _, path := range paths {
		nested += path.nested
	}
	// The inner paths run half the program on average.
	work := float64(max(nested, 1)) / fewestSteeredOuter * float64(s.program.Cost()) / 2 * vm.Block
	if work*fewestSteeredOuter*fewestInner > mostDualWork {
		return 0, s.tooLarge()
	}
	affordable := effort * dualWork / work
	s.innerBlocks = int(min(max(affordable/fewestOuter, fewestInner), mostInner))
	return int(max(min(affordable/float64(s.innerBlocks), effort*mostOuter), fewestSteeredOuter)), nil
}

func (s *historySearch) tooLarge() error {
	fault := s.rights[0].Pos.Errorf(
		"bounds must value every state that these rights can leave, on every date, and there are too many")
	return source.Mended(fault, "leave them out, or try them on fewer dates or rights")
}

// search follows so many outer paths of a block to their ends.
func (s *historySearch) search(ctx context.Context, block, count int) ([]searchedPath, error) {
	paths := make([]searchedPath, count)
	for place := range paths {
		paths[place] = searchedPath{lines: []*choiceHistory{{holding: exercise.FullHolding(s.rights)}}, best: math.Inf(-1)}
	}
	for turn := range s.turns {
		widest := 0
		for _, path := range paths {
			widest = max(widest, len(path.lines))
		}
		if widest > mostHistories {
			return nil, s.tooLarge()
		}
		for slot := range widest {
			if err := s.extend(ctx, paths, block, turn, slot); err != nil {
				return nil, err
			}
		}
		for place := range paths {
			paths[place].lines = paths[place].next
			paths[place].next = nil
		}
	}
	for place := range paths {
		if len(s.turns) == 0 {
			paths[place].best = 0
		}
	}
	return paths, nil
}

// extend tries each choice of a turn after the line that each path has in one slot.
func (s *historySearch) extend(ctx context.Context, paths []searchedPath, block, turn, slot int) error {
	key := random.Root(s.model.Setup.Terms.Simulation.Seed, random.DualInner).Child(block).Child(turn)
	for order := byPolicy; order <= len(s.turns[turn].rights); order++ {
		s.runOuter(paths, block, turn, slot, order)
		err := parallel.For(ctx, len(s.inner), len(paths), func(thread, place int) error {
			switch path := &paths[place]; {
			case slot >= len(path.lines):
			case order == byPolicy:
				path.chosen = int(s.seen[chosenOutput][place])
				path.hasChoice = s.seen[offersOutput][place] > 0
				path.options = path.options[:0]
			default:
				// All of a path's choices share their inner draws, so that little noise is left in their differences.
				value := func() float64 { return s.valueGoingOn(thread, turn, place, key.Child(place)) }
				path.options = append(path.options, s.optionOf(path, path.lines[slot], turn, order, place, value))
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	for place := range paths {
		if path := &paths[place]; slot < len(path.lines) {
			path.score(path.lines[slot], exercise.Side(s.model))
		}
	}
	return nil
}

// runOuter replays the lines in one slot up to a turn, and gives them an order there.
func (s *historySearch) runOuter(paths []searchedPath, block, turn, slot, order int) {
	s.outer.Columns = func(column int, orders []float64) {
		all := byPolicy
		if column == turn {
			all = order
		} else if column < turn {
			all = exercise.PassAll
		}
		s.model.Setup.Kernels.Fill(orders, new(float64(all)))
		for place := range paths {
			if lines := paths[place].lines; column < turn && slot < len(lines) {
				uses := lines[slot].uses
				if at, found := slices.BinarySearchFunc(uses, column, func(u use, turn int) int { return u.turn - turn }); found {
					orders[place] = float64(uses[at].choice)
				}
			}
		}
	}
	t := s.turns[turn]
	s.seen = slices.Grow(s.seen[:0], t.last+1-t.first)[:t.last+1-t.first]
	s.outer.Seed(random.Root(s.model.Setup.Terms.Simulation.Seed, random.DualOuter).Child(block))
	s.outer.Run(func(output int, values []float64) bool {
		if output >= t.first {
			copy(s.seen[output-t.first][:], values)
		}
		return output < t.last
	})
}

// optionOf reads what the outer machine made of an order on one path.
func (s *historySearch) optionOf(path *searchedPath, from *choiceHistory, turn, choice, place int, value func() float64) option {
	if int(s.seen[chosenOutput][place]) != choice {
		return option{}
	}
	t := s.turns[turn]
	line := &choiceHistory{holding: from.holding, score: math.Inf(-1)}
	o := option{uses: from.uses, worth: s.seen[paidOutput][place]}
	if choice != exercise.PassAll {
		o.uses = append(slices.Clip(from.uses), use{turn: turn, choice: choice})
		line.holding, _ = from.holding.After(s.rights, t.rights[choice-1])
	}
	for k := carriedOutput; k < len(s.seen); k++ {
		line.carried = append(line.carried, s.seen[k][place])
	}
	alive := s.seen[aliveOutput][place] != 0
	o.final = !alive || line.holding.Beyond(t.date, s.lastTurns).IsEmpty()
	if !o.final {
		line = path.merged(line)
	}
	if alive && path.hasChoice && !line.isValued {
		path.nested++
		line.goingOn = value()
		line.isValued = true
	}
	o.line = line
	o.worth += line.goingOn
	return o
}

// merged is the line that stands for another's state on the next turn.
func (p *searchedPath) merged(line *choiceHistory) *choiceHistory {
	for _, known := range p.next {
		if slices.Equal(known.holding, line.holding) && slices.Equal(known.carried, line.carried) {
			return known
		}
	}
	p.next = append(p.next, line)
	return line
}

// score credits each option of a line with its advantage over the policy's choice.
func (p *searchedPath) score(from *choiceHistory, side float64) {
	for _, o := range p.options {
		if o.line == nil {
			continue
		}
		score := from.score + side*(o.worth-p.options[p.chosen].worth)
		switch {
		case o.final || math.IsNaN(score):
			p.best = max(p.best, score)
		case score > o.line.score:
			o.line.score = score
			o.line.uses = o.uses
		}
	}
}

// valueGoingOn estimates what the dates after a turn pay under the policy, from where one outer path stands. Half of the
// inner paths set the hedge ratio of the other half, so that it adds no bias.
func (s *historySearch) valueGoingOn(thread, turn, place int, key random.Key) float64 {
	if s.innerBlocks == 0 {
		return 0
	}
	kernels := s.model.Setup.Kernels
	if s.inner[thread] == nil {
		s.inner[thread] = s.program.NewMachine()
		s.inner[thread].Columns = func(_ int, orders []float64) { kernels.Fill(orders, new(float64(byPolicy))) }
	}
	machine := s.inner[thread]
	machine.Seed(key)
	var halves [2]hedgedSums
	var changes [2][vm.Block]float64
	for block := range s.innerBlocks {
		machine.Branch(s.outer, place)
		machine.Resume(s.turns[turn].last, func(output int, values []float64) bool {
			if k := output - s.end; k >= 0 {
				kernels.With(kernel.Sub, changes[k][:], values, &s.seen[k][place])
			}
			return true
		})
		halves[block%2].add(kernels, changes[paidOutput][:], changes[hedgedOutput][:])
	}
	total := halves[0].hedged(halves[1].ratio()) + halves[1].hedged(halves[0].ratio())
	return total / float64(s.innerBlocks*vm.Block)
}

// hedgedSums adds up payments, the gains of a hedge, and their products.
type hedgedSums struct{ count, paid, gain, cross, square float64 }

func (h *hedgedSums) add(kernels *kernel.Set, paid, gains []float64) {
	var partial kernel.Partial
	sum := func(x []float64) float64 {
		kernels.Sum(&partial, x)
		return partial.Total()
	}
	dot := func(x, y []float64) float64 {
		kernels.Dot(&partial, x, y)
		return partial.Total()
	}
	h.count += float64(len(paid))
	h.paid += sum(paid)
	h.gain += sum(gains)
	h.cross += dot(paid, gains)
	h.square += dot(gains, gains)
}

// ratio is the slope of the payments on the gains, or 0 if those hardly vary.
func (h *hedgedSums) ratio() float64 {
	const leastSpread = 1e-9 // A smaller share of the sum of squares may be only rounding.
	spread := h.square - h.gain*h.gain/h.count
	if !(spread > leastSpread*h.square) {
		return 0
	}
	return (h.cross - h.paid*h.gain/h.count) / spread
}

func (h *hedgedSums) hedged(ratio float64) float64 { return h.paid - float64(ratio*h.gain) }
