package cluster

import (
	"context"
	"crypto/rand"
	"sync"
	"time"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
)

const (
	// jobCost is about a fifth of a second on one core, in the engine's counted additions.
	jobCost = 4e9
	// mostInFlight bounds one trade's queued jobs, and so the cores that it can keep busy.
	mostInFlight = 1024
	// Beyond inlineSetup bytes, jobs name their setup rather than carry it.
	inlineSetup = 16 << 10
)

// Spread prices one trade, with its blocks shared among the workers.
func (c *Client) Spread(ctx context.Context, plan *engine.Plan, spec *dsl.Spec) (*engine.Run, error) {
	b, err := bundleOf(spec)
	if err != nil {
		return nil, err
	}
	return plan.PriceOn(ctx, func(estimates engine.Estimates) sampling.Remote {
		s := &spreader{Client: c, setup: setup{b, estimates}, id: rand.Text()}
		return s.share
	})
}

type spreader struct {
	*Client
	setup setup
	id    string

	packing  sync.Mutex
	packed   parcel
	packedAt time.Time
	packedOn uint64 // the count of reconnections then
}

// parcel packs the setup once, and again if the server may have lost it.
func (s *spreader) parcel(ctx context.Context) (p parcel, err error) {
	s.packing.Lock()
	defer s.packing.Unlock()
	if reconnects := s.conn.Stats().Reconnects; time.Since(s.packedAt) > keepFor/2 || reconnects != s.packedOn {
		if p, err = pack(ctx, s.link, s.run, s.setup, inlineSetup); err != nil {
			return p, err
		}
		s.packed, s.packedAt, s.packedOn = p, time.Now(), reconnects
	}
	return s.packed, nil
}

// share is a sampling.Remote.
func (s *spreader) share(ctx context.Context, work sampling.Work, deliver func(sampling.Chunk) error) error {
	const fewestJobs, mostChunks = 16, 256
	chunks := work.Batch.Chunks()
	perJob := max(min(int(min(jobCost/work.Cost, mostChunks)), chunks/fewestJobs), 1)
	var inFlight []*ticket
	defer func() {
		for _, t := range inFlight {
			s.forget(t.id)
		}
	}()
	for next, done := 0, 0; done < chunks; inFlight = inFlight[1:] {
		for ; next < chunks && len(inFlight) < mostInFlight; next += perJob {
			j := job{SetupID: s.id, Work: work, From: next, To: min(next+perJob, chunks)}
			t, err := s.submit(ctx, func(ctx context.Context) (sent job, err error) {
				sent = j
				sent.Setup, err = s.parcel(ctx)
				return sent, err
			})
			if inFlight = append(inFlight, t); err != nil {
				return err
			}
		}
		r, err := s.await(ctx, inFlight[0])
		if err != nil {
			return err
		}
		if len(r.Chunks) != min(perJob, chunks-done) {
			return failf("a worker returned %d chunks for a job of %d", len(r.Chunks), min(perJob, chunks-done))
		}
		for _, chunk := range r.Chunks {
			if err := deliver(chunk); err != nil {
				return err
			}
		}
		done += len(r.Chunks)
	}
	return nil
}
