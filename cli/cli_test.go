package cli

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	natstest "github.com/nats-io/nats-server/v2/test"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/testkit"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"mcdsl": func() { Main(mcdsl.NewRegistry()) }})
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata", RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("MCDSL_KERNELS", os.Getenv("MCDSL_KERNELS"))
			return os.WriteFile(env.WorkDir+"/call.yaml", []byte(testkit.Base), 0o600)
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "nats": startServer},
	})
}

// exits runs mcdsl and requires an exit code.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	if exit, ok := errors.AsType[*exec.ExitError](ts.Exec("mcdsl", args[1:]...)); ok {
		code = exit.ExitCode()
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit %d, want %s", code, args[0])
	}
}

func startServer(ts *testscript.TestScript, _ bool, _ []string) {
	s := natstest.RunServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: ts.MkAbs("store"), NoSigs: true, NoLog: true,
	})
	ts.Defer(s.Shutdown)
	ts.Setenv("URL", s.ClientURL())
}

// interrupting is a context that ends once the engine has looked at it so often, which it does for each block.
type interrupting struct {
	context.Context
	cancel func()
	looks  atomic.Int64
}

func (c *interrupting) Err() error {
	if c.looks.Add(1) > 100_000 {
		c.cancel()
	}
	return c.Context.Err()
}

func TestAnInterruptedRunPrintsItsEstimateAndFails(t *testing.T) {
	var out, said strings.Builder
	a := &app{name: "mcdsl", registry: mcdsl.NewRegistry(), in: strings.NewReader(testkit.Base), out: &out, err: &said}
	ctx := new(interrupting)
	ctx.Context, ctx.cancel = context.WithCancel(t.Context())
	defer ctx.cancel()
	code := a.execute(ctx, strings.Fields("run - --json --reducers none --threads 1 --paths 1e12"))
	var r mcdsl.Result
	err := json.Unmarshal([]byte(out.String()), &r)
	if err != nil || code != exitFailure || !r.Partial || said.String() != "interrupted\n" {
		t.Fatalf("exit %d, with %q and %q", code, out.String(), said.String())
	}
	testkit.Near(t, "the partial price", r.Price, r.StdErr, testkit.Standard.Call(100), 0)
}
