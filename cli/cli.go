// Package cli is the whole mcdsl command, for any registry. A program that adds its own plugins to a registry and
// calls [Main] has every command, with books, reports and workers, and its specs can name those plugins.
package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli/internal/cluster"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/registry"
)

// The exit codes other than 0.
const (
	exitFailure  = 1
	exitBadInput = 2
)

// Main runs the command that os.Args gives, with the plugins of reg, and exits: with 0 on success, 2 on bad input
// and 1 on any other failure. Help and messages call the program by the name that it was started with.
//
// The first Ctrl-C or SIGTERM lets the command tidy up, and a second ends the process at once.
func Main(reg *registry.Registry) {
	ctx, stopListening := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stopListening)
	a := &app{name: programName(os.Args[0]), registry: reg, in: os.Stdin, out: os.Stdout, err: os.Stderr}
	os.Exit(a.execute(ctx, os.Args[1:]))
}

// programName is the one word that a user types to start the program at a path.
func programName(path string) string {
	name := strings.TrimSuffix(filepath.Base(path), ".exe")
	return strings.ReplaceAll(name, " ", "-")
}

// app is what all commands share.
type app struct {
	name     string
	registry *registry.Registry
	in       io.Reader
	out, err io.Writer
}

// alreadyReported is an exit code for a failure that has been printed.
type alreadyReported int

func (code alreadyReported) Error() string { return fmt.Sprint("exit ", int(code)) }

// execute runs a command line and returns the exit code.
func (a *app) execute(ctx context.Context, args []string) int {
	root := a.root()
	root.SetArgs(args)
	accepted := false // Until it is set, any error is in the command line itself.
	root.PersistentPreRunE = func(command *cobra.Command, _ []string) error {
		err := checkFlagValues(command, args)
		accepted = err == nil
		return err
	}
	command, err := root.ExecuteContextC(ctx)
	if code, reported := errors.AsType[alreadyReported](err); reported {
		return int(code)
	}
	switch {
	case err == nil:
		return 0
	case !accepted:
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

// worseExit is the exit code for one more failure among many, given the code so far. Bad input is the lesser kind.
func worseExit(soFar int, err error) int {
	if soFar == exitFailure {
		return exitFailure
	}
	return exitCode(err)
}

// root is the tree of commands.
func (a *app) root() *cobra.Command {
	root := &cobra.Command{
		Use:   a.name,
		Short: "Price derivatives by Monte Carlo, from short YAML specs",
		Example: `  mcdsl new asian-arithmetic
  mcdsl run asian-arithmetic.yaml
  mcdsl run asian-arithmetic.yaml --set params.K=110 --greeks
  mcdsl new chain-autocall
  mcdsl fit chain-autocall.yaml
  mcdsl run chain-autocall.yaml --risk --report note.html`,
		Version:       engine.Version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("mcdsl version {{.Version}}\n") // The version is the engine's, whatever the program.
	root.SetOut(a.out)
	root.SetErr(a.err)
	root.AddCommand(
		a.runCommand(),
		a.checkCommand(),
		a.compareCommand(),
		a.fitCommand(),
		a.listCommand(),
		a.newCommand(),
		a.schemaCommand(),
		a.workerCommand(),
	)
	addHelpAndCompletion(root)
	for _, command := range append([]*cobra.Command{root}, root.Commands()...) {
		command.Example = strings.ReplaceAll(command.Example, "  mcdsl ", "  "+a.name+" ")
	}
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
