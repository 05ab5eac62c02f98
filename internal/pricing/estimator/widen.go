package estimator

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/registry"
)

// These trade the time that a long run spends on trials for the chance of finding better reducers. They were set by trial.
const (
	// fewestForWideSearch is the number of paths from which a trial has groups enough to tell close scores apart.
	fewestForWideSearch = 1 << 20
	// searchShare is the share of the run's counted work after which the wider search begins no further trial.
	searchShare = 0.05
	// setupBlocks is what it takes to build and compile a trial, in blocks of its paths.
	setupBlocks = 8
	// At most mostExpanded candidates have their neighbours tried, and none whose score is over withinReach times the best.
	mostExpanded, withinReach = 4, 30
	// slightGain is the share of the best score that another must get below to take its place.
	slightGain = 0.92
)

// widen is a best-first search for what adding one reducer after another misses: a reducer that helps only once another
// has gone, or two that help only together. What a reducer is worth depends most on how the draws are made. So the search
// tries the neighbours of the best candidate for each way of making them, the best first, while it can afford to.
func (s *search) widen(ctx context.Context) error {
	if s.builder.Paths < fewestForWideSearch || s.best.trial.isUnbeatable() {
		return nil
	}
	s.spent = 0
	var expanded []*Estimator
	for range mostExpanded {
		leaders := s.leaders()
		next := slices.IndexFunc(leaders, func(c candidate) bool { return !slices.Contains(expanded, c.estimator) })
		if next < 0 || leaders[next].trial.Score > withinReach*leaders[0].trial.Score {
			break
		}
		expanded = append(expanded, leaders[next].estimator)
		if err := s.expand(ctx, leaders[next].estimator, next == 0); err != nil {
			return err
		}
	}
	if leaders := s.leaders(); len(leaders) > 0 && leaders[0].displaces(s.best) {
		s.best = leaders[0]
	}
	return nil
}

// displaces reports whether a candidate is enough better than another to take its place.
func (c candidate) displaces(other candidate) bool {
	trial, best := c.trial, other.trial
	if c.way() == other.way() {
		trial.Score, best.Score = trial.measuredScore(), best.measuredScore()
	}
	return trial.beats(best, slightGain)
}

// way names how a candidate makes its draws.
func (c candidate) way() string {
	drawers, _ := c.estimator.splitNames()
	return setKey(drawers)
}

// leaders is the best candidate for each way of making the draws, in the order of their scores.
func (s *search) leaders() (leaders []candidate) {
	asMeasured := func(a, b candidate) int { return cmp.Compare(a.trial.measuredScore(), b.trial.measuredScore()) }
	led := map[string]bool{}
	for _, c := range slices.SortedStableFunc(slices.Values(s.tried), asMeasured) {
		if !led[c.way()] && !c.trial.Rare {
			led[c.way()] = true
			leaders = append(leaders, c)
		}
	}
	slices.SortStableFunc(leaders, func(a, b candidate) int { return cmp.Compare(a.trial.Score, b.trial.Score) })
	return leaders
}

// splitNames parts the reducers that make or mirror the draws from the others.
func (e *Estimator) splitNames() (drawers, others []string) {
	for _, name := range e.Names() {
		isMirror := slices.ContainsFunc(e.roles.mirrors, func(m member[registry.Mirror]) bool { return m.is(name) })
		if isMirror || e.roles.sampler.is(name) {
			drawers = append(drawers, name)
		} else {
			others = append(others, name)
		}
	}
	return drawers, others
}

// expand tries an estimator with each reducer that it lacks, and then without each that it has. With mayRedraw, one that
// cannot join it is tried in the place of those that make the draws.
func (s *search) expand(ctx context.Context, centre *Estimator, mayRedraw bool) error {
	inUse := centre.Names()
	_, others := centre.splitNames()
	// The reducers that come last have had the least chance so far.
	for _, c := range slices.Backward(s.available) {
		if slices.Contains(inUse, c.Plugin.Name) {
			continue
		}
		applies, err := s.tryOnce(ctx, append(centre.Names(), c.Plugin.Name))
		if err == nil && !applies && mayRedraw {
			_, err = s.tryOnce(ctx, append(slices.Clip(others), c.Plugin.Name))
		}
		if err != nil {
			return err
		}
	}
	for i := range inUse {
		if _, err := s.tryOnce(ctx, slices.Delete(centre.Names(), i, i+1)); err != nil {
			return err
		}
	}
	return nil
}

// tryOnce tries some reducers, unless that has been done or the search has had its share of the work. It reports whether
// they are among the candidates.
func (s *search) tryOnce(ctx context.Context, names []string) (applies bool, err error) {
	key := setKey(names)
	if s.asked[key] || s.spent > searchShare*float64(s.builder.Paths)*s.best.trial.PathCost {
		return slices.ContainsFunc(s.tried, func(c candidate) bool { return setKey(c.estimator.Names()) == key }), nil
	}
	_, applies, err = s.try(ctx, names, nil)
	return applies, err
}

// note records a candidate, whose trial ran paths of a given cost.
func (s *search) note(c candidate, pathCost float64) {
	s.tried = append(s.tried, c)
	s.asked[setKey(c.estimator.Names())] = true
	s.spent += float64((s.builder.pilotBlocks(true)+setupBlocks)*vm.Block) * pathCost
}

// setKey is the same for the same names in any order.
func setKey(names []string) string { return strings.Join(slices.Sorted(slices.Values(names)), " ") }
