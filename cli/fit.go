package cli

import (
	"context"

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
	if err := refuseEmpty(f.spec.command, "report"); err != nil {
		return err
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

func (f *fitter) writePage(calibrated *engine.Calibrated, spec *mcdsl.Spec) error {
	surfaces, err := explain.Surfaces(calibrated)
	if err != nil {
		return err
	}
	text, err := spec.YAML()
	if err != nil {
		return err
	}
	page := report.FitPage{Fit: &calibrated.Fit, Surfaces: surfaces, Spec: text, All: f.all}
	return f.page.save(page.HTML())
}
