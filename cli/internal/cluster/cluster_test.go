package cluster

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sys/cpu"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli/internal/cluster/arithmetic"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/examples/latin"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/registry"
)

func TestClientsAtOnceEachGetTheirLocalBits(t *testing.T) {
	s := newSite(t)
	s.worker(mcdsl.NewRegistry())
	runs := map[*mcdsl.Spec]<-chan outcome{}
	for _, sets := range [][]string{
		{"reducers=auto"},
		{"reducers=auto", "params.K=300"},
		{"reducers=antithetic,moment_matching"},
		{"reducers=conditional,sobol", testkit.Heston},
		{"reducers=[importance, {type: stratified, allocation: optimal}]"},
		{"reducers=[{type: control, using: [geometric], form: ratio}]"},
		{"reducers=[{type: control, using: [delta, {payoff: S, price: 98.02}]}]"},
		{"simulation={tolerance: 0.02}"},
		{"process={type: local_vol}", "market.assets.S.surface={strikes: [80, 100, 120], vols: {1y: [28%, 24%, 22%]}}"},
		{"reducers=sobol", "simulation={tolerance: 5e-4}"},
		{"reducers=auto", "product.exercise={dates: dates}", "product.events=[{dates: dates, when: S > 130, pay: 5, stop: true}]"},
	} {
		spec := s.plainSpec(append([]string{"product.payoff=max(mean(S[dates]) - K, 0)", "simulation.paths=20000"}, sets...)...)
		runs[spec] = spread(t.Context(), s.client(mcdsl.NewRegistry()), spec, engine.Options{Greeks: true, Risk: true})
	}
	for spec, done := range runs {
		s.requireLocalBits(spec, <-done, mcdsl.WithGreeks(), mcdsl.WithRisk())
	}
}

func TestSmallTradesShareJobs(t *testing.T) {
	const trades = 64
	s := newSite(t)
	s.worker(mcdsl.NewRegistry())
	price := s.client(mcdsl.NewRegistry()).Pricer(engine.Options{Greeks: true})
	specs := []*mcdsl.Spec{s.plainSpec("product.payoff=log(S - K)")}
	for i := 1; i < trades; i++ {
		specs = append(specs, s.plainSpec(fmt.Sprint("params.K=", 70+i), "simulation.paths=1000", fmt.Sprint("name=null: #", i)))
	}
	outcomes := make([]outcome, trades)
	var all sync.WaitGroup
	for i, spec := range specs {
		all.Go(func() { outcomes[i].priced, outcomes[i].err = price(t.Context(), spec) })
	}
	all.Wait()
	if fault, ok := errors.AsType[*mcdsl.InputError](outcomes[0].err); !ok || fault.File != "--set" {
		t.Errorf("the bad trade gave %v", outcomes[0].err)
	}
	for i := 1; i < trades; i++ {
		s.requireLocalBits(specs[i], outcomes[i], mcdsl.WithGreeks())
	}
}

func TestAWorkerReadsASpecAsItsClientDoes(t *testing.T) {
	s := newSite(t)
	s.worker(mcdsl.NewRegistry())
	for _, payoff := range []string{"\tmax(S - K,\n0)", "\n \tmax(S - K, // the strike\n\t0)\n\n"} {
		spec, err := s.plainSpec("simulation.paths=1000").With(dsl.Set("product.payoff", dsl.Text(payoff)))
		if err != nil {
			t.Fatal(err)
		}
		s.requireBothWays(spec)
	}
	// This one warns that a parameter which was set is not used.
	s.requireBothWays(s.plainSpec("simulation.paths=1000", "params.K=90", "product.payoff=S"))
	// Here a word of the spec is also a file's name, and two files of one name lie in two folders.
	s.requireBothWays(s.specWithFiles(map[string]string{
		"paths":        "{type: paths, file: data}",
		"data":         "0.5,1\n90,95\n120,130\n",
		"in/market.md": "{date: 2026-01-02, rate: 5%, assets: {S: {spot: 100, fixings: data}}}",
		"in/data":      "date,S\n2026-01-01,99\n",
	}, "process=paths", "market=in/market.md"))
}

func withFunction(t *testing.T, apply func([]registry.Vec) registry.Vec) *registry.Registry {
	reg := mcdsl.NewRegistry()
	if err := reg.AddFunction(registry.Function{Name: "own", Arity: 1, Apply: apply}); err != nil {
		t.Fatal(err)
	}
	return reg
}

