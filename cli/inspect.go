package cli

import (
	"github.com/spf13/cobra"

	"github.com/mcdsl/mcdsl/cli/internal/report"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
)

func (a *app) checkCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "check SPEC",
		Short:   "Validate a spec without pricing it, and print its timeline",
		Example: "  mcdsl check autocall.yaml --set market.date=2027-01-15",
	}
	flags := newSpecFlags(a, command)
	command.RunE = func(command *cobra.Command, args []string) error {
		spec, err := flags.load(a, args[0])
		if err != nil {
			return err
		}
		session, err := engine.Open(a.registry, spec, engine.Options{})
		if err != nil {
			return err
		}
		timeline, err := session.Timeline(command.Context())
		if err != nil {
			return err
		}
		if a.warn(timeline.Warnings); flags.json {
			return printJSON(a, timeline)
		}
		return a.print(report.Timeline(timeline))
	}
	return command
}

func (a *app) compareCommand() *cobra.Command {
	const mostRepeats = 100_000
	command := &cobra.Command{
		Use:     "compare SPEC",
		Short:   "Price a spec with each reducer that applies, and with their useful pairs",
		Example: "  mcdsl compare asian.yaml --repeat 100 --report estimators.html",
	}
	flags, page := newSpecFlags(a, command), newPageFlags(command)
	addThreads(command, &flags.threads)
	repeat := command.Flags().Int("repeat", 1, "also show the spread over `N` seeds")
	command.RunE = func(command *cobra.Command, args []string) error {
		if *repeat < 1 || *repeat > mostRepeats {
			return usage("--repeat must be from 1 to %d", mostRepeats)
		}
		quote, err := page.check()
		if err != nil {
			return err
		}
		spec, err := flags.load(a, args[0])
		if err != nil {
			return err
		}
		bar := a.newBar()
		session, err := engine.Open(a.registry, spec, engine.Options{Threads: flags.threads, Progress: bar.follower()})
		if err != nil {
			return err
		}
		comparison, err := session.Compare(command.Context(), *repeat)
		if bar.clear(); err != nil {
			return err
		}
		if a.warn(comparison.Warnings); flags.json {
			err = printJSON(a, comparison)
		} else {
			err = a.print(report.Comparison(comparison, quote))
		}
		if err != nil {
			return err
		}
		return page.write(command.Context(), session, spec, report.Page{Priced: comparison.Own, Comparison: comparison, Quote: quote})
	}
	return command
}
