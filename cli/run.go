package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli/internal/cluster"
	"github.com/mcdsl/mcdsl/cli/internal/report"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
)

// runner is one use of mcdsl run.
type runner struct {
	app                  *app
	flags                *specFlags
	page                 *pageFlags
	connection           *cluster.Connection
	greeks, risk, bounds bool
	trades               string
	csv                  bool
}

func (a *app) runCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "run SPEC",
		Short: "Price a spec, or a book of trades",
		Long:  "Price a spec; - reads it from standard input. Exit 0 on success, 2 on bad input, 1 on any other failure.",
		Example: `  mcdsl run call.yaml --set market.assets.S.spot=105 --tolerance 0.001
  mcdsl run put.yaml --greeks --bounds --report put.html
  mcdsl run call.yaml --trades book.csv --csv
  mcdsl run call.yaml --paths 1e10 --cluster nats://localhost:4222`,
	}
	r := &runner{app: a, flags: newSpecFlags(a, command)}
	flags := command.Flags()
	addThreads(command, &r.flags.threads)
	flags.BoolVar(&r.greeks, "greeks", false, "add delta, gamma, vega, rho, theta and correlation sensitivities")
	flags.BoolVar(&r.risk, "risk", false, "add the derivative by every number in params, market and process")
	flags.BoolVar(&r.bounds, "bounds", false, "add the dual bound for early exercise")
	r.page = newPageFlags(command)
	flags.StringVar(&r.trades, "trades", "", "price each row of `FILE.csv` as a trade")
	flags.BoolVar(&r.csv, "csv", false, "print a book as CSV")
	r.connection = connectionFlags(command, "run on the workers of the NATS server at `URL`")
	command.RunE = func(command *cobra.Command, args []string) error { return r.run(command.Context(), args[0]) }
	return command
}

// checkFlags refuses flags that do not go together.
func (r *runner) checkFlags() error {
	switch {
	case r.csv && r.flags.json:
		return usage("choose one of --csv and --json")
	case r.csv && r.trades == "":
		return usage("--csv is for a book; add --trades")
	case r.trades != "" && *r.page != pageFlags{}:
		return usage("--report and --quote are for one trade, not for --trades")
	case r.connection.URL == "" && *r.connection != cluster.Connection{}:
		return usage("credentials and certificates are for a cluster; add --cluster")
	}
	for _, name := range []string{"trades", "report", "quote", "cluster"} {
		if flag := r.flags.command.Flags().Lookup(name); flag.Changed && flag.Value.String() == "" {
			return usage("--%s is empty", name)
		}
	}
	return nil
}

func (r *runner) run(ctx context.Context, path string) error {
	if err := r.checkFlags(); err != nil {
		return err
	}
	quote, err := r.page.check()
	if err != nil {
		return err
	}
	spec, err := r.flags.load(path)
	if err != nil {
		return err
	}
	bar := r.app.newBar()
	defer bar.clear()
	if r.trades != "" {
		return r.runBook(ctx, spec, bar)
	}
	run, err := r.price(ctx, spec, bar)
	bar.clear()
	if run == nil {
		return err
	}
	priced := run.Priced
	r.app.warn(priced.Warnings)
	if r.flags.json {
		err = errors.Join(err, printJSON(r.app, priced.Result))
	} else {
		err = errors.Join(err, r.app.print(report.Result(priced, quote)))
	}
	if err != nil {
		return err
	}
	return r.page.write(ctx, run, spec, report.Page{Priced: priced, Quote: quote})
}

func (r *runner) options() engine.Options {
	return engine.Options{Threads: r.flags.threads, Greeks: r.greeks, Risk: r.risk, Bounds: r.bounds}
}

// price runs one spec, here or on a cluster. An interrupted run comes with its error.
func (r *runner) price(ctx context.Context, spec *mcdsl.Spec, bar *bar) (*engine.Run, error) {
	options := r.options()
	options.Progress = bar.follower()
	plan, err := engine.Open(r.app.registry, spec, options)
	if err != nil {
		return nil, err
	}
	if r.connection.URL == "" {
		return plan.Price(ctx)
	}
	client, err := cluster.Dial(ctx, *r.connection, r.app.registry, bar.notice)
	if err != nil {
		return nil, err
	}
	defer client.Close()
	return client.Spread(ctx, plan, spec)
}
