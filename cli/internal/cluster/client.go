package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"maps"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/mcdsl/mcdsl/registry"
)

const (
	// repliesOutliveClient is how long the server keeps the consumer of a client that was killed.
	repliesOutliveClient = 5 * time.Minute
	// The user waits for the tidying up after a run, so that gets only the link's patience divided by closeHaste.
	closeHaste = 6
)

// Client is one run on a cluster. Its name is in the subject of all that it sends and receives, so clients
// never see each other's results. It is safe for concurrent use.
type Client struct {
	link     *link
	registry *registry.Registry
	engine   string
	run      string

	// presence answers workers. Once it is gone, the server tells them that the run is no longer wanted.
	presence *nats.Subscription
	helpers  sync.WaitGroup
	// heard counts the signs that a worker has taken up one of the run's jobs.
	heard atomic.Int64
	// collecting is set while a reply is being read, which may take long if it is a blob.
	collecting atomic.Bool
	// losses counts the times that the server was found to have lost jobs.
	losses atomic.Int64

	mutex    sync.Mutex
	jobs     int
	awaiting map[string]*ticket
	// blobs are those that the run has put in the object store, and not yet deleted.
	blobs map[string]bool
}

// ticket is a job that has not been answered.
type ticket struct {
	id string
	// build makes the job, and is called again if that has to be sent again.
	build func(context.Context) (job, error)
	reply chan reply
	// posted is nil until the server has stored the job.
	posted atomic.Pointer[posting]
}

// posting is the latest copy of a job on the server.
type posting struct {
	sequence uint64
	blob     string
}

// Dial starts a run. Notice is told of anything that the user would otherwise wonder about.
func Dial(ctx context.Context, connection Connection, reg *registry.Registry, notice func(string)) (*Client, error) {
	l, err := connection.connect(ctx, notice)
	if err != nil {
		return nil, err
	}
	c := &Client{
		link:     l,
		registry: reg,
		engine:   engineOf(reg),
		run:      rand.Text(),
		awaiting: map[string]*ticket{},
		blobs:    map[string]bool{},
	}
	replies := &reader{link: l, stream: resultStream, config: jetstream.ConsumerConfig{
		Durable:           c.run,
		FilterSubject:     resultSubject + c.run,
		InactiveThreshold: repliesOutliveClient,
	}}
	c.presence, err = l.conn.Subscribe(aliveSubject+c.run, c.answerWorker)
	if err == nil {
		err = l.persist(ctx, replies.open)
	}
	if err != nil {
		l.conn.Close()
		return nil, failureOf("cannot start a run", err)
	}
	c.helpers.Go(func() { l.end(c.collect(replies)) })
	c.helpers.Go(func() { l.end(c.watch()) })
	return c, nil
}

// answerWorker says that the run is still wanted. A worker that hears nothing carries on, so a failure to answer
// does no harm.
func (c *Client) answerWorker(m *nats.Msg) {
	c.heard.Add(1)
	if m.Header.Get(failureHeader) == "" {
		_ = m.Respond(nil)
		return
	}
	_ = m.Respond([]byte(failureNoted))
	c.failJob(m.Header.Get(jobHeader), m.Data)
}

// failJob ends the run for a worker's reason, unless another has done the job.
func (c *Client) failJob(id string, reason []byte) {
	if c.forget(id) != nil {
		c.link.end(failf("%s", reason))
	}
}

// submit sends a job.
func (c *Client) submit(ctx context.Context, build func(context.Context) (job, error)) (*ticket, error) {
	c.mutex.Lock()
	c.jobs++
	t := &ticket{id: strconv.Itoa(c.jobs), build: build, reply: make(chan reply, 1)}
	c.awaiting[t.id] = t
	c.mutex.Unlock()
	if err := c.post(ctx, t); err != nil {
		c.forget(t.id)
		return nil, err
	}
	return t, nil
}

// post puts a copy of a job in the queue.
func (c *Client) post(ctx context.Context, t *ticket) error {
	j, err := t.build(ctx)
	if err != nil {
		return err
	}
	p, err := pack(ctx, c.link, c.run, j, maxBlob)
	if err != nil {
		return err
	}
	c.own(p.Blob)
	header := nats.Header{jobHeader: {t.id}, engineHeader: {c.engine}}
	sequence, err := c.link.send(ctx, jobSubject+c.run, header, p)
	if err != nil {
		return err
	}
	t.posted.Store(&posting{sequence, p.Blob})
	return nil
}

