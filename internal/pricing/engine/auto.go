package engine

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/result"
)

// Below these sizes a pilot would outweigh the run, and a sampler's whole groups would inflate it. Long
// paths raise the first, since each trial compiles them again.
const (
	fewestForAuto    = 4096
	fewestForSampler = 16384
)

// estimate prepares the estimator that the spec asks for.
func (s *Session) estimate(ctx context.Context) (*estimator, error) {
	if err := s.train(ctx); err != nil {
		return nil, err
	}
	s.report(result.Progress{Phase: "pilot"})
	if !s.auto {
		return s.prepare(ctx, s.applicable(s.named), false)
	}
	choices, err := s.choose(ctx)
	if err != nil {
		return nil, err
	}
	e, err := s.prepare(ctx, choices, true)
	if err == nil {
		s.fitted.Chosen = e.names()
	}
	return e, err
}

// selection is auto's best estimator so far.
type selection struct {
	*estimator
	Trial
}

// choose adds each automatic reducer in turn, and keeps it if it clearly lowers variance times cost.
func (s *Session) choose(ctx context.Context) ([]choice, error) {
	if s.isGiven() || s.model.Grid.Last() == 0 || s.nominalPaths() < max(fewestForAuto, min(s.model.Grid.Last()*s.model.Grid.Drivers*4, DefaultPaths/2)) {
		return nil, nil
	}
	best := selection{estimator: &estimator{model: s.model, decide: s.decide}}
	var err error
	if best.Trial, err = s.try(ctx, best.estimator, true); err != nil {
		return nil, err
	}
	// Where a payment is rare, a pilot that has missed part of it looks better than one that has not. Only an
	// exact answer can be trusted then, or paths that are steered to where the payment is.
	rare := best.Rare
	if rare {
		err = s.improve(ctx, &best, func(next selection) bool { return next.Exact || next.reweighter != nil && !next.Rare })
	}
	if err == nil && !math.IsInf(best.Score, 1) {
		err = s.improve(ctx, &best, func(next selection) bool {
			// A score from a few groups is noisy, so it must be well ahead. A sampler itself gains more in
			// the run than in the pilot's small groups.
			margin := 0.85
			if best.sampler != nil {
				margin = 0.6
			}
			return next.Score < margin*best.Score && (!rare || next.conditioner == nil)
		})
	}
	if err == nil && !rare && best.sampler != nil && len(best.controllers) > 0 {
		err = s.simplify(ctx, &best)
	}
	return best.choices, err
}

// simplify checks whether good controls have left a sampler, and any reweighting, nothing to do.
func (s *Session) simplify(ctx context.Context, best *selection) error {
	fewer := slices.DeleteFunc(slices.Clone(best.choices), func(c choice) bool {
		return c.plugin.Name == best.sampler.name || best.reweighter != nil && c.plugin.Name == best.reweighter.name
	})
	e, t, err := s.audition(ctx, best.estimator, fewer)
	if e != nil && t.Score < best.Score {
		*best = selection{e, t}
	}
	return err
}

func (s *Session) improve(ctx context.Context, best *selection, accept func(selection) bool) error {
	plugins := s.registry.Reducers()
	place := func(c choice) int {
		return slices.IndexFunc(plugins, func(p registry.ReducerPlugin) bool { return p.Name == c.plugin.Name })
	}
	for _, plugin := range plugins {
		c, ok := s.byDefault(plugin)
		if !ok || !plugin.Automatic || best.Exact || slices.Contains(best.names(), plugin.Name) {
			continue
		}
		choices := append(slices.Clone(best.choices), c)
		slices.SortFunc(choices, func(a, b choice) int { return place(a) - place(b) })
		e, t, err := s.audition(ctx, best.estimator, choices)
		if err != nil {
			return err
		}
		if next := (selection{e, t}); e != nil && accept(next) {
			next.Exact = next.Exact || next.Score < 1e-20*best.Score && !best.Rare // only rounding is left
			*best = next
		}
	}
	return nil
}

// audition tries some reducers. It returns no estimator if they do not apply.
func (s *Session) audition(ctx context.Context, current *estimator, choices []choice) (e *estimator, t Trial, err error) {
	defer func() {
		if _, refused := errors.AsType[*source.Error](err); refused || isTooLarge(err) {
			e, err = nil, nil
		}
	}()
	defer model.Recover(&err)
	if e, err = s.wire(ctx, choices, true); err != nil {
		return nil, t, err
	}
	// A sampler's points are already balanced, so mirroring them would only double the cost.
	if e.sampler != nil && (s.nominalPaths() < fewestForSampler || len(e.mirrors) > len(current.mirrors)) {
		return nil, t, nil
	}
	t, err = s.try(ctx, e, true)
	return e, t, err
}
