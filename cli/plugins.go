package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli/internal/report"
	"github.com/mcdsl/mcdsl/cli/internal/schema"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/explain"
)

func (a *app) schemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "schema",
		Short:   "Print a JSON Schema of specs, for editors",
		Example: "  mcdsl schema > mcdsl.schema.json",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			text, err := json.MarshalIndent(schema.Of(a.registry), "", "  ")
			if err != nil {
				return err
			}
			return a.print(string(text) + "\n")
		},
	}
}

func (a *app) listCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "list",
		Short: "List the processes and reducers, their options, and which go together",
		Args:  cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			byProcess, byReducer, err := a.pairings(command.Context())
			if err != nil {
				return err
			}
			return a.print(report.Plugins(a.registry, byProcess, byReducer))
		},
	}
}

// pairings finds out what goes together by wiring it up, so that the answer cannot fall out of date.
func (a *app) pairings(ctx context.Context) (byProcess, byReducer []report.Pairing, err error) {
	const sample = `
market: {rate: 5%%, assets: {S: {spot: 100}}}
process: {type: %s, %s}
product: {maturity: 1, schedules: {dates: {count: 4}}, payoff: 'max(mean(S[dates]) - 100, 0)'}`
	reducers := a.registry.Reducers()
	row := func(name string, plan *engine.Plan, with ...string) report.Pairing {
		p := report.Pairing{Name: name}
		for _, reducer := range reducers {
			answer := "no"
			if slices.Contains(with, reducer.Name) {
				answer = "-"
			} else if plan != nil && explain.Serves(ctx, plan, append(slices.Clone(with), reducer.Name)...) {
				answer = "yes"
			}
			p.Serves = append(p.Serves, answer)
		}
		return p
	}
	for _, process := range a.registry.Processes() {
		var plan *engine.Plan
		if process.Example != "" {
			spec, err := mcdsl.Parse(fmt.Appendf(nil, sample, process.Name, process.Example))
			if err == nil {
				plan, err = engine.Open(a.registry, spec, engine.Options{})
			}
			if err != nil {
				return nil, nil, err
			}
		}
		byProcess = append(byProcess, row(process.Name, plan))
		for i := 0; i < len(reducers) && len(byProcess) == 1; i++ {
			byReducer = append(byReducer, row(reducers[i].Name, plan, reducers[i].Name))
		}
	}
	return byProcess, byReducer, nil
}
