package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli/internal/report"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/explain"
)

// comparer is one use of mcdsl compare.
type comparer struct {
	app    *app
	flags  *specFlags
	page   *pageFlags
	repeat int
	models bool
}

func (a *app) compareCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "compare SPEC",
		Short: "Price a spec with each reducer that applies, or under each model of its surfaces",
		Example: `  mcdsl compare asian.yaml --repeat 100 --report estimators.html
  mcdsl compare cliquet.yaml --models`,
	}
	c := &comparer{app: a, flags: newSpecFlags(a, command)}
	c.page = newPageFlags(command)
	addThreads(command, &c.flags.threads)
	flags := command.Flags()
	flags.IntVar(&c.repeat, "repeat", 1, "also show the spread over `N` seeds")
	flags.BoolVar(&c.models, "models", false, "compare gbm, local_vol, heston and slv on the spec's surfaces instead")
	command.RunE = func(command *cobra.Command, args []string) error {
		if c.models {
			return c.compareModels(command.Context(), args[0])
		}
		return c.compareReducers(command.Context(), args[0])
	}
	return command
}

func (c *comparer) compareReducers(ctx context.Context, path string) error {
	if c.repeat < 1 || c.repeat > explain.MaxRepeats {
		return usage("--repeat must be from 1 to %d", explain.MaxRepeats)
	}
	if err := refuseEmpty(c.flags.command, "report", "quote"); err != nil {
		return err
	}
	quote, err := c.page.check()
	if err != nil {
		return err
	}
	spec, err := c.flags.load(path)
	if err != nil {
		return err
	}
	bar := c.app.newBar()
	plan, err := engine.Open(c.app.registry, spec, engine.Options{Threads: c.flags.threads, Progress: bar.follower()})
	if err != nil {
		return err
	}
	comparison, own, err := explain.Compare(ctx, plan, c.repeat)
	bar.clear()
	if err != nil {
		return err
	}
	c.app.warn(comparison.Warnings)
	if c.flags.json {
		err = printJSON(c.app, comparison)
	} else {
		err = c.app.print(report.Comparison(comparison, &own.Priced.Result, quote))
	}
	if err != nil {
		return err
	}
	return c.page.write(ctx, own, spec, report.Page{Priced: own.Priced, Comparison: comparison, Quote: quote})
}

func (c *comparer) compareModels(ctx context.Context, path string) error {
	for _, name := range []string{"repeat", "report", "quote"} {
		if c.flags.command.Flags().Changed(name) {
			return usage("--%s is for comparing reducers, not for --models", name)
		}
	}
	spec, err := c.flags.load(path)
	if err != nil {
		return err
	}
	bar := c.app.newBar()
	comparison, err := mcdsl.CompareModels(ctx, c.app.registry, spec,
		mcdsl.WithThreads(c.flags.threads), mcdsl.WithProgress(bar.follower()))
	bar.clear()
	if err != nil {
		return err
	}
	c.app.warn(comparison.Warnings)
	if c.flags.json {
		return printJSON(c.app, comparison)
	}
	return c.app.print(report.Models(comparison))
}
