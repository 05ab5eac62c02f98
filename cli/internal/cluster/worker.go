package cluster

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/registry"
)

// mostDeliveries is how often a job may fail, or take its worker down, before it ends its run.
const mostDeliveries = 5

// Worker does the jobs of all runs, one on each of its threads.
type Worker struct {
	Registry *registry.Registry
	Threads  int
	Log      func(string)
}

// Serve works until the context ends, and then hands back the jobs that it has not finished.
func (w Worker) Serve(ctx context.Context, connection Connection) error {
	l, err := connection.connect(ctx, w.Log)
	if err != nil {
		return err
	}
	defer l.conn.Close()
	config := jetstream.ConsumerConfig{Durable: workerConsumer, MaxWaiting: 1 << 16}
	if _, err := l.consumer(ctx, jobStream, config); err != nil {
		return failf("cannot join the cluster's queue: %v", err)
	}
	threads := cmp.Or(w.Threads, runtime.GOMAXPROCS(0))
	w.Log(fmt.Sprintf("serving %s; threads: %d", Redact(connection.URL), threads))
	group, ctx := errgroup.WithContext(ctx)
	for range threads {
		s := &slot{Worker: w, link: l}
		group.Go(func() error { return l.receive(ctx, jobStream, config, func(m jetstream.Msg) { s.handle(ctx, m) }) })
	}
	err = group.Wait()
	_ = l.conn.FlushTimeout(time.Second) // if this fails, the jobs handed back are redelivered a little later
	return err
}

// slot is one thread, with the trade that it last worked on.
type slot struct {
	Worker
	*link
	setupID string
	replica *engine.Replica
}

// refusal is a failure that trying again cannot mend.
type refusal struct{ error }

var errAbandoned = errors.New("the run's client has gone")

// handle does a job. Errors of acknowledgement are left alone: at worst they bring the job round again.
func (s *slot) handle(serving context.Context, message jetstream.Msg) {
	run := strings.TrimPrefix(message.Subject(), jobSubject)
	if s.isAbandoned(serving, run) {
		_ = message.Ack()
		return
	}
	ctx, stop := context.WithCancelCause(serving)
	defer stop(nil)
	go s.keepUp(ctx, run, message, stop)
	deliveries := 1
	if metadata, err := message.Metadata(); err == nil {
		deliveries = int(metadata.NumDelivered)
	}
	answer, err := s.attempt(ctx, run, message, deliveries)
	header := nats.Header{jobHeader: {message.Headers().Get(jobHeader)}}
	if _, final := errors.AsType[refusal](err); err != nil && ctx.Err() == nil && (final || deliveries >= mostDeliveries) {
		host, _ := os.Hostname()
		reason := fmt.Sprintf("the worker on %s could not do a job: %.2000v", host, err)
		s.Log(Redact(reason))
		header.Set(failureHeader, "1")
		answer, err = parcel{Data: []byte(reason)}, nil
	}
	if err == nil {
		err = s.send(ctx, resultSubject+run, header, answer)
	}
	// A job whose files the server lost is dropped, and its client sends it again with them.
	if err == nil || errors.Is(context.Cause(ctx), errAbandoned) || errors.Is(err, jetstream.ErrObjectNotFound) {
		_ = message.Ack()
	} else {
		_ = message.NakWithDelay(100 * time.Millisecond)
	}
}

func (s *slot) isAbandoned(ctx context.Context, run string) bool {
	ctx, cancel := context.WithTimeout(ctx, heartbeat)
	defer cancel()
	_, err := s.conn.RequestWithContext(ctx, aliveSubject+run, nil)
	return errors.Is(err, nats.ErrNoResponders)
}

// keepUp holds on to a job while it runs, and stops it if its client goes.
func (s *slot) keepUp(ctx context.Context, run string, message jetstream.Msg, stop context.CancelCauseFunc) {
	ticker := time.NewTicker(heartbeat)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			if _ = message.InProgress(); s.isAbandoned(ctx, run) {
				stop(errAbandoned)
			}
		}
	}
}

func (s *slot) attempt(ctx context.Context, run string, message jetstream.Msg, deliveries int) (answer parcel, err error) {
	defer func() { // one bad job must not take down the others
		if cause := recover(); cause != nil {
			s.setupID, err = "", fmt.Errorf("%v", cause)
		}
	}()
	if theirs, ours := message.Headers().Get(engineHeader), engineOf(s.Registry); theirs != ours {
		return answer, refusal{fmt.Errorf("it runs %s, and the client %s; the versions and plugins must match", ours, theirs)}
	}
	if deliveries > mostDeliveries {
		return answer, refusal{fmt.Errorf("%d workers took it and never answered", deliveries-1)}
	}
	j, err := unpack[job](ctx, s.link, parcelIn(message.Headers(), message.Data()))
	if err != nil {
		return answer, err
	}
	var r reply
	if j.Trades != nil {
		r.Prices, err = s.priceTrades(ctx, j)
	} else {
		r.Chunks, err = s.runChunks(ctx, j)
	}
	if err != nil {
		return answer, err
	}
	return pack(ctx, s.link, run, r, maxBlob)
}

// open refuses a spec that its client accepted: this worker must lack a plugin, or the spec is past a limit.
func (s *slot) open(b bundle, options engine.Options) (*engine.Plan, error) {
	options.Threads = 1
	plan, err := b.open(s.Registry, options)
	if fault, ok := errors.AsType[*source.Error](err); ok {
		return nil, refusal{fmt.Errorf("it does not accept the spec, so it may lack a plugin: %s", fault.Message)}
	}
	return plan, err
}

func (s *slot) runChunks(ctx context.Context, j job) ([]sampling.Chunk, error) {
	if s.setupID != j.SetupID || s.replica == nil {
		s.replica = nil
		received, err := unpack[setup](ctx, s.link, j.Setup)
		if err != nil {
			return nil, err
		}
		plan, err := s.open(received.Bundle, engine.Options{Fits: received.Fitted.Fits})
		if err != nil {
			return nil, err
		}
		replica, err := plan.Replica(ctx, received.Fitted)
		if err != nil {
			return nil, err
		}
		s.setupID, s.replica = j.SetupID, replica
	}
	return s.replica.Run(ctx, j.Work, j.From, j.To)
}

func (s *slot) priceTrades(ctx context.Context, j job) ([][]byte, error) {
	prices := make([][]byte, len(j.Trades))
	for i, trade := range j.Trades {
		plan, err := s.open(trade, engine.Options{Greeks: j.Greeks, Bounds: j.Bounds})
		if err != nil {
			return nil, err
		}
		priced, err := engine.PricedOf(plan.Price(ctx))
		if _, tradeAtFault := errors.AsType[*source.Error](err); tradeAtFault {
			continue
		} else if err != nil {
			return nil, err
		}
		priced.Convergence = nil
		if prices[i], err = json.Marshal(priced); err != nil {
			return nil, err
		}
	}
	return prices, nil
}
