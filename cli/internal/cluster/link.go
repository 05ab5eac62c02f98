package cluster

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// A worker reports on its job every heartbeat. After ackWait without a report, the job goes to another.
	heartbeat = time.Second
	ackWait   = 6 * time.Second
	// callTimeout is how long one call waits for its answer.
	callTimeout = 5 * time.Second
	// pollTime is how long one request waits for a message. A server that has lost the request does not say so,
	// so this is also how long a thread may then stand idle.
	pollTime = 2 * time.Second
	// defaultPatience is how long a server may keep failing. NATS takes 4 to 9 s to elect a leader, and a split
	// vote takes another round, so this allows three.
	defaultPatience = 30 * time.Second
	// The pause before a call is tried again starts at the first of these, and doubles up to the second.
	shortestPause, longestPause = 100 * time.Millisecond, time.Second
	// A trouble is told once it has lasted for noticeAfter, and not again within noticeEvery.
	noticeAfter, noticeEvery = time.Second, time.Minute
)

// link is a connection, with the calls that ride out its troubles. It is safe for concurrent use.
type link struct {
	conn     *nats.Conn
	js       jetstream.JetStream
	notice   func(string)
	patience time.Duration

	// alive ends when nothing more can be done on the link, with the reason as its cause.
	alive context.Context
	end   context.CancelCauseFunc

	// stored counts the messages that the server has taken.
	stored atomic.Int64

	mutex   sync.Mutex
	noticed map[string]time.Time
}

// noticeOnce keeps many threads, or many tries, from all saying the same.
func (l *link) noticeOnce(text string) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	maps.DeleteFunc(l.noticed, func(_ string, at time.Time) bool { return time.Since(at) > noticeEvery })
	if _, told := l.noticed[text]; told {
		return
	}
	if l.noticed == nil {
		l.noticed = map[string]time.Time{}
	}
	l.noticed[text] = time.Now()
	l.notice(text)
}

// stopped is why work under a context must stop, or nil if it need not.
func (l *link) stopped(ctx context.Context) error {
	return cmp.Or(ctx.Err(), context.Cause(l.alive))
}

// persist repeats a call until it works. It waits out a lost connection however long that takes, and full storage
// for as long as other messages are getting in. It gives up on a server that is there and keeps failing.
func (l *link) persist(ctx context.Context, call func(context.Context) error) error {
	callCtx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(l.alive, cancel)()
	var failingSince time.Time
	for pause := shortestPause; ; pause = min(2*pause, longestPause) {
		stored := l.stored.Load()
		err := call(callCtx)
		if err == nil {
			return nil
		}
		if stop := l.stopped(ctx); stop != nil {
			return stop
		}
		if failingSince.IsZero() || !l.conn.IsConnected() {
			failingSince = time.Now()
		}
		switch found := diagnose(err); {
		case found.lasting || time.Since(failingSince) > l.patience:
			return &Failure{message: Redact(found.reason), mayPass: isUnavailable(err)}
		case time.Since(failingSince) > noticeAfter:
			l.noticeOnce("still trying, though " + found.reason)
		}
		select {
		case <-callCtx.Done():
			return l.stopped(ctx)
		case <-time.After(pause):
		}
		if isFull(err) && l.stored.Load() != stored {
			failingSince = time.Time{}
		}
		if isAny(err, jetstream.ErrStreamNotFound, jetstream.ErrBucketNotFound, jetstream.ErrNoStreamResponse) {
			_ = l.provision(callCtx) // The server may have come back empty. If this fails, so does the next call.
		}
	}
}

// send publishes a parcel. Once the server has stored it, it returns its sequence number in the stream.
func (l *link) send(ctx context.Context, subject string, header nats.Header, p parcel) (sequence uint64, err error) {
	err = l.persist(ctx, func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(ctx, callTimeout)
		defer cancel()
		receipt, err := l.js.PublishMsg(ctx, p.message(subject, header))
		if err != nil {
			return err
		}
		l.stored.Add(1)
		sequence = receipt.Sequence
		return nil
	})
	return sequence, err
}

// reader takes the messages of a durable pull consumer, one at a time. It is not safe for concurrent use.
type reader struct {
	link     *link
	stream   string
	config   jetstream.ConsumerConfig
	consumer jetstream.Consumer // It is nil when the consumer has to be looked for.
}

// open finds or creates the consumer.
func (r *reader) open(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	r.consumer, err = r.link.js.Consumer(ctx, r.stream, r.config.Durable)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		config := r.config
		config.AckPolicy = jetstream.AckExplicitPolicy
		config.AckWait = ackWait
		config.MaxAckPending = -1 // Each thread asks for one message at a time, so no other limit is needed.
		r.consumer, err = r.link.js.CreateOrUpdateConsumer(ctx, r.stream, config)
	}
	if err != nil {
		r.consumer = nil
	}
	return err
}

// next waits for a message.
func (r *reader) next(ctx context.Context) (jetstream.Msg, error) {
	for r.link.stopped(ctx) == nil {
		var message jetstream.Msg
		err := r.link.persist(ctx, func(ctx context.Context) (err error) {
			message, err = r.poll(ctx)
			return err
		})
		if message != nil || err != nil {
			return message, err
		}
	}
	return nil, r.link.stopped(ctx)
}

// poll asks once. It returns no message, and no error, if there is none.
func (r *reader) poll(ctx context.Context) (jetstream.Msg, error) {
	if r.consumer == nil {
		if err := r.open(ctx); err != nil {
			return nil, err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, pollTime)
	defer cancel()
	message, err := r.consumer.Next(jetstream.FetchContext(ctx))
	if err == nil {
		return message, nil
	}
	r.consumer = nil // Even silence may mean that it is gone.
	if errors.Is(err, nats.ErrTimeout) || ctx.Err() != nil {
		return nil, nil
	}
	return nil, err
}
