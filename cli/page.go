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
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/explain"
)

// pageFlags ask for a report.
type pageFlags struct{ path, quoted string }

func newPageFlags(command *cobra.Command) *pageFlags {
	f := new(pageFlags)
	command.Flags().StringVar(&f.path, "report", "", "also write a page of plots to `FILE.html`")
	command.Flags().StringVar(&f.quoted, "quote", "", "say how far a market `PRICE` is from the estimate")
	return f
}

// check refuses, before a long run, what would fail after it. It returns the quote, or nil if there is none.
func (f *pageFlags) check() (quote *float64, err error) {
	extension := strings.ToLower(filepath.Ext(f.path))
	if !slices.Contains([]string{"", ".html", ".htm"}, extension) {
		return nil, usage("--report writes HTML, so name a .html file rather than %s", f.path)
	}
	if folder, err := os.Stat(filepath.Dir(f.path)); err != nil || !folder.IsDir() {
		return nil, usage("--report cannot write %s: there is no folder %s", f.path, filepath.Dir(f.path))
	}
	if f.quoted == "" {
		return nil, nil
	}
	x, err := parseNumber("quote", f.quoted)
	return &x, err
}

// write makes the report, if one was asked for.
func (f *pageFlags) write(ctx context.Context, run *engine.Run, spec *mcdsl.Spec, page report.Page) error {
	if f.path == "" {
		return nil
	}
	var err error
	page.Samples, err = explain.Sample(ctx, run)
	if err != nil {
		return err
	}
	page.Spec, err = spec.YAML()
	if err != nil {
		return err
	}
	return f.save(page.HTML())
}

// save writes a page to the report's file, unless making it failed.
func (f *pageFlags) save(html []byte, err error) error {
	if err != nil {
		return err
	}
	return os.WriteFile(f.path, html, 0o666)
}
