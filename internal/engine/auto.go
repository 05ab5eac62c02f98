package engine

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/graph"
	"github.com/mcdsl/mcdsl/internal/model"
	"github.com/mcdsl/mcdsl/internal/source"
	"github.com/mcdsl/mcdsl/internal/vm"
	"github.com/mcdsl/mcdsl/result"
)

// Below these sizes a pilot would outweigh the run, and a sampler's whole groups would inflate it.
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

// choose adds each automatic reducer in turn, and keeps it if it clearly lowers variance times cost.
func (s *Session) choose(ctx context.Context) (chosen []choice, err error) {
	if s.isGiven() || s.model.Last() == 0 || s.nominalPaths() < fewestForAuto {
		return nil, nil
	}
	current := &estimator{model: s.model, decide: s.decide}
	best, err := s.try(ctx, current, true)
	if err != nil {
		return nil, err
	}
	for _, plugin := range s.registry.Reducers() {
		c, ok := s.byDefault(plugin)
		if !ok || !plugin.Automatic || best.score <= 0 {
			continue
		}
		e, t, err := s.audition(ctx, current, append(slices.Clone(chosen), c))
		if err != nil {
			return nil, err
		}
		// A score from a few groups is noisy, so it must be well ahead. A sampler itself gains more in
		// the run than in the pilot's small groups.
		margin := 0.85
		if current.sampler != nil {
			margin = 0.7
		}
		if e != nil && t.score < margin*best.score {
			if t.score < 1e-20*best.score && !math.IsInf(best.score, 1) { // only rounding is left
				t.score = 0
			}
			current, best, chosen = e, t, e.choices
		}
	}
	return chosen, nil
}

// audition tries some reducers. It returns no estimator if they do not apply.
func (s *Session) audition(ctx context.Context, current *estimator, choices []choice) (e *estimator, t trial, err error) {
	defer func() {
		if _, refused := errors.AsType[*source.Error](err); refused || errors.Is(err, graph.TooLarge{}) || errors.Is(err, vm.ErrTooWide) {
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
