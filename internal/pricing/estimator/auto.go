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
// does not pick one that only adds cost. Under a sampler the score comes from a few groups and is noisier.
// Both were set by trial.
const (
	clearGain             = 0.85
	clearGainUnderSampler = 0.6
)

// exactGain is the share of a score that is left when only rounding is.
const exactGain = 1e-20

// candidate is an estimator with its pilot's verdict.
type candidate struct {
	estimator *Estimator
	trial     Trial
}

// search is auto's greedy choice among some reducers.
type search struct {
	builder   Builder
	available []Choice
	best      candidate
}

// Choose is auto. It adds each of the available reducers in turn, and keeps it if a pilot shows that it
// clearly lowers variance times cost. The cost is counted rather than timed, so every machine chooses alike.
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
	s := search{builder: b, available: available, best: candidate{plain, trial}}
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
	return s.simplify(ctx)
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
	if s.best.estimator.roles.sampler != nil {
		return next.trial.Score < clearGainUnderSampler*s.best.trial.Score
	}
	return next.trial.Score < clearGain*s.best.trial.Score
}

// improve tries adding each reducer that is not yet in use.
func (s *search) improve(ctx context.Context, accept func(candidate) bool) error {
	for _, added := range s.available {
		inUse := s.best.estimator.Names()
		if s.best.trial.Exact || slices.Contains(inUse, added.Plugin.Name) {
			continue
		}
		next, applies, err := s.try(ctx, append(inUse, added.Plugin.Name))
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
	next, applies, err := s.try(ctx, fewer)
	if applies && next.trial.Score < s.best.trial.Score {
		s.best = next
	}
	return err
}

// try runs the pilot of some reducers. It is no error if they do not apply, or make the path too large.
func (s *search) try(ctx context.Context, names []string) (next candidate, applies bool, err error) {
	defer func() {
		_, refused := errors.AsType[*source.Error](err)
		_, tooLarge := errors.AsType[graph.TooLarge](err)
		if refused || tooLarge {
			err = nil
		}
	}()
	defer model.Recover(&err)
	e, err := s.builder.wire(ctx, s.builder.Model, Named(s.available, names), true)
	if err != nil {
		return next, false, err
	}
	// A sampler's points are already balanced, so mirroring them would only double the cost.
	addsMirror := len(e.roles.mirrors) > len(s.best.estimator.roles.mirrors)
	if e.roles.sampler != nil && (s.builder.Paths < fewestForSampler || addsMirror) {
		return next, false, nil
	}
	trial, err := s.builder.trial(ctx, e, true)
	return candidate{e, trial}, err == nil, err
}

// Named is those of some choices that have one of the names, in their own order.
func Named(choices []Choice, names []string) []Choice {
	return slices.DeleteFunc(slices.Clone(choices), func(c Choice) bool { return !slices.Contains(names, c.Plugin.Name) })
}
