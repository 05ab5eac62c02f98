package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli/internal/book"
	"github.com/mcdsl/mcdsl/cli/internal/report"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/explain"
)

// checker is one use of mcdsl check.
type checker struct {
	app       *app
	flags     *specFlags
	code, all bool
	trades    string
}

func (a *app) checkCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "check SPEC",
		Short:   "Validate a spec without pricing it, and print its timeline",
		Example: "  mcdsl check autocall.yaml --set market.date=2027-01-15",
	}
	c := &checker{app: a, flags: newSpecFlags(a, command)}
	flags := command.Flags()
	flags.BoolVar(&c.code, "code", false, "print the compiled program instead, step by step")
	flags.BoolVar(&c.all, "all", false, "list every date, however many there are")
	flags.StringVar(&c.trades, "trades", "", "check each row of `FILE.csv` as a trade")
	command.RunE = func(command *cobra.Command, args []string) error { return c.run(command.Context(), args[0]) }
	return command
}

// checkFlags refuses flags that do not go together.
func (c *checker) checkFlags() error {
	switch {
	case c.code && c.flags.json:
		return usage("choose one of --code and --json")
	case c.code && c.trades != "":
		return usage("--code is for one trade, not for --trades")
	}
	return refuseEmpty(c.flags.command, "trades")
}

func (c *checker) run(ctx context.Context, path string) error {
	if err := c.checkFlags(); err != nil {
		return err
	}
	spec, err := c.flags.load(path)
	if err != nil {
		return err
	}
	if c.trades != "" {
		return c.checkBook(ctx, spec)
	}
	plan, err := engine.Open(c.app.registry, spec, engine.Options{})
	if err != nil {
		return err
	}
	timeline, err := explain.Timeline(ctx, plan)
	if err != nil {
		return err
	}
	c.app.warn(timeline.Warnings)
	switch {
	case c.flags.json:
		return printJSON(c.app, timeline)
	case c.code:
		listing, err := explain.Code(ctx, plan)
		if err != nil {
			return err
		}
		return c.app.print(listing)
	}
	return c.app.print(report.Timeline(timeline, c.all))
}

// checkBook validates each row of a file of trades, and prints the timelines of those that are valid.
func (c *checker) checkBook(ctx context.Context, base *mcdsl.Spec) error {
	a := c.app
	b, err := a.openBook(c.trades, base, c.flags)
	if err != nil {
		return err
	}
	invalid, exit := 0, 0
	for trade := range b.Trades() {
		timeline, err := a.checkTrade(ctx, trade)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		where := tradeLabel(c.trades, trade)
		if err != nil {
			invalid++
			exit = worseExit(exit, err)
			a.say("%s is not valid:\n%v", where, err)
			continue
		}
		for _, warning := range timeline.Warnings {
			a.say("%s: warning: %s", where, warning)
		}
		if err := c.printTrade(trade, timeline); err != nil {
			return err
		}
	}
	if invalid > 0 {
		a.say("%d of %d trades are not valid", invalid, b.Rows)
		return alreadyReported(exit)
	}
	if c.flags.json {
		return nil
	}
	return a.print(fmt.Sprintf("Every trade is valid (%d in all).\n", b.Rows))
}

func (a *app) checkTrade(ctx context.Context, trade book.Trade) (*mcdsl.Timeline, error) {
	spec, err := trade.Spec()
	if err != nil {
		return nil, err
	}
	return mcdsl.Check(ctx, a.registry, spec)
}

// printTrade writes one trade's timeline as a paragraph, or as a line of JSON.
func (c *checker) printTrade(trade book.Trade, timeline *mcdsl.Timeline) error {
	if !c.flags.json {
		titled := *timeline
		titled.Name = cmp.Or(trade.ID, fmt.Sprint("line ", trade.Line))
		return c.app.print(report.Timeline(&titled, c.all) + "\n")
	}
	line, err := json.Marshal(struct {
		*mcdsl.Timeline
		Line int `json:"line"`
	}{timeline, trade.Line})
	if err != nil {
		return err
	}
	return c.app.print(string(line) + "\n")
}
