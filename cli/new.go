package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/specs"
)

func (a *app) newCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "new [NAME [FILE]]",
		Short: "Write an example spec to start from; with no name, list them",
		Long: `Write an example spec to FILE, by default NAME.yaml, with any data file that it needs beside it.
A FILE of - is standard output. No file is ever overwritten.`,
		Example: `  mcdsl new
  mcdsl new phoenix-worst-of my-note.yaml`,
		Args:      cobra.MaximumNArgs(2),
		ValidArgs: specs.Names(),
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return a.listSpecs()
			}
			name := strings.TrimSuffix(args[0], ".yaml")
			if !slices.Contains(specs.Names(), name) {
				mend := source.Suggest(name, specs.Names())
				return source.Fault(mend, "there is no example %q; %s new lists them", name, a.name)
			}
			path := name + ".yaml"
			if len(args) == 2 {
				path = args[1]
			}
			return a.writeSpec(name, path)
		},
	}
}

func (a *app) listSpecs() error {
	var text strings.Builder
	for _, name := range specs.Names() {
		spec, err := dsl.Load(name+".yaml", dsl.WithFS(specs.FS()))
		if err != nil {
			return err
		}
		fmt.Fprintf(&text, "%-22s %s\n", name, spec.Name())
	}
	return a.print(text.String())
}

// writeSpec writes an example to a path, and its data file beside it if it has one.
func (a *app) writeSpec(name, path string) error {
	text, err := fs.ReadFile(specs.FS(), name+".yaml")
	if err != nil {
		return err
	}
	data, err := fs.ReadFile(specs.FS(), name+".csv")
	hasData := err == nil
	if path == "-" {
		if hasData {
			a.say("this spec also needs %s.csv, which %s new %[1]s writes", name, a.name)
		}
		return a.print(string(text))
	}
	if _, err := os.Lstat(path); err == nil { // Then the data file is not written either.
		return alreadyExists(path)
	}
	if hasData {
		if err := a.create(filepath.Join(filepath.Dir(path), name+".csv"), data); err != nil {
			return err
		}
	}
	return a.create(path, text)
}

// create writes a file that must not exist yet.
func (a *app) create(path string, content []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return alreadyExists(path)
	}
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	a.say("wrote %s", path)
	return nil
}

func alreadyExists(path string) error {
	return source.Fault("give another file name, or move that one", "%s already exists", path)
}
