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
	// jobCost is about a fifth of a second on one core, in the engine's counted additions. That is long enough to
	// hide the server's milliseconds, and short enough that a run does not end waiting for one job.
	jobCost = 4e9
	// fewestJobs is how many jobs even a small batch is cut into, so that several workers share it.
	fewestJobs = 16
	// mostChunks bounds the size of a reply.
	mostChunks = 256
	// mostInFlight bounds one trade's queued jobs, and so the cores that it can keep busy.
	mostInFlight = 1024
	// Beyond inlineSetup bytes, jobs name their setup rather than each carry a copy.
	inlineSetup = 16 << 10
)

// Spread prices one trade, with its blocks shared among the workers.
func (c *Client) Spread(ctx context.Context, plan *engine.Plan, spec *dsl.Spec) (*engine.Run, error) {
	bundle := bundleOf(spec)
	var spreaders []*spreader
	defer func() {
		for _, s := range spreaders {
			c.release(ctx, s.blob())
		}
	}()
	return plan.PriceOn(ctx, func(estimates engine.Estimates) sampling.Remote {
		s := &spreader{client: c, id: rand.Text(), setup: setup{bundle, plan.Options, estimates}}
		spreaders = append(spreaders, s)
		return s.share
	})
}

// spreader sends out all the work that has one setup.
type spreader struct {
	client *Client
	id     string
	setup  setup

	mutex    sync.Mutex
	packed   parcel
	packedAt time.Time
	// losses is the client's count of them when the server was last known to have the parcel.
	losses int64
}

// parcel packs the setup once, and again if its blob may expire under a job or has been lost.
func (s *spreader) parcel(ctx context.Context) (parcel, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	c := s.client
	losses := c.losses.Load()
	isLost := losses != s.losses && s.packed.Blob != "" && c.link.isBlobGone(ctx, s.packed.Blob)
	s.losses = losses
	if isLost || time.Since(s.packedAt) > keepFor/2 {
		p, err := pack(ctx, c.link, c.run, s.setup, inlineSetup)
		if err != nil {
			return parcel{}, err
		}
		c.own(p.Blob)
		s.packed = p
		s.packedAt = time.Now()
	}
	return s.packed, nil
}

func (s *spreader) blob() string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.packed.Blob
}

// share is a sampling.Remote. It keeps a window of jobs in flight, and takes their replies in order.
func (s *spreader) share(ctx context.Context, work sampling.Work, deliver func(sampling.Chunk) error) error {
	chunks := work.Batch.Chunks()
	perJob := int(min(jobCost/work.Cost, mostChunks))
	perJob = max(min(perJob, chunks/fewestJobs), 1)
	var inFlight []*ticket
	defer func() {
		for _, t := range inFlight {
			s.client.forget(t.id)
		}
	}()
	sent := 0
	for done := 0; done < chunks; done += perJob {
		for ; sent < chunks && len(inFlight) < mostInFlight; sent += perJob {
			t, err := s.submit(ctx, work, sent, min(sent+perJob, chunks))
			if err != nil {
				return err
			}
			inFlight = append(inFlight, t)
		}
		r, err := s.client.await(ctx, inFlight[0])
		if err != nil {
			return err
		}
		inFlight = inFlight[1:]
		if wanted := min(perJob, chunks-done); len(r.Chunks) != wanted {
			return failf("a worker returned %d chunks for a job of %d", len(r.Chunks), wanted)
		}
		for _, chunk := range r.Chunks {
			if err := deliver(chunk); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *spreader) submit(ctx context.Context, work sampling.Work, from, to int) (*ticket, error) {
	return s.client.submit(ctx, func(ctx context.Context) (job, error) {
		p, err := s.parcel(ctx)
		return job{SetupID: s.id, Setup: p, Work: work, From: from, To: to}, err
	})
}
