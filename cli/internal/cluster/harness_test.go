package cluster

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"reflect"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/registry"
)

// workFor, if it is set, makes this program a worker for the server at that URL.
const workFor = "MCDSL_TEST_WORK_FOR"

func TestMain(m *testing.M) {
	if url := os.Getenv(workFor); url != "" {
		worker := Worker{Registry: mcdsl.NewRegistry(), Threads: 1, Log: func(string) {}}
		panic(worker.Serve(context.Background(), Connection{URL: url}))
	}
	// These tests mostly wait for a timer, so more of them can run at once than there are cores.
	if err := flag.Set("test.parallel", "8"); err != nil {
		panic(err)
	}
	m.Run()
}

const (
	jetStream = `jetstream {store_dir: "STORE"}` + "\n"
	// giveUpAfter only keeps a failing test from hanging.
	giveUpAfter = 3 * time.Minute
	// shortPatience is for tests in which the server will never stop failing.
	shortPatience = 2 * time.Second
)

// site is one or more servers, and all that their clients and workers have said.
type site struct {
	*testing.T
	nodes      []*node
	connection Connection

	mutex sync.Mutex
	said  strings.Builder
}

// newSite starts a server with JetStream.
func newSite(t *testing.T) *site { return newSiteWith(t, jetStream) }

func newSiteWith(t *testing.T, config string) *site {
	t.Parallel()
	n := newNode(t, config)
	n.start()
	return siteOf(t, n)
}

// newAccountSite starts a server whose one account has some limits on JetStream.
func newAccountSite(t *testing.T, limits string) *site {
	return newSiteWith(t, jetStream+accountWith(limits))
}

func accountWith(limits string) string {
	return "no_auth_user: desk\naccounts {DESK {users: [{user: desk, password: desk}], jetstream: {" + limits + "}}}\n"
}

// newClusterSite starts three servers as one cluster, with JetStream and any other configuration.
func newClusterSite(t *testing.T, config string) *site {
	t.Parallel()
	ports := []int{freePort(t), freePort(t), freePort(t)}
	routes := fmt.Sprintf(`"nats://127.0.0.1:%d", "nats://127.0.0.1:%d", "nats://127.0.0.1:%d"`, ports[0], ports[1], ports[2])
	var nodes []*node
	for _, port := range ports {
		cluster := fmt.Sprintf(`cluster {name: c%d, listen: "127.0.0.1:%d", routes: [%s]}`, ports[0], port, routes)
		n := newNode(t, jetStream+config+cluster)
		n.start()
		nodes = append(nodes, n)
	}
	return siteOf(t, nodes...)
}

func siteOf(t *testing.T, nodes ...*node) *site {
	// A machine that is busy enough can keep a server from answering for longer than a user would wait.
	s := &site{T: t, nodes: nodes, connection: Connection{URL: nodes[0].url(), patience: giveUpAfter}}
	t.Cleanup(func() {
		if t.Failed() {
			t.Log("clients and workers said:\n" + s.transcript())
		}
	})
	return s
}

func (s *site) say(text string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.said.WriteString(text + "\n")
}

func (s *site) transcript() string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.said.String()
}

func (s *site) heard(words string) bool { return strings.Contains(s.transcript(), words) }

// until waits for something that must happen.
func (s *site) until(what string, happened func() bool) {
	s.Helper()
	for deadline := time.Now().Add(giveUpAfter); !happened(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.Fatalf("gave up waiting until %s", what)
		}
	}
}

// serve starts a worker that runs until the test ends, unless it fails.
func (s *site) serve(reg *registry.Registry, connection Connection) (ended func() error) {
	var err error
	var serving sync.WaitGroup
	serving.Go(func() { err = Worker{Registry: reg, Threads: 2, Log: s.say}.Serve(s.Context(), connection) })
	s.Cleanup(serving.Wait)
	return func() error {
		serving.Wait()
		return err
	}
}

// worker starts one that must not fail.
func (s *site) worker(reg *registry.Registry) {
	ended := s.serve(reg, s.connection)
	s.Cleanup(func() {
		if err := ended(); err != nil {
			s.Errorf("the worker failed: %v", err)
		}
	})
	s.until("the worker is serving", func() bool { return s.heard("serving") })
}

func (s *site) client(reg *registry.Registry) *Client {
	s.Helper()
	c, err := Dial(s.Context(), s.connection, reg, s.say)
	if err != nil {
		s.Fatal(err)
	}
	s.Cleanup(c.Close)
	return c
}

// dialError is why a client cannot start.
func (s *site) dialError() error {
	c, err := Dial(s.Context(), s.connection, mcdsl.NewRegistry(), s.say)
	if err == nil {
		c.Close()
	}
	return err
}

