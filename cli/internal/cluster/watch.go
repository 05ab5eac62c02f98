package cluster

// This file keeps a run from waiting for ever. A job can be lost in many ways: the server comes back empty, the
// job expires, another program purges the stream, or a worker drops it because the client seemed to be gone or its
// blob was missing. All of them end in silence, so once a run has heard nothing for a while, it asks the server
// whether each of its jobs is still to be delivered, and sends again those that are not.

import (
	"cmp"
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// suspiciousSilence is two missed reports of a worker.
	suspiciousSilence = 2 * heartbeat
	// hopelessSilence is well past the time in which a dead worker's jobs go to another. If workers have stood idle
	// for so long, the server will not deliver the run's jobs, whatever it says of them.
	hopelessSilence = 3 * ackWait
	// mostLosses is how often in a row jobs may be lost, with no reply between, before the run ends.
	mostLosses = 10
)

// queueState is how far the workers have got with the stream of jobs, in its sequence numbers.
type queueState struct {
	// first and last bound what the stream holds.
	first, last uint64
	// done is the job up to which none will be delivered again.
	done        uint64
	idleWorkers int
	// replies is how many of this run's are on their way.
	replies int
}

// willDeliver reports whether a job is waiting for a worker, or is held by one.
func (q queueState) willDeliver(sequence uint64) bool {
	return sequence >= q.first && sequence <= q.last && sequence > q.done
}

// watch looks into each silence, until the link ends.
func (c *Client) watch() error {
	ticker := time.NewTicker(heartbeat)
	defer ticker.Stop()
	var w watcher
	for {
		select {
		case <-c.link.alive.Done():
			return nil
		case <-ticker.C:
		}
		if err := w.look(c); err != nil {
			return err
		}
	}
}

// watcher is what the watch remembers from one heartbeat to the next.
type watcher struct {
	heard int64
	// silence counts heartbeats, and not the clock, so a client that was itself held up blames nobody.
	silence time.Duration
	// idle is how much of the silence has found workers idle.
	idle time.Duration
	// lossesInARow counts the losses since the run's oldest job, oldest, last changed.
	lossesInARow int
	oldest       *ticket
}

func (w *watcher) look(c *Client) error {
	awaited := c.awaited()
	heard := c.heard.Load()
	if heard != w.heard || len(awaited) == 0 || c.collecting.Load() || !c.link.conn.IsConnected() {
		w.heard = heard
		w.silence, w.idle = 0, 0
		return nil
	}
	w.silence += heartbeat
	if w.silence < suspiciousSilence {
		return nil
	}
	queue, err := c.queueState(c.link.alive)
	if err != nil || c.heard.Load() != heard {
		return nil // The reader of replies meets any trouble of the server's too, and tells of it.
	}
	if queue.idleWorkers > 0 {
		w.idle += heartbeat
	}
	if w.idle < hopelessSilence {
		if queue.replies > 0 {
			return nil
		}
		awaited = slices.DeleteFunc(awaited, func(t *ticket) bool { return queue.willDeliver(t.posted.Load().sequence) })
	}
	if len(awaited) > 0 {
		return w.resend(c, awaited)
	}
	if queue.idleWorkers == 0 {
		program := filepath.Base(os.Args[0]) // A worker needs the same plugins.
		c.link.noticeOnce("waiting for a worker, as none is free; start one with: " + program + " worker --cluster URL")
	}
	return nil
}

// resend posts lost jobs again, in their first order.
func (w *watcher) resend(c *Client, lost []*ticket) error {
	slices.SortFunc(lost, func(a, b *ticket) int { return cmp.Compare(a.posted.Load().sequence, b.posted.Load().sequence) })
	if lost[0] != w.oldest {
		w.oldest = lost[0]
		w.lossesInARow = 0
	}
	w.lossesInARow++
	if w.lossesInARow > mostLosses {
		return failf("a job was sent %d times, and each time it was neither done nor kept in the queue", w.lossesInARow)
	}
	w.silence, w.idle = 0, 0
	c.losses.Add(1)
	c.link.noticeOnce("the server has lost some jobs; sending them again")
	for _, t := range lost {
		if err := c.post(context.Background(), t); err != nil {
			return err
		}
	}
	return nil
}

// queueState asks the server. The replies come last, since a job's reply is stored before the job is done with.
func (c *Client) queueState(ctx context.Context) (q queueState, err error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	stream, err := c.link.js.Stream(ctx, jobStream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return q, nil
	}
	if err != nil {
		return q, err
	}
	held := stream.CachedInfo().State
	q.first, q.last = held.FirstSeq, held.LastSeq

	workers, err := stream.Consumer(ctx, workerConsumer)
	if err == nil {
		info := workers.CachedInfo()
		q.idleWorkers = info.NumWaiting
		q.done = info.AckFloor.Stream
		if info.NumAckPending == 0 {
			q.done = max(q.done, info.Delivered.Stream)
		}
	} else if !errors.Is(err, jetstream.ErrConsumerNotFound) { // The first worker creates it.
		return q, err
	}

	replies, err := c.link.js.Consumer(ctx, resultStream, c.run)
	if err != nil {
		return q, err
	}
	q.replies = int(replies.CachedInfo().NumPending) + replies.CachedInfo().NumAckPending
	return q, nil
}
