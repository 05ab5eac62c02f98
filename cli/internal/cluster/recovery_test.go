package cluster

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/registry"
)

// longName makes a setup too large to ride in its jobs.
var longName = "name=" + strings.Repeat("x", 2*inlineSetup)

func (s *site) untilQueued(l *link, jobs uint64) {
	s.Helper()
	s.until(fmt.Sprint(jobs, " jobs are queued"), func() bool { return s.queued(l) == jobs })
}

// take takes a job from the queue, as a worker would.
func (s *site) take(queue *reader) jetstream.Msg {
	s.Helper()
	message, err := queue.next(s.Context())
	if err != nil {
		s.Fatal(err)
	}
	return message
}

func TestAJobWhoseWorkerDiesIsDoneAgain(t *testing.T) {
	s := newSite(t)
	spec := s.plainSpec()
	done := s.start(spec)
	doomed := s.observer()
	s.take(s.queue(doomed))
	doomed.conn.Close()
	s.worker(mcdsl.NewRegistry())
	s.requireLocalBits(spec, <-done)
}

func TestAJobDeliveredTwiceCountsOnce(t *testing.T) {
	s := newSite(t)
	echo := s.observer()
	var repeated atomic.Int64
	_, err := echo.conn.Subscribe(jobSubject+"*", func(m *nats.Msg) {
		if m.Header.Get("Echo") == "" {
			m.Header.Set("Echo", "1")
			if _, err := echo.send(t.Context(), m.Subject, m.Header, parcel{Data: m.Data}); err == nil {
				repeated.Add(1)
			}
		}
	})
	if err != nil || echo.conn.Flush() != nil {
		t.Fatal(err)
	}
	spec := s.plainSpec()
	done := s.start(spec)
	s.until("every job is queued twice", func() bool { return repeated.Load() >= fewestJobs })
	s.worker(mcdsl.NewRegistry())
	s.requireLocalBits(spec, <-done)
}

func TestOneRunsEndLeavesAnothersJobsInTheQueue(t *testing.T) {
	s := newSite(t)
	l := s.observer()
	queue := s.queue(l)
	ctx, interrupt := context.WithCancel(t.Context())
	first := s.client(mcdsl.NewRegistry())
	interrupted := spread(ctx, first, s.plainSpec(longName), engine.Options{})
	spec := s.plainSpec()
	second := s.client(mcdsl.NewRegistry())
	done := spread(t.Context(), second, spec, engine.Options{})
	s.untilQueued(l, 2*fewestJobs)
	s.until("the clients say that they are waiting", func() bool { return s.heard("waiting for a worker") })

	interrupt()
	if got := <-interrupted; !errors.Is(got.err, context.Canceled) {
		t.Errorf("the interrupted run gave %v", got.err)
	}
	first.Close()
	info, err := queue.consumer.Info(t.Context())
	if err != nil || s.queued(l) != fewestJobs || info.AckFloor.Stream > fewestJobs {
		t.Fatalf("%d jobs are left, and the queue is at %+v (%v)", s.queued(l), info, err)
	}
	if left := s.stream(l, blobStream).CachedInfo().State.Bytes; left > inlineSetup {
		t.Errorf("%d bytes are left in the object store", left)
	}
	s.worker(mcdsl.NewRegistry())
	s.requireLocalBits(spec, <-done)
	if second.losses.Load() != 0 {
		t.Error("the other run had to send its jobs again")
	}
}

func TestJobsThatWillNeverBeDeliveredAreSentAgain(t *testing.T) {
	t.Parallel()
	purge := func(s *site, l *link, name, subject string) {
		stream := s.stream(l, name)
		s.do(l, func(ctx context.Context) error { return stream.Purge(ctx, jetstream.WithPurgeSubject(subject)) })
	}
	for name, lose := range map[string]func(*site, *link, *reader){
		// Earlier clients did this as they ended. Before nats-server 2.9.14, it strands the jobs in the stream.
		"another run's purge": func(s *site, l *link, _ *reader) { purge(s, l, jobStream, jobSubject+"other") },
		"a purge of them all": func(s *site, l *link, _ *reader) { purge(s, l, jobStream, jobSubject+"*") },
		"a lost setup":        func(s *site, l *link, _ *reader) { purge(s, l, blobStream, "$O.>") },
		"one dropped job": func(s *site, _ *link, queue *reader) {
			if err := s.take(queue).DoubleAck(s.Context()); err != nil {
				s.Fatal(err)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			l := s.observer()
			queue := s.queue(l)
			spec := s.plainSpec(longName)
			done := s.start(spec)
			s.untilQueued(l, fewestJobs)
			lose(s, l, queue)
			s.worker(mcdsl.NewRegistry())
			s.requireLocalBits(spec, <-done)
		})
	}
}

