package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/mcdsl/mcdsl/registry"
)

// Client is one run on a cluster. Its name is in the subject of all that it sends and receives, so clients
// never see each other's results.
type Client struct {
	*link
	registry *registry.Registry
	run      string
	notice   func(string)

	// alive ends when the client is closed or fails, with the failure as its cause.
	alive   context.Context
	end     context.CancelCauseFunc
	helpers sync.WaitGroup
	// heard counts the signs that a worker has taken up one of the run's jobs.
	heard      atomic.Int64
	unreadable int // replies

	mutex    sync.Mutex
	jobs     int
	awaiting map[string]*ticket
}

// ticket is a job that has been sent and not answered.
type ticket struct {
	id    string
	build func(context.Context) (job, error)
	reply chan reply
}

// Dial starts a run. Notice is told of anything that the user would otherwise wonder about.
func Dial(ctx context.Context, connection Connection, reg *registry.Registry, notice func(string)) (*Client, error) {
	l, err := connection.connect(ctx, notice)
	if err != nil {
		return nil, err
	}
	c := &Client{link: l, registry: reg, run: rand.Text(), notice: notice, awaiting: map[string]*ticket{}}
	// Workers ask whether the run is still wanted. Once this process is gone, the server tells them that it is not.
	if _, err := l.conn.Subscribe(aliveSubject+c.run, func(m *nats.Msg) {
		c.heard.Add(1)
		_ = m.Respond(nil) // a worker that hears nothing carries on
	}); err != nil {
		l.conn.Close()
		return nil, failf("cannot subscribe: %v", err)
	}
	c.alive, c.end = context.WithCancelCause(context.WithoutCancel(ctx))
	c.helpers.Go(func() {
		config := jetstream.ConsumerConfig{Durable: c.run, FilterSubject: resultSubject + c.run, InactiveThreshold: 5 * time.Minute}
		c.end(c.receive(c.alive, resultStream, config, c.collect))
	})
	c.helpers.Go(c.watch)
	return c, nil
}

// Close withdraws the jobs that are left, and removes the run from the server. What it cannot remove expires.
func (c *Client) Close() {
	defer c.conn.Close()
	c.end(nil)
	c.helpers.Wait()
	if !c.conn.IsConnected() {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	_ = c.js.DeleteConsumer(ctx, resultStream, c.run)
	for name, subject := range map[string]string{jobStream: jobSubject, resultStream: resultSubject} {
		if stream, err := c.js.Stream(ctx, name); err == nil {
			_ = stream.Purge(ctx, jetstream.WithPurgeSubject(subject+c.run))
		}
	}
	if store, err := c.js.ObjectStore(ctx, blobBucket); err == nil {
		objects, _ := store.List(ctx)
		for _, object := range objects {
			if strings.HasPrefix(object.Name, c.run) {
				_ = store.Delete(ctx, object.Name)
			}
		}
	}
}

// submit sends a job. Build is called again if the job has to be sent again.
func (c *Client) submit(ctx context.Context, build func(context.Context) (job, error)) (*ticket, error) {
	c.mutex.Lock()
	c.jobs++
	t := &ticket{strconv.Itoa(c.jobs), build, make(chan reply, 1)}
	c.awaiting[t.id] = t
	c.mutex.Unlock()
	return t, c.post(ctx, t)
}

func (c *Client) post(ctx context.Context, t *ticket) error {
	j, err := t.build(ctx)
	if err != nil {
		return err
	}
	p, err := pack(ctx, c.link, c.run, j, maxBlob)
	if err != nil {
		return err
	}
	return c.send(ctx, jobSubject+c.run, nats.Header{jobHeader: {t.id}, engineHeader: {engineOf(c.registry)}}, p)
}

// forget returns a job's ticket the first time that it is asked for, so a job that is done twice counts once.
func (c *Client) forget(id string) *ticket {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	t := c.awaiting[id]
	delete(c.awaiting, id)
	return t
}

func (c *Client) await(ctx context.Context, t *ticket) (reply, error) {
	defer c.forget(t.id)
	select {
	case r := <-t.reply:
		return r, nil
	case <-ctx.Done():
		return reply{}, ctx.Err()
	case <-c.alive.Done():
		return reply{}, context.Cause(c.alive)
	}
}

func (c *Client) collect(message jetstream.Msg) {
	c.heard.Add(1)
	defer func() { _ = message.Ack() }() // if the ack is lost the reply comes again, and is ignored
	header := message.Headers()
	if header.Get(failureHeader) != "" {
		if c.forget(header.Get(jobHeader)) != nil {
			c.end(failf("%s", message.Data()))
		}
		return
	}
	r, err := unpack[reply](c.alive, c.link, parcelIn(header, message.Data()))
	if err != nil { // the job stays awaited, so watch sends it again
		if c.unreadable++; c.unreadable > mostDeliveries {
			c.end(failf("the workers' replies cannot be read: %v", err))
		}
	} else if t := c.forget(header.Get(jobHeader)); t != nil {
		t.reply <- r
	}
}

// watch says when no worker is there, and sends jobs again that the server no longer has: after it came back
// empty, after they expired, or after a worker took the run for abandoned while the connection was down.
func (c *Client) watch() {
	ticker := time.NewTicker(heartbeat)
	defer ticker.Stop()
	for heard, quiet := int64(0), 0; ; {
		select {
		case <-c.alive.Done():
			return
		case <-ticker.C:
		}
		c.mutex.Lock()
		awaited := slices.Collect(maps.Values(c.awaiting))
		c.mutex.Unlock()
		if now := c.heard.Load(); now != heard || len(awaited) == 0 || !c.conn.IsConnected() {
			heard, quiet = now, 0
			continue
		}
		if quiet++; quiet == 2 {
			c.notice("waiting for a worker; start one with: mcdsl worker --cluster URL")
		}
		if quiet >= 2 && c.isEmpty(jobStream, jobSubject) && c.isEmpty(resultStream, resultSubject) {
			for _, t := range awaited {
				if err := c.post(c.alive, t); err != nil {
					c.end(err)
				}
			}
		}
	}
}

func (c *Client) isEmpty(name, subject string) bool {
	stream, err := c.js.Stream(c.alive, name)
	if err != nil {
		return errors.Is(err, jetstream.ErrStreamNotFound)
	}
	info, err := stream.Info(c.alive, jetstream.WithSubjectFilter(subject+c.run))
	return err == nil && len(info.State.Subjects) == 0
}
