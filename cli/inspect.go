package cli

import (
	"github.com/spf13/cobra"

	"github.com/mcdsl/mcdsl/cli/internal/report"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/explain"
)

func (a *app) checkCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "check SPEC",
		Short:   "Validate a spec without pricing it, and print its timeline",
		Example: "  mcdsl check autocall.yaml --set market.date=2027-01-15",
	}
	flags := newSpecFlags(a, command)
	code := command.Flags().Bool("code", false, "print the compiled program instead, step by step")
	all := command.Flags().Bool("all", false, "list every date, however many there are")
	trades := command.Flags().String("trades", "", "check each row of `FILE.csv` as a trade")
	command.RunE = func(command *cobra.Command, args []string) error {
		switch {
		case *code && flags.json:
			return usage("choose one of --code and --json")
		case *code && *trades != "":
			return usage("--code is for one trade, not for --trades")
		case *trades == "" && command.Flags().Changed("trades"):
			return usage("--trades is empty")
		}
		spec, err := flags.load(args[0])
		if err != nil {
			return err
		}
		if *trades != "" {
			return a.checkBook(command.Context(), *trades, spec, flags, *all)
		}
		plan, err := engine.Open(a.registry, spec, engine.Options{})
		if err != nil {
			return err
		}
		timeline, err := explain.Timeline(command.Context(), plan)
		if err != nil {
			return err
		}
		a.warn(timeline.Warnings)
		switch {
		case flags.json:
			return printJSON(a, timeline)
		case *code:
			listing, err := explain.Code(command.Context(), plan)
			if err != nil {
				return err
			}
			return a.print(listing)
		}
		return a.print(report.Timeline(timeline, *all))
	}
	return command
}

func (a *app) compareCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "compare SPEC",
		Short: "Price a spec with each reducer that applies, or under each model of its surfaces",
		Example: `  mcdsl compare asian.yaml --repeat 100 --report estimators.html
  mcdsl compare cliquet.yaml --models`,
	}
	flags := newSpecFlags(a, command)
	page := newPageFlags(command)
	addThreads(command, &flags.threads)
	repeat := command.Flags().Int("repeat", 1, "also show the spread over `N` seeds")
	models := command.Flags().Bool("models", false, "compare gbm, local_vol, heston and slv on the spec's surfaces instead")
	command.RunE = func(command *cobra.Command, args []string) error {
		if *models {
			return a.compareModels(command, flags, args[0])
		}
		if *repeat < 1 || *repeat > explain.MaxRepeats {
			return usage("--repeat must be from 1 to %d", explain.MaxRepeats)
		}
		quote, err := page.check()
		if err != nil {
			return err
		}
		spec, err := flags.load(args[0])
		if err != nil {
			return err
		}
		bar := a.newBar()
		plan, err := engine.Open(a.registry, spec, engine.Options{Threads: flags.threads, Progress: bar.follower()})
		if err != nil {
			return err
		}
		comparison, own, err := explain.Compare(command.Context(), plan, *repeat)
		bar.clear()
		if err != nil {
			return err
		}
		a.warn(comparison.Warnings)
		if flags.json {
			err = printJSON(a, comparison)
		} else {
			err = a.print(report.Comparison(comparison, &own.Priced.Result, quote))
		}
		if err != nil {
			return err
		}
		content := report.Page{Priced: own.Priced, Comparison: comparison, Quote: quote}
		return page.write(command.Context(), own, spec, content)
	}
	return command
}
