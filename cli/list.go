package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mcdsl/mcdsl/cli/internal/report"
	"github.com/mcdsl/mcdsl/cli/internal/schema"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/explain"
	"github.com/mcdsl/mcdsl/registry"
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
		Short: "List the processes, rates and reducers, their options, and which go together",
		Args:  cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			byProcess, byReducer := a.pairings(command.Context())
			if err := command.Context().Err(); err != nil {
				return err
			}
			return a.print(report.Plugins(a.registry, byProcess, byReducer))
		},
	}
}

// sampleSpec is the Asian call on which the plugins are tried. It takes the asset's surface, if any, a process's name and
// its example's options.
const sampleSpec = `
market: {rate: 5%%, assets: {S: {spot: 100, %s}}}
process: {type: %s, %s}
product: {maturity: 1, schedules: {dates: {count: 4}}, payoff: 'max(mean(S[dates]) - 100, 0)'}`

// sampleSurface is for a process that has no example, because it takes all that it needs from a surface.
const sampleSurface = "surface: {strikes: [80, 90, 100, 110, 120], vols: {1y: [24%, 22%, 20%, 19%, 18.5%]}}"

// pairings finds out what goes together by wiring it up, so that the answer cannot fall out of date. Pairs of
// reducers are tried on the first process that can run the sample.
func (a *app) pairings(ctx context.Context) (byProcess, byReducer []report.Pairing) {
	var first *engine.Plan
	for _, process := range a.registry.Processes() {
		plan, err := a.samplePlan(process)
		if err != nil && process.Example != "" {
			a.say("warning: no reducer was tried on %s, whose example fails on an Asian call:\n%v", process.Name, err)
			continue
		}
		first = cmp.Or(first, plan)
		byProcess = append(byProcess, a.pairing(ctx, process.Name, plan))
	}
	for _, reducer := range a.registry.Reducers() {
		byReducer = append(byReducer, a.pairing(ctx, reducer.Name, first, reducer.Name))
	}
	return byProcess, byReducer
}

// samplePlan opens the sample under a process.
func (a *app) samplePlan(process registry.ProcessPlugin) (*engine.Plan, error) {
	surface := ""
	if process.Example == "" {
		surface = sampleSurface
	}
	spec, err := dsl.Parse(fmt.Appendf(nil, sampleSpec, surface, process.Name, process.Example))
	if err != nil {
		return nil, err
	}
	return engine.Open(a.registry, spec, engine.Options{})
}

// pairing tries each reducer on a plan, together with some others.
func (a *app) pairing(ctx context.Context, name string, plan *engine.Plan, others ...string) report.Pairing {
	p := report.Pairing{Name: name}
	for _, reducer := range a.registry.Reducers() {
		answer := "no"
		switch {
		case slices.Contains(others, reducer.Name):
			answer = "-"
		case plan != nil && explain.Serves(ctx, plan, append(slices.Clone(others), reducer.Name)...):
			answer = "yes"
		}
		p.Serves = append(p.Serves, answer)
	}
	return p
}
