package cluster

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/examples/latin"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/registry"
)

func TestClientsAtOnceEachGetTheirLocalBits(t *testing.T) {
	s := newSite(t)
	s.worker(mcdsl.NewRegistry())
	runs := map[*mcdsl.Spec]<-chan outcome{}
	for _, sets := range [][]string{
		{"reducers=auto"}, {"reducers=auto", "params.K=300"}, {"reducers=antithetic,moment_matching"}, {"reducers=conditional,sobol", testkit.Heston},
		{"reducers=[importance, {type: stratified, allocation: optimal}]"}, {"reducers=[{type: control, using: [geometric], form: ratio}]"},
		{"reducers=[{type: control, using: [delta, {payoff: S, price: 98.02}]}]"}, {"simulation={tolerance: 0.02}"}, {"reducers=sobol", "simulation={tolerance: 5e-4}"},
		{"reducers=auto", "product.exercise={dates: dates}", "product.events=[{dates: dates, when: S > 130, pay: 5, stop: true}]"},
	} {
		spec := s.plainSpec(append([]string{"product.payoff=max(mean(S[dates]) - K, 0)", "simulation.paths=20000"}, sets...)...)
		runs[spec] = spread(t.Context(), s.client(mcdsl.NewRegistry()), spec, engine.Options{Greeks: true})
	}
	for spec, done := range runs {
		s.requireLocalBits(spec, <-done, mcdsl.WithGreeks())
	}
}

func TestFilesLargerThanAMessageTravelWithTheRun(t *testing.T) {
	s := newSite(t)
	s.worker(mcdsl.NewRegistry())
	paths := []byte("0.5,1\n")
	for i := range 100_000 {
		paths = fmt.Appendf(paths, "%d.25,%d.125\n", 60+i%83, 50+i%101)
	}
	files := dsl.WithFS(fstest.MapFS{"in/process.yaml": {Data: []byte("{type: paths, file: p.csv}")}, "in/p.csv": {Data: paths}})
	spec, err := mcdsl.Parse([]byte(testkit.Base), append(testkit.Sets("process=in/process.yaml", "product.exercise={dates: [0.5]}"), files)...)
	if err != nil {
		t.Fatal(err)
	}
	c := s.client(mcdsl.NewRegistry())
	s.requireLocalBits(spec, <-spread(t.Context(), c, spec, engine.Options{}))
	priced, err := c.Pricer(engine.Options{})(t.Context(), spec)
	s.requireLocalBits(spec, outcome{priced, err})
}

func TestSmallTradesShareJobs(t *testing.T) {
	s := newSite(t)
	s.worker(mcdsl.NewRegistry())
	c := s.client(mcdsl.NewRegistry())
	price, specs, outcomes := c.Pricer(engine.Options{Greeks: true}), make([]*mcdsl.Spec, 64), make([]outcome, 64)
	for i := range specs {
		specs[i] = s.plainSpec(fmt.Sprint("params.K=", 70+i), "simulation.paths=1000", "name=null: #"+fmt.Sprint(i))
	}
	specs[0] = s.plainSpec("product.payoff=log(S - K)")
	var all sync.WaitGroup
	for i, spec := range specs {
		all.Go(func() { outcomes[i].Priced, outcomes[i].err = price(t.Context(), spec) })
	}
	all.Wait()
	if fault, ok := errors.AsType[*mcdsl.InputError](outcomes[0].err); !ok || fault.File != "--set" {
		t.Errorf("the bad trade gave %v", outcomes[0].err)
	}
	for i := 1; i < len(specs); i++ {
		s.requireLocalBits(specs[i], outcomes[i], mcdsl.WithGreeks())
	}
}

func TestAJobWhoseWorkerDiesIsDoneAgain(t *testing.T) {
	s := newSite(t)
	spec, doomed := s.plainSpec(), s.observer()
	done := spread(t.Context(), s.client(mcdsl.NewRegistry()), spec, engine.Options{})
	consumer, err := doomed.consumer(t.Context(), jobStream, jetstream.ConsumerConfig{Durable: workerConsumer})
	if err == nil {
		_, err = consumer.Next()
	}
	if doomed.conn.Close(); err != nil {
		t.Fatal(err)
	}
	s.worker(mcdsl.NewRegistry())
	s.requireLocalBits(spec, <-done)
}

func TestAJobDeliveredTwiceCountsOnce(t *testing.T) {
	s := newSite(t)
	echo := s.observer()
	var repeated atomic.Int64
	if _, err := echo.conn.Subscribe(jobSubject+"*", func(m *nats.Msg) {
		if m.Header.Get("Echo") == "" {
			m.Header.Set("Echo", "1")
			if _, err := echo.js.PublishMsg(context.Background(), &nats.Msg{Subject: m.Subject, Header: m.Header, Data: m.Data}); err == nil {
				repeated.Add(1)
			}
		}
	}); err != nil || echo.conn.Flush() != nil {
		t.Fatal(err)
	}
	spec := s.plainSpec()
	done := spread(t.Context(), s.client(mcdsl.NewRegistry()), spec, engine.Options{})
	s.until("every job is queued twice", func() bool { return repeated.Load() == 16 })
	s.worker(mcdsl.NewRegistry())
	s.requireLocalBits(spec, <-done)
}

