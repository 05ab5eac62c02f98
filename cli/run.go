package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli/internal/cluster"
	"github.com/mcdsl/mcdsl/cli/internal/report"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/scenario"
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
	scenario             *scenarioFlags
}

func (a *app) runCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "run SPEC",
		Short: "Price a spec, or a book of trades",
		Long:  "Price a spec; - reads it from standard input. Exit 0 on success, 2 on bad input, 1 on any other failure.",
		Example: `  mcdsl run call.yaml --set market.assets.S.spot=105 --tolerance 0.001
  mcdsl run put.yaml --greeks --bounds --report put.html
  mcdsl run note.yaml --risk --json
  mcdsl run note.yaml --solve params.coupon --target 100
  mcdsl run call.yaml --sweep market.assets.S.spot=80:120:9
  mcdsl run call.yaml --trades book.csv --csv
  mcdsl run call.yaml --paths 1e10 --cluster nats://localhost:4222`,
	}
	r := &runner{app: a, flags: newSpecFlags(a, command)}
	flags := command.Flags()
	addThreads(command, &r.flags.threads)
	flags.BoolVar(&r.greeks, "greeks", false, "add delta, gamma, vega, rho, theta and correlation sensitivities")
	flags.BoolVar(&r.risk, "risk", false, "add the derivative by every number in params, market and process")
	flags.BoolVar(&r.bounds, "bounds", false, "add the dual bound for early exercise")
	r.scenario = newScenarioFlags(command)
	r.page = newPageFlags(command)
	flags.StringVar(&r.trades, "trades", "", "price each row of `FILE.csv` as a trade")
	flags.BoolVar(&r.csv, "csv", false, "print a book or a sweep as CSV")
	r.connection = connectionFlags(command, "run on the workers of the NATS server at `URL`")
	command.RunE = func(command *cobra.Command, args []string) error { return r.run(command.Context(), args[0]) }
	return command
}

// checkFlags refuses flags that do not go together.
func (r *runner) checkFlags() error {
	switch {
	case r.csv && r.flags.json:
		return usage("choose one of --csv and --json")
	case r.csv && r.trades == "" && r.scenario.sweeps == nil:
		return usage("--csv is for a book or a sweep; add --trades or --sweep")
	case r.trades != "" && (r.scenario.solve != "" || r.scenario.sweeps != nil):
		return usage("--solve and --sweep are for one trade, not for --trades")
	case r.scenario.sweeps != nil && r.page.quoted != "":
		return usage("--quote is for one price, not for --sweep")
	case r.trades != "" && *r.page != pageFlags{}:
		return usage("--report and --quote are for one trade, not for --trades")
	case r.connection.URL == "" && *r.connection != cluster.Connection{}:
		return usage("credentials and certificates are for a cluster; add --cluster")
	}
	if err := refuseEmpty(r.flags.command, "trades", "report", "quote", "cluster", "solve", "target"); err != nil {
		return err
	}
	return r.scenario.check()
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
	pricer, disconnect := r.pricer(bar)
	defer disconnect()
	if r.scenario.sweeps != nil {
		return r.runSweep(ctx, pricer, spec, bar)
	}
	run, err := r.price(ctx, pricer, spec)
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
	return r.page.write(ctx, run, scenario.SpecOf(run), report.Page{Priced: priced, Quote: quote})
}

func (r *runner) options() engine.Options {
	return engine.Options{Threads: r.flags.threads, Greeks: r.greeks, Risk: r.risk, Bounds: r.bounds}
}

// pricer prices single specs, here or on a cluster. It connects only once a spec has proved sound.
func (r *runner) pricer(bar *bar) (pricer scenario.Pricer, disconnect func()) {
	pricer = scenario.Pricer{Registry: r.app.registry, Options: r.options()}
	pricer.Options.Progress = bar.follower()
	if r.connection.URL == "" {
		return pricer, func() {}
	}
	var client *cluster.Client
	pricer.Elsewhere = func(ctx context.Context, plan *engine.Plan, spec *mcdsl.Spec) (run *engine.Run, err error) {
		if client == nil {
			client, err = cluster.Dial(ctx, *r.connection, r.app.registry, bar.notice)
		}
		if err != nil {
			return nil, err
		}
		return client.Spread(ctx, plan, spec)
	}
	return pricer, func() {
		if client != nil {
			client.Close()
		}
	}
}

// price runs one spec, after solving it if that was asked for. An interrupted run comes with its error.
func (r *runner) price(ctx context.Context, pricer scenario.Pricer, spec *mcdsl.Spec) (*engine.Run, error) {
	if r.scenario.solve == "" {
		return pricer.Price(ctx, spec)
	}
	target, err := parseNumber("target", r.scenario.target)
	if err != nil {
		return nil, err
	}
	return pricer.Solve(ctx, spec, r.scenario.solve, target)
}
