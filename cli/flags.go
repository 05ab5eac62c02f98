package cli

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli/internal/report"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/explain"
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
	command *cobra.Command
	sets    []string
	json    bool
	threads int
}

func newSpecFlags(a *app, command *cobra.Command) *specFlags {
	f, flags := &specFlags{command: command}, command.Flags()
	flags.SortFlags = false
	flags.BoolVar(&f.json, "json", false, "print JSON")
	flags.StringArrayVar(&f.sets, "set", nil, "change a value of the spec: `dotted.path=value` (repeatable)")
	for _, s := range shorthands {
		flags.String(s.flag, "", s.usage)
	}
	command.Args = func(_ *cobra.Command, args []string) error {
		if len(args) != 1 {
			return usage("give one spec file, or - for standard input")
		}
		return nil
	}
	command.ValidArgsFunction = cobra.FixedCompletions([]string{"yaml", "yml", "json"}, cobra.ShellCompDirectiveFilterFileExt)
	names := []string{"auto", "none"}
	for _, reducer := range a.registry.Reducers() {
		names = append(names, reducer.Name)
	}
	cobra.CheckErr(command.RegisterFlagCompletionFunc("reducers", cobra.FixedCompletions(names, cobra.ShellCompDirectiveNoFileComp)))
	return f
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

func flagPos(name, value string) source.Pos {
	return (&source.File{Name: "--" + name, Dir: ".", Text: value}).Start()
}

func (f *specFlags) settings() (options []dsl.Option, err error) {
	for _, set := range f.sets {
		path, value, ok := strings.Cut(set, "=")
		if !ok {
			return nil, source.Mended(flagPos("set", set).Errorf("there is no = between the path and the value"), "write it like --set market.rate=4%")
		}
		options = append(options, dsl.Setting(document.Typed(path, value, source.Pos{})))
	}
	for _, s := range shorthands {
		if flag := f.command.Flags().Lookup(s.flag); flag.Changed {
			options = append(options, dsl.Setting(document.Typed(s.path, flag.Value.String(), flagPos(s.flag, flag.Value.String()))))
		}
	}
	return options, checkThreads(f.threads)
}

// load reads a spec, with the flags' changes.
func (f *specFlags) load(a *app, path string) (*mcdsl.Spec, error) {
	options, err := f.settings()
	if err != nil {
		return nil, err
	}
	spec, err := a.read(path, options)
	if err != nil {
		return nil, engine.Explain(a.registry, err)
	}
	return spec, nil
}

// read reads a spec from a file, or from standard input if the path is "-".
func (a *app) read(path string, options []dsl.Option) (*mcdsl.Spec, error) {
	if path != "-" {
		return dsl.Load(path, options...)
	}
	file, err := document.Read("standard input", a.in, 4*document.MaxBytes)
	if err != nil {
		return nil, err
	}
	return dsl.Parse([]byte(file.Text), append(options, dsl.WithDisk(), dsl.WithName("<stdin>"))...)
}

// pageFlags ask for a report.
type pageFlags struct{ path, quoted string }

func newPageFlags(command *cobra.Command) *pageFlags {
	f := new(pageFlags)
	command.Flags().StringVar(&f.path, "report", "", "also write a page of plots to `FILE.html`")
	command.Flags().StringVar(&f.quoted, "quote", "", "say how far a market `PRICE` is from the estimate")
	return f
}

// check refuses, before a long run, what would fail after it.
func (f *pageFlags) check() (quote *float64, err error) {
	if extension := strings.ToLower(filepath.Ext(f.path)); !slices.Contains([]string{"", ".html", ".htm"}, extension) {
		return nil, usage("--report writes HTML, so name a .html file rather than %s", f.path)
	}
	if folder, err := os.Stat(filepath.Dir(f.path)); err != nil || !folder.IsDir() {
		return nil, usage("--report cannot write %s: there is no folder %s", f.path, filepath.Dir(f.path))
	}
	if f.quoted == "" {
		return nil, nil
	}
	x, err := number.Parse(f.quoted, number.Unknown)
	if err != nil {
		return nil, flagPos("quote", f.quoted).Wrap(err)
	}
	return &x, nil
}

// write makes the report, if one was asked for.
func (f *pageFlags) write(ctx context.Context, run *engine.Run, spec *mcdsl.Spec, page report.Page) (err error) {
	if f.path == "" {
		return nil
	}
	if page.Samples, err = explain.Sample(ctx, run); err != nil {
		return err
	}
	if page.Spec, err = spec.YAML(); err != nil {
		return err
	}
	html, err := page.HTML()
	if err != nil {
		return err
	}
	return os.WriteFile(f.path, html, 0o666)
}