func TestARunSurvivesARestart(t *testing.T) {
	for _, forgetful := range []bool{false, true} {
		t.Run(fmt.Sprint("store lost: ", forgetful), func(t *testing.T) {
			s := newSite(t)
			// A long name makes the setup too large to ride in the jobs.
			spec := s.plainSpec("simulation.paths=3e7", "name="+strings.Repeat("x", 2*inlineSetup))
			begun, resume := make(chan struct{}), make(chan struct{})
			var first sync.Once
			done := spread(t.Context(), s.client(mcdsl.NewRegistry()), spec, engine.Options{Progress: func(p mcdsl.Progress) {
				if p.Paths > 0 {
					first.Do(func() { close(begun); <-resume })
				}
			}})
			s.worker(mcdsl.NewRegistry())
			<-begun
			if s.stop(); forgetful {
				s.options.StoreDir = t.TempDir()
			}
			s.start()
			close(resume)
			s.requireLocalBits(spec, <-done)
		})
	}
}

func withFunction(t *testing.T, apply func([]registry.Vec) registry.Vec) *registry.Registry {
	reg := mcdsl.NewRegistry()
	if err := reg.AddFunction(registry.Function{Name: "own", Arity: 1, Apply: apply}); err != nil {
		t.Fatal(err)
	}
	return reg
}

func TestAWorkerThatCannotDoTheJobEndsTheRunWithItsReason(t *testing.T) {
	same := func(args []registry.Vec) registry.Vec { return args[0] }
	other, plugin := withFunction(t, same), latin.Plugin()
	if plugin.Automatic = true; other.AddReducer(plugin) != nil {
		t.Fatal("the reducer was refused")
	}
	for want, reg := range map[string]*registry.Registry{
		"may lack a plugin: unknown function own": mcdsl.NewRegistry(),
		"the versions and plugins must match":     other,
		"the function own failed: always":         withFunction(t, func([]registry.Vec) registry.Vec { panic("always") }),
		"compiles the spec differently":           withFunction(t, func(args []registry.Vec) registry.Vec { return args[0].Sqrt() }),
	} {
		t.Run(want, func(t *testing.T) {
			s := newSite(t)
			s.worker(reg)
			got := <-spread(t.Context(), s.client(withFunction(t, same)), s.plainSpec("product.payoff=own(S)"), engine.Options{})
			if _, ok := errors.AsType[*Failure](got.err); !ok || !strings.Contains(got.err.Error(), want) {
				t.Errorf("got %v", got.err)
			}
		})
	}
}

func TestAWorkerRefusesOtherVersionsAndHoldsSpecsToTheLimits(t *testing.T) {
	for want, version := range map[string]string{"past the limit": engineOf(mcdsl.NewRegistry()), "the client mcdsl 0.0.1": "mcdsl 0.0.1", "cannot read cluster_test.go": engineOf(mcdsl.NewRegistry())} {
		t.Run(want[:10], func(t *testing.T) {
			s := newSite(t)
			s.worker(mcdsl.NewRegistry())
			text := strings.Replace(testkit.Base, "count: 3", "count: 1e9", 1)
			if strings.Contains(want, "cannot read") {
				text = strings.Replace(testkit.Base, "{type: gbm, vol: 25%}", "cluster_test.go", 1)
			}
			c := s.client(mcdsl.NewRegistry())
			forged := &ticket{id: "forged"}
			c.mutex.Lock()
			c.awaiting[forged.id] = forged
			c.mutex.Unlock()
			p, err := pack(t.Context(), c.link, c.run, job{Trades: []bundle{{Spec: []byte(text)}}}, maxBlob)
			if err != nil || c.send(t.Context(), jobSubject+c.run, nats.Header{jobHeader: {forged.id}, engineHeader: {version}}, p) != nil {
				t.Fatal(err)
			}
			if _, err := c.await(t.Context(), forged); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestWithNoWorkersTheClientSaysSoAndCancellingWithdrawsItsJobs(t *testing.T) {
	s := newSite(t)
	ctx, cancel := context.WithCancel(t.Context())
	c, l := s.client(mcdsl.NewRegistry()), s.observer()
	done := spread(ctx, c, s.plainSpec(), engine.Options{})
	s.until("the client says that it is waiting", func() bool { return s.heard("waiting for a worker") })
	before := s.queued(l)
	cancel()
	got := <-done
	if c.Close(); !errors.Is(got.err, context.Canceled) || before == 0 || s.queued(l) != 0 {
		t.Errorf("got %v; %d jobs were queued, and %d are left", got.err, before, s.queued(l))
	}
}

func TestWorkersDropAnAbandonedRun(t *testing.T) {
	s := newSite(t)
	c, l := s.client(mcdsl.NewRegistry()), s.observer()
	done := spread(t.Context(), c, s.plainSpec("simulation.paths=1e12", testkit.Heston), engine.Options{})
	s.until("a great many jobs are queued", func() bool { return s.queued(l) == mostInFlight })
	c.conn.Close() // as when the process is killed
	s.worker(mcdsl.NewRegistry())
	s.until("the queue is empty", func() bool { return s.queued(l) == 0 })
	results, err := l.js.Stream(t.Context(), resultStream)
	if got := <-done; err != nil || got.err == nil || results.CachedInfo().State.LastSeq != 0 || results.CachedInfo().Config.MaxAge != keepFor {
		t.Errorf("the run gave %v, and the results are %+v (%v)", got.err, results.CachedInfo(), err)
	}
}
