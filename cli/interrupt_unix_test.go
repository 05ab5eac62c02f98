//go:build unix

package cli

import (
	"context"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/mcdsl/mcdsl/internal/testkit"
)

// The shell has the command ignore Ctrl-C until it listens, so the test need not know when that is.
func TestCtrlCInterruptsARun(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var said strings.Builder
	const script = "trap '' INT; echo; exec mcdsl run - --reducers none --threads 1 --paths 1e12 >/dev/null"
	command := exec.CommandContext(ctx, "sh", "-c", script)
	command.Stdin, command.Stderr = strings.NewReader(testkit.Base), &said
	trapped, err := command.StdoutPipe()
	if err == nil {
		err = command.Start()
	}
	if err == nil {
		_, err = trapped.Read(make([]byte, 1))
	}
	if err != nil {
		t.Fatal(err)
	}
	go func() {
		for command.Process.Signal(os.Interrupt) == nil {
			time.Sleep(100 * time.Millisecond)
		}
	}()
	if err := command.Wait(); command.ProcessState.ExitCode() != exitFailure || !strings.HasSuffix(said.String(), "interrupted\n") {
		t.Errorf("it ended with %v, and said %q", err, said.String())
	}
}
