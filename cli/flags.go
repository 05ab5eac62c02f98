package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/registry"
)

// shorthands are flags that stand for a --set.
var shorthands = []struct{ flag, path, usage string }{
	{"paths", "simulation.paths", "simulate `N` paths; with a tolerance, at most so many"},
	{"tolerance", "simulation.tolerance", "run until the standard error is at most `X`"},
	{"seed", "simulation.seed", "use the random seed `N`"},
	{"reducers", "reducers", "use auto, none, or a `LIST` such as antithetic,control"},
}

// specFlags are those of every command that reads a spec.
type specFlags struct {
	app     *app
	command *cobra.Command
	sets    []string
	json    bool
	threads int
}

// newSpecFlags is newReadingFlags for a command that simulates, and so also has the shorthands.
func newSpecFlags(a *app, command *cobra.Command) *specFlags {
	f := newReadingFlags(a, command)
	for _, s := range shorthands {
		command.Flags().String(s.flag, "", s.usage)
	}
	completeReducers(command, a.registry)
	return f
}

// newReadingFlags gives a command --json and --set, and a spec's file as its one argument.
func newReadingFlags(a *app, command *cobra.Command) *specFlags {
	f := &specFlags{app: a, command: command}
	flags := command.Flags()
	flags.SortFlags = false
	flags.BoolVar(&f.json, "json", false, "print JSON")
	flags.StringArrayVar(&f.sets, "set", nil, "change a value of the spec: `dotted.path=value` (repeatable)")
	command.Args = func(_ *cobra.Command, args []string) error {
		if len(args) != 1 {
			return usage("give one spec file, or - for standard input")
		}
		return nil
	}
	extensions := []string{"yaml", "yml", "json"}
	command.ValidArgsFunction = cobra.FixedCompletions(extensions, cobra.ShellCompDirectiveFilterFileExt)
	return f
}

// completeReducers has a shell offer the names of reducers.
func completeReducers(command *cobra.Command, reg *registry.Registry) {
	names := []string{"auto", "none"}
	for _, reducer := range reg.Reducers() {
		names = append(names, reducer.Name)
	}
	reducers := cobra.FixedCompletions(names, cobra.ShellCompDirectiveNoFileComp)
	cobra.CheckErr(command.RegisterFlagCompletionFunc("reducers", reducers))
}

func addThreads(command *cobra.Command, threads *int) {
	command.Flags().IntVar(threads, "threads", 0, "use `N` threads (default one for each core)")
}

func checkThreads(threads int) error {
	if threads < 0 || threads > engine.MaxThreads {
		return usage("--threads must be from 1 to %d", engine.MaxThreads)
	}
	return nil
}

// flagPos lets an error point into a flag's value.
func flagPos(name, value string) source.Pos {
	return (&source.File{Name: "--" + name, Dir: ".", Text: value}).Start()
}

// parseNumber reads a flag's value.
func parseNumber(flag, text string) (float64, error) {
	x, err := number.Parse(text, number.Unknown)
	if err != nil {
		return 0, flagPos(flag, text).Wrap(err)
	}
	return x, nil
}

// settings are the changes that the flags make to a spec.
func (f *specFlags) settings() ([]dsl.Option, error) {
	var settings []dsl.Option
	for _, set := range f.sets {
		path, value, ok := strings.Cut(set, "=")
		if !ok {
			fault := flagPos("set", set).Errorf("there is no = between the path and the value")
			return nil, source.Mended(fault, "write it like --set market.rate=4%")
		}
		settings = append(settings, dsl.Setting(document.Typed(path, value, source.Pos{})))
	}
	for _, s := range shorthands {
		if flag := f.command.Flags().Lookup(s.flag); flag != nil && flag.Changed {
			value := flag.Value.String()
			settings = append(settings, dsl.Setting(document.Typed(s.path, value, flagPos(s.flag, value))))
		}
	}
	return settings, nil
}

// load reads a spec, with the flags' changes. The path "-" is standard input.
func (f *specFlags) load(path string) (*mcdsl.Spec, error) {
	settings, err := f.settings()
	if err != nil {
		return nil, err
	}
	if err := checkThreads(f.threads); err != nil {
		return nil, err
	}
	var spec *mcdsl.Spec
	if path == "-" {
		spec, err = f.app.parseInput(f.command.Context(), settings)
	} else {
		spec, err = dsl.Load(path, settings...)
	}
	if err != nil {
		return nil, engine.Explain(f.app.registry, err)
	}
	return spec, nil
}

// parseInput reads a spec from standard input. It reads in the background, since Ctrl-C does not end a read.
func (a *app) parseInput(ctx context.Context, settings []dsl.Option) (*mcdsl.Spec, error) {
	var file *source.File
	done := make(chan error, 1)
	go func() {
		var err error
		file, err = document.Read("standard input", a.in, document.MaxEncodedBytes)
		done <- err
	}()
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case err := <-done:
		if err != nil {
			return nil, err
		}
	}
	return dsl.Parse([]byte(file.Text), append(settings, dsl.WithDisk(), dsl.WithName("<stdin>"))...)
}
