package cli

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli/internal/report"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/explain"
)

// fitter is one use of mcdsl fit.
type fitter struct {
	app  *app
	spec *specFlags
	page pageFlags
	all  bool
}

func (a *app) fitCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "fit SPEC",
		Short: "Show how the process fits each vol surface; the spec needs no product",
		Example: `  mcdsl fit market.yaml --report smiles.html
  mcdsl fit market.yaml --set market.assets.S.surface=today.csv --json`,
	}
	f := &fitter{app: a, spec: newReadingFlags(a, command)}
	command.Flags().StringVar(&f.page.path, "report", "", "also write a page of plots to `FILE.html`")
	command.Flags().BoolVar(&f.all, "all", false, "list every quote, however many there are")
	command.RunE = func(command *cobra.Command, args []string) error { return f.run(command.Context(), args[0]) }
	return command
}

func (f *fitter) run(ctx context.Context, path string) error {
	if f.spec.command.Flags().Changed("report") && f.page.path == "" {
		return usage("--report is empty")
	}
	if _, err := f.page.check(); err != nil {
		return err
	}
	spec, err := f.spec.load(path)
	if err != nil {
		return err
	}
	checked, err := engine.Check(f.app.registry, spec)
	if err != nil {
		return err
	}
	calibrated, err := checked.Calibrate(ctx)
	if err != nil {
		return err
	}
	f.app.warn(calibrated.Fit.Warnings)
	if f.spec.json {
		err = printJSON(f.app, calibrated.Fit)
	} else {
		err = f.app.print(report.Fit(&calibrated.Fit, f.all))
	}
	if err != nil || f.page.path == "" {
		return err
	}
	return f.writePage(calibrated, spec)
}

func (f *fitter) writePage(calibrated *engine.Calibrated, spec *mcdsl.Spec) (err error) {
	page := report.FitPage{Fit: &calibrated.Fit, All: f.all}
	if page.Surfaces, err = explain.Surfaces(calibrated); err != nil {
		return err
	}
	if page.Spec, err = spec.YAML(); err != nil {
		return err
	}
	html, err := page.HTML()
	if err != nil {
		return err
	}
	return os.WriteFile(f.page.path, html, 0o666)
}
