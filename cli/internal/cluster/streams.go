package cluster

// This file creates the streams. What a server and an account allow cannot all be read from them, so it asks for
// the best and steps down as they refuse.

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A subject here is followed by the name of a run.
const (
	jobStream, jobSubject       = "MCDSL_JOBS", "mcdsl.jobs."
	resultStream, resultSubject = "MCDSL_RESULTS", "mcdsl.results."
	aliveSubject                = "mcdsl.alive."
	blobBucket                  = "MCDSL_BLOBS"
	blobStream                  = "OBJ_" + blobBucket // NATS keeps an object store in a stream of this name.
	workerConsumer              = "workers"
)

var streamNames = []string{jobStream, resultStream, blobStream}

const (
	// keepFor is how long the server holds a job or a reply that nobody collects. Blobs are held twice as long.
	keepFor = time.Hour
	// wantedReplicas is the fewest that outlive the loss of a node.
	wantedReplicas = 3
	// peerWait is how long to wait for enough nodes. A cluster that has just started takes a moment to count them.
	peerWait = 3 * time.Second
	// Where an account requires a limit on each stream, the limits are shares of a budget. The largest budget holds
	// the largest blob, and the smallest still holds some jobs.
	largestBudget, smallestBudget = 2 * maxBlob, 256 << 10
	queueShare, blobShare         = 8, 2 // These divide the budget.
)

// layout is how new streams are made. A budget of 0 sets no limit on their size.
type layout struct {
	replicas int
	budget   int64
}

// provision creates the streams that are missing, and leaves alone any that exist, which an operator may have tuned.
func (l *link) provision(ctx context.Context) error {
	missing, err := l.missingStreams(ctx)
	if err != nil || len(missing) == 0 {
		return err
	}
	err = l.createWithin(ctx, missing, wantedReplicas)
	for began := time.Now(); hasCode(err, codeNoPeers) && time.Since(began) < peerWait; {
		time.Sleep(longestPause)
		err = l.createWithin(ctx, missing, wantedReplicas)
	}
	if hasCode(err, codeNotClustered, codeNoPeers, codeNoTier) || isFull(err) {
		err = l.createWithin(ctx, missing, 1)
	}
	return err
}

func (l *link) missingStreams(ctx context.Context) (missing []string, err error) {
	for _, name := range streamNames {
		_, err := l.stream(ctx, name)
		hasJetStream, _ := l.conn.ConnectedServerJetStream()
		switch {
		case errors.Is(err, jetstream.ErrStreamNotFound):
			missing = append(missing, name)
		case errors.Is(err, nats.ErrNoResponders) && !hasJetStream && l.isNew():
			return nil, jetstream.ErrJetStreamNotEnabled
		case err != nil:
			return nil, err
		}
	}
	return missing, nil
}

// isNew reports whether the link is still on its first connection, and has stored nothing.
func (l *link) isNew() bool {
	return l.conn.IsConnected() && l.conn.Stats().Reconnects == 0 && l.stored.Load() == 0
}

func (l *link) stream(ctx context.Context, name string) (jetstream.Stream, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return l.js.Stream(ctx, name)
}

// createWithin creates streams with no limit on their size, or else within the largest budget that fits.
func (l *link) createWithin(ctx context.Context, names []string, replicas int) error {
	created := map[string]bool{}
	err := l.createAll(ctx, names, layout{replicas: replicas}, created)
	if !hasCode(err, codeMaxBytesRequired) {
		return err
	}
	for budget := int64(largestBudget); budget >= smallestBudget; budget /= 2 {
		err = l.createAll(ctx, names, layout{replicas, budget}, created)
		// In a cluster, a lack of room shows as a lack of nodes that have it.
		if !isFull(err) && !hasCode(err, codeNoPeers) {
			break
		}
	}
	return err
}

// createAll creates streams, and records which. Those that an earlier try created are changed, since their limits
// may be what leaves no room for the others.
func (l *link) createAll(ctx context.Context, names []string, how layout, created map[string]bool) error {
	for _, name := range names {
		err := l.create(ctx, name, how, created[name])
		switch {
		case err == nil:
			created[name] = true
		case !errors.Is(err, jetstream.ErrStreamNameAlreadyInUse): // That means that another process got there first.
			return err
		}
	}
	return nil
}

func (l *link) create(ctx context.Context, name string, how layout, exists bool) (err error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	if name == blobStream {
		config := jetstream.ObjectStoreConfig{
			Bucket:   blobBucket,
			TTL:      2 * keepFor,
			Replicas: how.replicas,
			MaxBytes: how.budget / blobShare,
		}
		_, err = l.js.CreateObjectStore(ctx, config) // It comes last, so it never has to shrink.
		return err
	}
	subject := jobSubject
	if name == resultStream {
		subject = resultSubject
	}
	config := jetstream.StreamConfig{
		Name:      name,
		Subjects:  []string{subject + "*"},
		Retention: jetstream.WorkQueuePolicy,
		MaxAge:    keepFor,
		Replicas:  how.replicas,
		MaxBytes:  how.budget / queueShare,
		Discard:   jetstream.DiscardNew, // A full stream must refuse a message, and not drop another.
	}
	if exists {
		_, err = l.js.UpdateStream(ctx, config)
	} else {
		_, err = l.js.CreateStream(ctx, config)
	}
	return err
}

// noticeLoneStreams tells of streams that the loss of one node would take, in a cluster that has more.
func (l *link) noticeLoneStreams(ctx context.Context) {
	if len(l.conn.Servers()) < wantedReplicas {
		return
	}
	for _, name := range streamNames {
		if stream, err := l.stream(ctx, name); err == nil && stream.CachedInfo().Config.Replicas < wantedReplicas {
			l.notice(fmt.Sprintf("the stream %s would not outlive the loss of a node; mend that with: "+
				"nats stream edit %[1]s --replicas %d", name, wantedReplicas))
		}
	}
}
