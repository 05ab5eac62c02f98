package estimator

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// Below these numbers of paths a pilot would outweigh the run, and a sampler's whole groups would inflate it.
const (
	fewestForAuto    = 4096
	fewestForSampler = 16384
	// Each trial compiles the path again, so a long path needs so many paths for each of its draws, up to
	// mostNeededForAuto.
	pathsPerDraw      = 4
	mostNeededForAuto = 1 << 17
)

// A reducer is kept if it brings the score below this share of the best so far, so that the noise of a pilot
// does not pick one that only adds cost. Under a sampler the score comes from a few groups, and must also be lower
// by noiseAllowed of its own errors. Both were set by trial.
const (
	clearGain    = 0.85
	noiseAllowed = 0.8
)

// A reweighter aims at the payoff. Where controls cut its deviation misaimedGain times, what they leave lies elsewhere, on
// paths that have become rare and heavy, and a pilot sees too little of it. The penalty is what runs showed by trial.
const misaimedGain, misaimedPenalty = 10, 3

// Mirror images take out much of what a sampler's larger groups would, so a pilot flatters the two together. The penalty is
// what runs showed by trial.
const mirroredSamplerPenalty = 1.4

// pilotSpread is the ratio that the variances of two pilots of one estimator seldom exceed, by trial.
const pilotSpread = 5

// exactGain is the share of a score that is left when only rounding is.
const exactGain = 1e-20

// candidate is an estimator with its pilot's verdict.
type candidate struct {
	// estimator may still make the controls that its choices omit, so it serves only to show their roles.
	estimator *Estimator
	trial     Trial
}

// search is auto's choice among some reducers.
type search struct {
	builder   Builder
	available []Choice
	best      candidate
	// tried has every candidate so far, and asked the names of those and of the ones that did not apply.
	tried []candidate
	asked map[string]bool
	// spent is the counted work of the trials since the wider search began.
	spent float64
}

// Choose is auto. It adds each of the available reducers in turn, and keeps it if a pilot shows that it
// clearly lowers variance times cost. A long run then looks further afield. The cost is counted rather than timed,
// so every machine chooses alike.
func (b Builder) Choose(ctx context.Context, available []Choice) ([]Choice, error) {
	m := b.Model
	needed := max(fewestForAuto, min(m.Last()*m.Grid.Drivers*pathsPerDraw, mostNeededForAuto))
	if m.Given != nil || m.Last() == 0 || b.Paths < needed {
		return nil, nil
	}
	plain := b.Plain()
	trial, err := b.trial(ctx, plain, true)
	if err != nil {
		return nil, err
	}
	s := search{builder: b, available: available, best: candidate{plain, trial}, asked: map[string]bool{}}
	s.note(s.best, trial.PathCost)
	if trial.Rare {
		err = s.forRarePayment(ctx)
	} else {
		err = s.forCommonPayment(ctx)
	}
	return s.best.estimator.choices, err
}

func (s *search) forCommonPayment(ctx context.Context) error {
	if err := s.improve(ctx, s.isClearlyBetter); err != nil {
		return err
	}
	if err := s.simplify(ctx); err != nil {
		return err
	}
	return s.widen(ctx)
}

// forRarePayment allows for a pilot that has missed part of the payment, and so looks better than one that has
// not. At first only an exact answer can be trusted, or paths that are steered to where the payment is.
func (s *search) forRarePayment(ctx context.Context) error {
	err := s.improve(ctx, func(next candidate) bool {
		return next.trial.Exact || next.estimator.roles.reweighter != nil && !next.trial.Rare
	})
	if err != nil || math.IsInf(s.best.trial.Score, 1) {
		return err
	}
	return s.improve(ctx, func(next candidate) bool { return s.isClearlyBetter(next) && !next.estimator.Smooths() })
}

func (s *search) isClearlyBetter(next candidate) bool {
	best, trial := s.best.trial, next.trial
	if s.best.estimator.roles.sampler != nil && s.best.way() == next.way() {
		best.Score = best.measuredScore()
		trial.Score = trial.measuredScore()
		if s.best.estimator.roles.reweighter == nil && next.estimator.roles.reweighter == nil {
			// The two pilots then ran on the same points, so their noise counts only once.
			best.Groups = 0
		}
	}
	return trial.beats(best, clearGain)
}

