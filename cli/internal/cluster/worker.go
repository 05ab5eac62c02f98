package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/mcdsl/mcdsl/registry"
)

const (
	// mostDeliveries is how often a job may fail, or take its worker down, before it ends its run.
	mostDeliveries = 5
	// mostThreads is how many threads, of all workers together, may be waiting for a job.
	mostThreads = 1 << 16
	// longestReason bounds what a worker says of a failure, in characters.
	longestReason = 2000
)

// Worker does the jobs of all runs, one on each of its threads.
type Worker struct {
	Registry *registry.Registry
	Threads  int
	Log      func(string)
}

// Serve works until the context ends, and then hands back the jobs that it has not finished. Once it has joined the
// queue it waits out any trouble, and fails only if the server denies it something or closes its connection.
func (w Worker) Serve(ctx context.Context, connection Connection) error {
	l, err := connection.connect(ctx, w.Log)
	if err != nil {
		return err
	}
	defer l.conn.Close()
	queue := reader{link: l, stream: jobStream, config: jetstream.ConsumerConfig{Durable: workerConsumer, MaxWaiting: mostThreads}}
	if err := l.persist(ctx, queue.open); err != nil {
		return failureOf("cannot join the cluster's queue", err)
	}
	l.noticeLoneStreams(ctx)
	threads := cmp.Or(w.Threads, runtime.GOMAXPROCS(0))
	w.Log(fmt.Sprintf("serving %s; threads: %d", Redact(connection.URL), threads))
	var working sync.WaitGroup
	for range threads {
		t := &thread{link: l, queue: queue, engine: engineOf(w.Registry), pricer: pricer{registry: w.Registry, link: l}}
		working.Go(func() { t.serve(ctx) })
	}
	working.Wait()
	_ = l.conn.FlushTimeout(time.Second) // If this fails, the jobs handed back are redelivered a little later.
	return context.Cause(l.alive)
}

// thread takes one job at a time from the queue, and answers for it.
type thread struct {
	link   *link
	queue  reader
	engine string
	pricer pricer
}

func (t *thread) serve(ctx context.Context) {
	for {
		message, err := t.queue.next(ctx)
		switch {
		case err == nil:
			t.handle(ctx, message)
		case t.link.stopped(ctx) != nil:
			return
		default:
			t.link.noticeOnce("still trying, though " + err.Error())
			time.Sleep(longestPause)
		}
	}
}

// delivery is a job in a worker's hands.
type delivery struct {
	message jetstream.Msg
	run, id string
	// count is how often the job has been delivered, this time included.
	count int
}

func deliveryOf(message jetstream.Msg) delivery {
	d := delivery{
		message: message,
		run:     strings.TrimPrefix(message.Subject(), jobSubject),
		id:      message.Headers().Get(jobHeader),
		count:   1,
	}
	if metadata, err := message.Metadata(); err == nil {
		d.count = int(metadata.NumDelivered)
	}
	return d
}

var errAbandoned = errors.New("the run's client has gone")

// handle does a job, and then removes it from the queue or hands it back. A failure to do either at worst brings
// the job round again.
func (t *thread) handle(serving context.Context, message jetstream.Msg) {
	if t.settle(serving, deliveryOf(message)) {
		_ = message.Ack()
	} else {
		_ = message.NakWithDelay(shortestPause)
	}
}

// settle tries a job, and reports whether no other worker need try it.
func (t *thread) settle(serving context.Context, d delivery) bool {
	if t.isAbandoned(serving, d.run) {
		return true
	}
	ctx, stop := context.WithCancelCause(serving)
	defer stop(nil)
	go t.keepUp(ctx, d, stop)
	err := t.attempt(ctx, d)
	failure, isFailure := errors.AsType[*Failure](err)
	isFinal := isFailure && !failure.mayPass
	switch {
	case err == nil, errors.Is(context.Cause(ctx), errAbandoned):
		return true
	case errors.Is(err, errBlobGone): // The client will send the job again, with its data.
		return true
	case ctx.Err() == nil && (isFinal || d.count >= mostDeliveries):
		return t.reportFailure(ctx, d, err)
	}
	return false
}

// attempt does a job and sends its reply. What trying again cannot mend is a *Failure.
func (t *thread) attempt(ctx context.Context, d delivery) error {
	header := d.message.Headers()
	if theirs := header.Get(engineHeader); theirs != t.engine {
		return failf("it runs %s, and the client %s; the versions, plugins and arithmetic must match", t.engine, theirs)
	}
	if d.count > mostDeliveries {
		return failf("%d workers took it and never answered", d.count-1)
	}
	j, err := unpack[job](ctx, t.link, parcelIn(header, d.message.Data()))
	if err != nil {
		return err
	}
	r, err := t.pricer.do(ctx, j)
	if err != nil {
		return err
	}
	p, err := pack(ctx, t.link, d.run, r, maxBlob)
	if err != nil {
		return err
	}
	_, err = t.link.send(ctx, resultSubject+d.run, nats.Header{jobHeader: {d.id}}, p)
	return err
}

// reportFailure tells a job's client why it cannot be done, and reports whether that worked. It tries the client
// directly, since JetStream may be what has failed, and then the stream of replies, which any version reads.
func (t *thread) reportFailure(ctx context.Context, d delivery, cause error) bool {
	host, _ := os.Hostname()
	length := min(longestReason, t.link.largestBody()/2)
	reason := Redact(fmt.Sprintf("the worker on %s could not do a job: %.*v", host, length, cause))
	t.link.noticeOnce(reason)
	message := &nats.Msg{Header: nats.Header{jobHeader: {d.id}, failureHeader: {"1"}}, Data: []byte(reason)}

	direct, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	message.Subject = aliveSubject + d.run
	if answer, err := t.link.conn.RequestMsgWithContext(direct, message); err == nil && string(answer.Data) == failureNoted {
		return true
	}
	stored, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	message.Subject = resultSubject + d.run
	_, err := t.link.js.PublishMsg(stored, message)
	return err == nil
}

// isAbandoned asks a run's client whether it is there. Only the server's word that it is not counts as a no.
func (t *thread) isAbandoned(ctx context.Context, run string) bool {
	ctx, cancel := context.WithTimeout(ctx, heartbeat)
	defer cancel()
	_, err := t.link.conn.RequestWithContext(ctx, aliveSubject+run, nil)
	return errors.Is(err, nats.ErrNoResponders)
}

// keepUp holds on to a job while it runs, and stops it if its client goes.
func (t *thread) keepUp(ctx context.Context, d delivery, stop context.CancelCauseFunc) {
	ticker := time.NewTicker(heartbeat)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		_ = d.message.InProgress() // If too many of these are lost, the job is done twice.
		if t.isAbandoned(ctx, d.run) {
			stop(errAbandoned)
		}
	}
}
