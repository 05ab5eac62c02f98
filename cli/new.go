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
		Long:  "Write an example spec to FILE, by default NAME.yaml, with any data file that it needs beside it.\nA FILE of - is standard output. No file is ever overwritten.",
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
				return source.Fault(source.Suggest(name, specs.Names()), "there is no example %q; mcdsl new lists them", name)
			}
			return a.writeSpec(name, append(args, name+".yaml")[1])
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

func (a *app) writeSpec(name, path string) error {
	text, err := fs.ReadFile(specs.FS(), name+".yaml")
	if err != nil {
		return err
	}
	data, err := fs.ReadFile(specs.FS(), name+".csv") // which most examples lack
	if path == "-" {
		if err == nil {
			a.say("this spec also needs %s.csv, which mcdsl new %[1]s writes", name)
		}
		return a.print(string(text))
	}
	if _, statErr := os.Lstat(path); err == nil && statErr != nil {
		err = a.create(filepath.Join(filepath.Dir(path), name+".csv"), data)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return a.create(path, text)
}

func (a *app) create(path string, content []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return source.Fault("give another file name, or move that one", "%s already exists", path)
	} else if err != nil {
		return err
	}
	_, err = file.Write(content)
	if err = errors.Join(err, file.Close()); err == nil {
		a.say("wrote %s", path)
	}
	return err
}
