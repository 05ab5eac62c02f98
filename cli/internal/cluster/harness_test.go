package cluster

import (
	"context"
	"net"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/registry"
)

// site is a real server on loopback, and all that its clients and workers have said.
type site struct {
	*testing.T
	options    *server.Options
	server     *server.Server
	connection Connection

	mutex sync.Mutex
	said  strings.Builder
}

func newSite(t *testing.T, configure ...func(*server.Options)) *site {
	t.Parallel()
	s := &site{T: t, options: &server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoSigs: true}}
	for _, change := range configure {
		change(s.options)
	}
	s.start()
	t.Cleanup(s.stop)
	s.options.Port, s.connection.URL = s.server.Addr().(*net.TCPAddr).Port, s.server.ClientURL()
	return s
}

func (s *site) start() {
	var err error
	if s.server, err = server.NewServer(s.options.Clone()); err != nil {
		s.Fatal(err)
	}
	if s.server.Start(); !s.server.ReadyForConnections(time.Minute) {
		s.Fatal("the server did not start")
	}
}

func (s *site) stop() {
	s.server.Shutdown()
	s.server.WaitForShutdown()
}

func (s *site) say(text string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.said.WriteString(text + "\n")
}

func (s *site) heard(words string) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return strings.Contains(s.said.String(), words)
}

// until waits for something that must happen. Its deadline only keeps a failure from hanging.
func (s *site) until(what string, happened func() bool) {
	s.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !happened(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.Fatalf("gave up waiting until %s", what)
		}
	}
}

func (s *site) worker(reg *registry.Registry) {
	ctx, stop := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- Worker{Registry: reg, Threads: 2, Log: s.say}.Serve(ctx, s.connection) }()
	s.Cleanup(func() {
		if stop(); <-done != nil {
			s.Error("the worker failed")
		}
	})
	s.until("the worker is serving", func() bool { return s.heard("serving") })
}

func (s *site) client(reg *registry.Registry) *Client {
	c, err := Dial(s.Context(), s.connection, reg, s.say)
	if err != nil {
		s.Fatal(err)
	}
	s.Cleanup(c.Close)
	return c
}

// observer is a connection of the test's own.
func (s *site) observer() *link {
	l, err := s.connection.connect(s.Context(), func(string) {})
	if err != nil {
		s.Fatal(err)
	}
	s.Cleanup(l.conn.Close)
	return l
}

func (s *site) queued(l *link) uint64 {
	stream, err := l.js.Stream(s.Context(), jobStream)
	if err != nil {
		s.Fatal(err)
	}
	return stream.CachedInfo().State.Msgs
}

type outcome struct {
	*engine.Priced
	err error
}

// spread starts a run.
func spread(ctx context.Context, c *Client, spec *mcdsl.Spec, options engine.Options) <-chan outcome {
	done := make(chan outcome, 1)
	go func() {
		var o outcome
		var plan *engine.Plan
		if plan, o.err = engine.Open(c.registry, spec, options); o.err == nil {
			o.Priced, o.err = engine.PricedOf(c.Spread(ctx, plan, spec))
		}
		done <- o
	}()
	return done
}

func (s *site) requireLocalBits(spec *mcdsl.Spec, got outcome, options ...mcdsl.Option) {
	s.Helper()
	if got.err != nil {
		s.Fatal(got.err)
	}
	want := testkit.Run(s, spec, options...)
	if got.Seconds = want.Seconds; !reflect.DeepEqual(&got.Result, want) {
		s.Errorf("the cluster gives\n%+v, and this machine\n%+v", got.Result, *want)
	}
}

func (s *site) plainSpec(sets ...string) *mcdsl.Spec {
	return testkit.Spec(s, testkit.Base, append([]string{"reducers=none"}, sets...)...)
}