// await returns a job's reply.
func (c *Client) await(ctx context.Context, t *ticket) (reply, error) {
	defer c.forget(t.id)
	select {
	case r := <-t.reply:
		c.release(ctx, t.posted.Load().blob)
		return r, nil
	case <-ctx.Done():
	case <-c.link.alive.Done():
	}
	return reply{}, c.link.stopped(ctx)
}

// forget returns a job's ticket the first time that it is asked for, so a job that is done twice counts once.
func (c *Client) forget(id string) *ticket {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	t := c.awaiting[id]
	delete(c.awaiting, id)
	return t
}

// awaited lists the jobs that the server has taken, and that have no reply yet.
func (c *Client) awaited() []*ticket {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	tickets := slices.Collect(maps.Values(c.awaiting))
	return slices.DeleteFunc(tickets, func(t *ticket) bool { return t.posted.Load() == nil })
}

// collect hands each reply to its ticket, until the link ends.
func (c *Client) collect(replies *reader) error {
	for unreadable := 0; ; {
		message, err := replies.next(context.Background())
		if err != nil {
			return err
		}
		err = c.deliver(message)
		_ = message.Ack() // If this is lost, the reply comes again and is ignored.
		if _, isFailure := errors.AsType[*Failure](err); isFailure {
			return err
		}
		// The job of a reply that cannot be read stays awaited, so it is sent again.
		if err != nil && !errors.Is(err, errBlobGone) {
			unreadable++
		}
		if unreadable > mostDeliveries {
			return failf("the workers' replies cannot be read: %v", err)
		}
	}
}

func (c *Client) deliver(message jetstream.Msg) error {
	c.collecting.Store(true)
	defer c.collecting.Store(false)
	defer c.heard.Add(1)
	header := message.Headers()
	if header.Get(failureHeader) != "" {
		c.failJob(header.Get(jobHeader), message.Data())
		return nil
	}
	p := parcelIn(header, message.Data())
	c.own(p.Blob)
	r, err := unpack[reply](context.Background(), c.link, p)
	if err != nil {
		return err
	}
	if t := c.forget(header.Get(jobHeader)); t != nil {
		t.reply <- r
	}
	c.release(c.link.alive, p.Blob)
	return nil
}

// own records a blob, if there is one, for Close to delete.
func (c *Client) own(blob string) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if blob != "" {
		c.blobs[blob] = true
	}
}

// release deletes a blob, if there is one, so that a long run does not fill the store.
func (c *Client) release(ctx context.Context, blob string) {
	if blob == "" || !c.link.deleteBlob(ctx, blob) {
		return
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	delete(c.blobs, blob)
}

// Close withdraws the jobs that are left, and removes the run from the server. Workers drop any job that it has no
// time for, and the rest expires.
func (c *Client) Close() {
	defer c.link.conn.Close()
	_ = c.presence.Unsubscribe() // It fails only if the connection is closed, which has the same effect.
	c.link.end(nil)
	c.helpers.Wait()
	if !c.link.conn.IsConnected() {
		return
	}
	ctx, cancel := context.WithCancel(context.Background()) // A deadline would replace each call's own.
	defer cancel()
	defer time.AfterFunc(c.link.patience/closeHaste, cancel).Stop()
	var tidying sync.WaitGroup
	defer tidying.Wait()
	tidying.Go(func() { c.withdraw(ctx, jobStream, jobSubject) })
	_ = c.link.js.DeleteConsumer(ctx, resultStream, c.run)
	c.withdraw(ctx, resultStream, resultSubject)
	c.mutex.Lock()
	blobs := slices.Collect(maps.Keys(c.blobs))
	c.mutex.Unlock()
	for _, blob := range blobs {
		c.release(ctx, blob)
	}
}

// withdraw deletes the run's messages from a stream, one by one. A purge by subject would be quicker, but before
// nats-server 2.9.14 it moves the workers' consumer to the end of the stream, past the jobs of other runs.
func (c *Client) withdraw(ctx context.Context, name, subject string) {
	stream, err := c.link.js.Stream(ctx, name)
	if err != nil {
		return
	}
	for next := uint64(1); ; {
		message, err := stream.GetMsg(ctx, next, jetstream.WithGetMsgSubject(subject+c.run))
		if err != nil {
			return
		}
		c.own(message.Header.Get(blobHeader))
		_ = stream.DeleteMsg(ctx, message.Sequence) // A worker may have finished with it meanwhile.
		next = message.Sequence + 1
	}
}