func TestAWorkerThatCannotDoTheJobEndsTheRunWithItsReason(t *testing.T) {
	t.Parallel()
	same := func(args []registry.Vec) registry.Vec { return args[0] }
	other := withFunction(t, same)
	plugin := latin.Plugin()
	plugin.Automatic = true
	if err := other.AddReducer(plugin); err != nil {
		t.Fatal(err)
	}
	for want, reg := range map[string]*registry.Registry{
		"may lack a plugin: unknown function own": mcdsl.NewRegistry(),
		"plugins and arithmetic must match":       other,
		"the function own failed: always":         withFunction(t, func([]registry.Vec) registry.Vec { panic("always") }),
		"compiles the spec differently":           withFunction(t, func(args []registry.Vec) registry.Vec { return args[0].Sqrt() }),
	} {
		t.Run(want, func(t *testing.T) {
			s := newSite(t)
			s.worker(reg)
			got := <-spread(t.Context(), s.client(withFunction(t, same)), s.plainSpec("product.payoff=own(S)"), engine.Options{})
			s.requireFailure(got.err, want)
		})
	}
}

func TestAWorkerWithoutFMAIsRefused(t *testing.T) {
	if runtime.GOARCH != "amd64" || !cpu.X86.HasFMA || !strings.Contains(arithmetic.Fingerprint(), "no fusing") {
		t.Skip("this needs a plain amd64 build on a CPU with fused multiply-adds")
	}
	s := newSite(t)
	worker := exec.CommandContext(t.Context(), os.Args[0])
	worker.Env = append(os.Environ(), workFor+"="+s.connection.URL, "GODEBUG=cpu.fma=off", "MCDSL_KERNELS=go")
	if err := worker.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = worker.Wait() }) // The test's context has killed it by then.
	s.requireFailure((<-s.start(s.plainSpec())).err, "arithmetic must match")
}

func TestAWorkerRefusesOtherVersionsAndHoldsSpecsToTheLimits(t *testing.T) {
	t.Parallel()
	ours := engineOf(mcdsl.NewRegistry())
	for name, c := range map[string]struct {
		engine, want string
		change       func(root *document.Node)
	}{
		"version": {"mcdsl 0.0.1", "the client mcdsl 0.0.1", func(*document.Node) {}},
		"dates": {ours, "past the limit", func(root *document.Node) {
			root.Field("product").Field("schedules").Field("dates").Field("count").Text = "1e9"
		}},
		"file": {ours, "cannot read cluster_test.go", func(root *document.Node) {
			*root.Field("process") = document.Node{Kind: document.Scalar, Text: "cluster_test.go"}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			s.worker(mcdsl.NewRegistry())
			client := s.client(mcdsl.NewRegistry())
			client.engine = c.engine
			trade := bundleOf(s.plainSpec())
			c.change(trade.Root)
			sent, err := client.submit(t.Context(), func(context.Context) (job, error) {
				return job{Trades: []document.Bundle{trade}}, nil
			})
			if err == nil {
				_, err = client.await(t.Context(), sent)
			}
			s.requireFailure(err, c.want)
		})
	}
}

// Earlier versions of the client read a worker's reason only from the stream of replies.
func TestAnOlderClientHearsWhyItIsRefused(t *testing.T) {
	s := newSite(t)
	s.worker(mcdsl.NewRegistry())
	older := s.observer()
	if _, err := older.conn.Subscribe(aliveSubject+"older", func(m *nats.Msg) { _ = m.Respond(nil) }); err != nil {
		t.Fatal(err)
	}
	header := nats.Header{jobHeader: {"1"}, engineHeader: {"mcdsl 1.2.0 on amd64"}}
	if _, err := older.send(t.Context(), jobSubject+"older", header, parcel{}); err != nil {
		t.Fatal(err)
	}
	replies := reader{link: older, stream: resultStream, config: jetstream.ConsumerConfig{Durable: "older"}}
	message, err := replies.next(t.Context())
	if err != nil || message.Headers().Get(failureHeader) == "" || !strings.Contains(string(message.Data()), "must match") {
		t.Errorf("got %v and %v", message, err)
	}
}
