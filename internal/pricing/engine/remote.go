package engine

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/parallel"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// Work is a batch of one of a session's measures.
type Work struct {
	// Measure is 0 for the price, and counts the sets of Greeks from 1.
	Measure int
	Batch   Batch
	// Cost is a chunk's counted work, in additions on one path.
	Cost float64
}

// Remote runs work on other machines, which open the same spec and call Adopt and then Run.
type Remote interface {
	// Run delivers each of the batch's chunks once, in order, and stops at deliver's first error.
	Run(ctx context.Context, fitted Fitted, work Work, deliver func(Chunk) error) error
}

func (ms *measure) chunkCost(b Batch) float64 {
	return float64(b.PerChunk) * float64(b.Blocks) * vm.Block * float64(ms.program.Cost())
}

// UseRemote has the pricing paths and the Greeks run elsewhere. Pilots, training and bounds stay here.
func (s *Session) UseRemote(remote Remote) { s.remote = remote }

// local marks a measure that only this machine can build.
const local = -1

// run adds a batch to a tally, calling step after each chunk.
func (s *Session) run(ctx context.Context, ms *measure, id int, b Batch, t *tally, step func(done float64)) error {
	done := 0
	deliver := func(c Chunk) error {
		if c.Broken {
			return brokenAt{c.BrokenGroup}
		}
		t.add(c)
		if done++; step != nil {
			step(float64(done) / float64(b.Chunks()))
		}
		return nil
	}
	var err error
	if s.remote != nil && id != local {
		err = s.remote.Run(ctx, s.Fitted(), Work{id, b, ms.chunkCost(b)}, deliver)
	} else {
		err = s.runChunks(ctx, ms, b, 0, b.Chunks(), deliver)
	}
	if broken, ok := errors.AsType[brokenAt](err); ok {
		b.LastLanes = vm.Block
		return s.diagnose(ctx, ms.estimator, b, broken.group, broken.group+1)
	}
	return err
}

func (s *Session) runChunks(ctx context.Context, ms *measure, b Batch, from, to int, deliver func(Chunk) error) error {
	return parallel.Ordered(ctx, s.options.Threads, to-from, func(thread, i int) (Chunk, error) {
		return ms.runChunk(ctx, thread, b, from+i)
	}, deliver)
}

// Replica repeats another machine's simulation.
type Replica struct {
	session   *Session
	estimator *estimator
	measures  map[int]*measure
}

// Adopt takes over what another machine fitted for the same spec.
func (s *Session) Adopt(ctx context.Context, fitted Fitted) (r *Replica, err error) {
	defer tooLarge(s.setup.Terms, &err)
	defer model.Recover(&err)
	maps.Copy(s.fitted.Values, fitted.Values)
	maps.Copy(s.fitted.Trials, fitted.Trials)
	if fitted.Policy != nil {
		s.usePolicy(fitted.Policy)
	}
	choices := s.applicable(s.named)
	for _, plugin := range s.registry.Reducers() {
		if c, ok := s.byDefault(plugin); ok && slices.Contains(fitted.Chosen, plugin.Name) {
			choices = append(choices, c)
		}
	}
	if s.auto && len(choices) != len(fitted.Chosen) {
		return nil, fmt.Errorf("this machine lacks one of the reducers %v", fitted.Chosen)
	}
	e, err := s.prepare(ctx, choices, s.auto)
	return &Replica{s, e, map[int]*measure{}}, err
}

// Run simulates a range of a batch's chunks. It is not safe for concurrent use.
func (r *Replica) Run(ctx context.Context, work Work, from, to int) (chunks []Chunk, err error) {
	defer tooLarge(r.session.setup.Terms, &err)
	defer model.Recover(&err)
	if b := work.Batch; b.Blocks < 1 || b.PerChunk < 1 || b.PerChunk > terms.MaxPaths/b.Blocks || b.LastLanes < 1 || b.LastLanes > vm.Block || from < 0 || to > b.Chunks() {
		return nil, fmt.Errorf("chunks %d to %d of %+v are no valid work", from, to, b)
	}
	if r.measures[work.Measure] == nil {
		ms, err := r.build(work.Measure)
		if err != nil {
			return nil, err
		}
		clear(r.measures) // work comes one measure after another
		r.measures[work.Measure] = ms
	}
	if r.measures[work.Measure].chunkCost(work.Batch) != work.Cost {
		return nil, errors.New("this machine compiles the spec differently, so its engine or plugins are not the same")
	}
	err = r.session.runChunks(ctx, r.measures[work.Measure], work.Batch, from, to, func(c Chunk) error {
		chunks = append(chunks, c)
		return nil
	})
	return chunks, err
}

func (r *Replica) build(id int) (*measure, error) {
	pricing, err := r.session.pricing(r.estimator)
	if err != nil {
		return nil, err
	} else if id == 0 {
		return pricing.measure, nil
	}
	sets, err := r.session.planGreeks(pricing)
	if err != nil {
		return nil, err
	}
	if id < 0 || id > len(sets) {
		return nil, fmt.Errorf("there is no measure %d", id)
	}
	return r.session.compileGreeks(r.estimator, sets[id-1])
}

// Version is this release. Machines of one cluster must agree on it, so raise it with any change that can
// move a result's last bit.
const Version = "1.2.0"

// Fitted is what the session has estimated so far.
func (s *Session) Fitted() Fitted { return s.fitted }