// improve tries adding each reducer that is not yet in use.
func (s *search) improve(ctx context.Context, accept func(candidate) bool) error {
	for _, added := range s.available {
		inUse := s.best.estimator.Names()
		if s.best.trial.isUnbeatable() || added.Plugin.Reserve || slices.Contains(inUse, added.Plugin.Name) {
			continue
		}
		next, applies, err := s.try(ctx, append(inUse, added.Plugin.Name), s.best.estimator.Omitted())
		if err != nil {
			return err
		}
		if !applies || !accept(next) {
			continue
		}
		if next.trial.Score < exactGain*s.best.trial.Score && !s.best.trial.Rare {
			next.trial.Exact = true
		}
		s.best = next
	}
	return nil
}

// simplify checks whether good controls have left a sampler, and any reweighting, nothing to do.
func (s *search) simplify(ctx context.Context) error {
	roles := s.best.estimator.roles
	if roles.sampler == nil || len(roles.controllers) == 0 {
		return nil
	}
	fewer := slices.DeleteFunc(s.best.estimator.Names(), func(name string) bool {
		return roles.sampler.is(name) || roles.reweighter.is(name)
	})
	next, applies, err := s.try(ctx, fewer, nil)
	if !applies {
		return err
	}
	simpler := next.trial
	if roles.reweighter == nil {
		// What good controls leave has a heavy tail, so one pilot's variance can be several times another's. The sampler
		// must therefore also earn its cost on its own paths.
		simpler.Score = min(simpler.Score, s.best.trial.Unsampled*simpler.PathCost)
	}
	// Without the sampler the controls may be fitted worse, and then the simpler estimator's own pilot shows it.
	if !s.best.trial.beats(simpler, 1) && next.trial.Score <= pilotSpread*simpler.Score {
		s.best = next
	}
	return nil
}

// try runs the pilot of some reducers, without some families of controls and any others that do not earn their cost.
// It is no error if the reducers do not apply, or make the path too large.
func (s *search) try(ctx context.Context, names, omitted []string) (next candidate, applies bool, err error) {
	defer func() {
		_, refused := errors.AsType[*source.Error](err)
		_, tooLarge := errors.AsType[graph.TooLarge](err)
		if refused || tooLarge {
			err = nil
		}
	}()
	defer model.Recover(&err)
	s.asked[setKey(names)] = true
	e, err := s.builder.wire(ctx, s.builder.Model, Without(Named(s.available, names), omitted), true)
	if err != nil {
		return next, false, err
	}
	if e.roles.sampler != nil && s.builder.Paths < fewestForSampler {
		return next, false, nil
	}
	p, err := s.builder.runPilot(ctx, e, true)
	if err != nil {
		return next, false, err
	}
	// A reducer must be left with some control, which is known only where one reducer has them all.
	if len(e.roles.controllers) == 1 && e.roles.combiner == nil {
		omitted = slices.Concat(omitted, p.wastefulFamilies())
		e.choices = Without(e.choices, omitted)
	}
	next = candidate{e, p.judge(omitted)}
	next.trial.Score *= next.penalty()
	s.builder.Pilots.Trials[trialKey(e, true)] = next.trial
	s.note(next, float64(p.work.whole))
	return next, true, nil
}

// penalty is how many times worse a candidate does in a run than its pilot shows.
func (c candidate) penalty() float64 {
	penalty, roles := 1.0, c.estimator.roles
	if roles.reweighter != nil && misaimedGain*c.trial.Residual < c.trial.Deviation {
		penalty *= misaimedPenalty
	}
	if roles.sampler != nil && len(roles.mirrors) > 0 {
		penalty *= mirroredSamplerPenalty
	}
	for _, choice := range c.estimator.choices {
		penalty *= max(choice.Plugin.Handicap, 1)
	}
	return penalty
}

// Named is those of some choices that have one of the names, in their own order.
func Named(choices []Choice, names []string) []Choice {
	return slices.DeleteFunc(slices.Clone(choices), func(c Choice) bool { return !slices.Contains(names, c.Plugin.Name) })
}

// Without is some choices, without some families of controls.
func Without(choices []Choice, families []string) []Choice {
	choices = slices.Clone(choices)
	for i := range choices {
		choices[i].Omitted = families
	}
	return choices
}