func TestARunSurvivesARestart(t *testing.T) {
	t.Parallel()
	for _, forgetful := range []bool{false, true} {
		t.Run(fmt.Sprint("store lost: ", forgetful), func(t *testing.T) {
			s := newSite(t)
			spec := s.plainSpec(longName)
			done := s.start(spec)
			s.untilQueued(s.observer(), fewestJobs)
			held := s.stalledWorker()
			server := s.nodes[0]
			server.stop()
			if forgetful {
				server.folder = t.TempDir()
			}
			server.start()
			close(held)
			s.requireLocalBits(spec, <-done)
		})
	}
}

// stalledWorker starts a worker, and returns once it holds a job. It goes on when the channel is closed.
func (s *site) stalledWorker() chan<- struct{} {
	held := make(chan struct{})
	var holding atomic.Bool
	reg := new(registry.Registry)
	builtIn := mcdsl.NewRegistry()
	var err error
	for _, reducer := range builtIn.Reducers() {
		err = errors.Join(err, reg.AddReducer(reducer))
	}
	for _, process := range builtIn.Processes() {
		build := process.New
		process.New = func(config registry.Config, market registry.Market) (registry.Process, error) {
			holding.Store(true)
			select {
			case <-held:
			case <-s.Context().Done():
			}
			return build(config, market)
		}
		err = errors.Join(err, reg.AddProcess(process))
	}
	if err != nil {
		s.Fatal(err)
	}
	s.worker(reg)
	s.until("the worker holds a job", holding.Load)
	return held
}

func (s *site) leaderOf(l *link, stream string) (leader *node) {
	s.until(stream+" has a leader", func() bool {
		name := s.stream(l, stream).CachedInfo().Cluster.Leader
		if i := slices.IndexFunc(s.nodes, func(n *node) bool { return n.name == name }); i >= 0 {
			leader = s.nodes[i]
		}
		return leader != nil
	})
	return leader
}

func TestARunSurvivesTheDeathOfTheLeader(t *testing.T) {
	s := newClusterSite(t, accountWith("max_bytes_required: true, max_file: 64MB"))
	l := s.observer()
	for _, name := range streamNames {
		if replicas := s.stream(l, name).CachedInfo().Config.Replicas; replicas != 3 {
			t.Fatalf("%s has %d replicas", name, replicas)
		}
	}
	leader := s.leaderOf(l, jobStream)
	s.connection.URL = leader.url() // The client and the worker know only the node that dies.
	spec := s.plainSpec(longName)
	done := s.start(spec)
	held := s.stalledWorker()
	leader.stop()
	close(held)
	s.requireLocalBits(spec, <-done)
}

func TestAStreamOnADeadNodeIsNamedAsTheCause(t *testing.T) {
	s := newClusterSite(t, "")
	l := s.observer()
	s.do(l, func(ctx context.Context) error { // An operator, or an earlier version, gave it one replica.
		if err := l.js.DeleteStream(ctx, jobStream); err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
			return err
		}
		return l.create(ctx, jobStream, layout{replicas: 1}, false)
	})
	s.worker(mcdsl.NewRegistry())
	if !s.heard(jobStream + " would not outlive the loss of a node") {
		t.Error("the worker did not warn")
	}
	holder := s.leaderOf(l, jobStream)
	holder.stop()
	s.connection.URL = s.nodes[(slices.Index(s.nodes, holder)+1)%len(s.nodes)].url()
	s.connection.patience = shortPatience
	s.requireFailure(s.dialError(), "a node that holds its streams is down")
}

func TestWorkersDropAnAbandonedRun(t *testing.T) {
	s := newSite(t)
	c := s.client(mcdsl.NewRegistry())
	l := s.observer()
	done := spread(t.Context(), c, s.plainSpec("simulation.paths=1e12", testkit.Heston), engine.Options{})
	s.untilQueued(l, mostInFlight)
	c.link.conn.Close() // This is what the server sees when the process is killed.
	s.worker(mcdsl.NewRegistry())
	s.untilQueued(l, 0)
	results := s.stream(l, resultStream).CachedInfo()
	if got := <-done; got.err == nil || results.State.LastSeq != 0 || results.Config.MaxAge != keepFor {
		t.Errorf("the run gave %v, and the results are %+v", got.err, results)
	}
}