// observer is a connection of the test's own.
func (s *site) observer() *link {
	s.Helper()
	l, err := s.connection.connect(s.Context(), func(string) {})
	if err != nil {
		s.Fatal(err)
	}
	s.Cleanup(l.conn.Close)
	return l
}

// do repeats a call of the test's own until it works.
func (s *site) do(l *link, call func(context.Context) error) {
	s.Helper()
	if err := l.persist(s.Context(), call); err != nil {
		s.Fatal(err)
	}
}

func (s *site) stream(l *link, name string) (stream jetstream.Stream) {
	s.Helper()
	s.do(l, func(ctx context.Context) (err error) {
		stream, err = l.stream(ctx, name)
		return err
	})
	return stream
}

func (s *site) queued(l *link) uint64 { return s.stream(l, jobStream).CachedInfo().State.Msgs }

// queue joins the workers' consumer.
func (s *site) queue(l *link) *reader {
	s.Helper()
	queue := &reader{link: l, stream: jobStream, config: jetstream.ConsumerConfig{Durable: workerConsumer}}
	s.do(l, queue.open)
	return queue
}

type outcome struct {
	priced *engine.Priced
	err    error
}

// spread starts a run.
func spread(ctx context.Context, c *Client, spec *mcdsl.Spec, options engine.Options) <-chan outcome {
	done := make(chan outcome, 1)
	go func() {
		ctx, cancel := context.WithTimeout(ctx, giveUpAfter)
		defer cancel()
		var o outcome
		plan, err := engine.Open(c.registry, spec, options)
		if err == nil {
			o.priced, err = engine.PricedOf(c.Spread(ctx, plan, spec))
		}
		o.err = err
		done <- o
	}()
	return done
}

// start begins a run on a client of its own.
func (s *site) start(spec *mcdsl.Spec) <-chan outcome {
	return spread(s.Context(), s.client(mcdsl.NewRegistry()), spec, engine.Options{})
}

func (s *site) requireLocalBits(spec *mcdsl.Spec, got outcome, options ...mcdsl.Option) {
	s.Helper()
	if got.err != nil {
		s.Fatal(got.err)
	}
	want := testkit.Run(s, spec, options...)
	got.priced.Seconds = want.Seconds
	if !reflect.DeepEqual(&got.priced.Result, want) {
		s.Errorf("the cluster gives\n%+v, and this machine\n%+v", got.priced.Result, *want)
	}
}

// requireBothWays prices a spec as a large trade and as a small one.
func (s *site) requireBothWays(spec *mcdsl.Spec) {
	s.Helper()
	c := s.client(mcdsl.NewRegistry())
	s.requireLocalBits(spec, <-spread(s.Context(), c, spec, engine.Options{}))
	priced, err := c.Pricer(engine.Options{})(s.Context(), spec)
	s.requireLocalBits(spec, outcome{priced, err})
}

// requireFailure requires a failure of the cluster, with some words in it.
func (s *site) requireFailure(err error, words string) {
	s.Helper()
	if _, ok := errors.AsType[*Failure](err); !ok || !strings.Contains(err.Error(), words) {
		s.Errorf("got %v, want a failure with %q", err, words)
	}
}

// plainSpec is a run of fewestJobs jobs.
func (s *site) plainSpec(sets ...string) *mcdsl.Spec {
	return testkit.Spec(s, testkit.Base, append([]string{"reducers=none"}, sets...)...)
}

func (s *site) specWithFiles(files map[string]string, sets ...string) *mcdsl.Spec {
	s.Helper()
	fsys := fstest.MapFS{}
	for name, text := range files {
		fsys[name] = &fstest.MapFile{Data: []byte(text)}
	}
	spec, err := mcdsl.Parse([]byte(testkit.Base), append(testkit.Sets(sets...), dsl.WithFS(fsys))...)
	if err != nil {
		s.Fatal(err)
	}
	return spec
}

// bulkySpec has a data file of about so many bytes. Most are spaces, which take little time to read.
func (s *site) bulkySpec(bytes int) *mcdsl.Spec {
	const rows = 1000
	var paths strings.Builder
	paths.WriteString("0.5,1\n")
	for i := range rows {
		fmt.Fprintf(&paths, "%d.25,%*d.125\n", 60+i%83, bytes/rows, 50+i%101)
	}
	files := map[string]string{"in/process.yaml": "{type: paths, file: p.csv}", "in/p.csv": paths.String()}
	return s.specWithFiles(files, "process=in/process.yaml", "product.exercise={dates: [0.5]}")
}
