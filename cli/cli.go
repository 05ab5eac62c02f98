// Package cli is the whole mcdsl command, for any registry.
package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli/internal/cluster"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/registry"
)

const (
	exitFailure  = 1
	exitBadInput = 2
)

// app is what all commands share.
type app struct {
	registry *registry.Registry
	in       io.Reader
	out, err io.Writer
	// interrupt, if set, is called on Ctrl-C or SIGTERM.
	interrupt func()
	// started is set once the command line has been accepted.
	started bool
}

// alreadyReported is an exit code for a failure that has been printed.
type alreadyReported int

func (code alreadyReported) Error() string { return fmt.Sprint("exit ", int(code)) }

// Main runs the command line with a registry's plugins, and exits.
func Main(reg *registry.Registry) {
	ctx, cancel := context.WithCancel(context.Background())
	a := &app{registry: reg, in: os.Stdin, out: os.Stdout, err: os.Stderr, interrupt: cancel}
	os.Exit(a.execute(ctx, os.Args[1:]))
}

// execute runs a command line and returns the exit code.
func (a *app) execute(ctx context.Context, args []string) int {
	root := a.root()
	root.SetArgs(args)
	command, err := root.ExecuteContextC(ctx)
	if code, reported := errors.AsType[alreadyReported](err); reported {
		return int(code)
	}
	switch {
	case err == nil:
		return 0
	case !a.started:
		a.say("%s\nRun '%s --help' for usage.", cluster.Redact(err.Error()), command.CommandPath())
		return exitBadInput
	case errors.Is(err, context.Canceled):
		a.say("interrupted")
	default:
		a.say("%v", err)
	}
	return exitCode(err)
}

func exitCode(err error) int {
	if _, bad := errors.AsType[*mcdsl.InputError](err); bad {
		return exitBadInput
	}
	return exitFailure
}

func (a *app) root() *cobra.Command {
	root := &cobra.Command{
		Use:   "mcdsl",
		Short: "Price derivatives by Monte Carlo, from short YAML specs",
		Example: `  mcdsl new asian-arithmetic
  mcdsl run asian-arithmetic.yaml
  mcdsl run asian-arithmetic.yaml --set params.K=110 --greeks`,
		Version:       engine.Version,
		SilenceErrors: true, SilenceUsage: true,
		PersistentPreRun: func(command *cobra.Command, _ []string) {
			a.started = true
			if a.interrupt != nil {
				listenForSignals(command, a.interrupt)
			}
		},
	}
	root.SetOut(a.out)
	root.SetErr(a.err)
	root.AddCommand(a.runCommand(), a.checkCommand(), a.compareCommand(), a.listCommand(), a.newCommand(), a.schemaCommand(), a.workerCommand())
	return root
}

// say writes a line to standard error, where a failure to write has no one left to hear of it.
func (a *app) say(format string, args ...any) {
	_, _ = fmt.Fprintln(a.err, source.Printable(fmt.Sprintf(format, args...)))
}

func (a *app) warn(warnings []string) {
	for _, warning := range warnings {
		a.say("warning: %s", warning)
	}
}

func (a *app) print(text string) error {
	_, err := io.WriteString(a.out, text)
	return err
}

func printJSON[T any](a *app, value T) error {
	encoder := json.NewEncoder(a.out)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// usage is an error in the command line that only shows once the command runs.
func usage(format string, args ...any) error { return source.Fault("", format, args...) }
