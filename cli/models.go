package cli

import (
	"github.com/spf13/cobra"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli/internal/report"
)

// compareModels is mcdsl compare --models.
func (a *app) compareModels(command *cobra.Command, flags *specFlags, path string) error {
	for _, name := range []string{"repeat", "report", "quote"} {
		if command.Flags().Changed(name) {
			return usage("--%s is for comparing reducers, not for --models", name)
		}
	}
	spec, err := flags.load(path)
	if err != nil {
		return err
	}
	bar := a.newBar()
	comparison, err := mcdsl.CompareModels(command.Context(), a.registry, spec,
		mcdsl.WithThreads(flags.threads), mcdsl.WithProgress(bar.follower()))
	bar.clear()
	if err != nil {
		return err
	}
	a.warn(comparison.Warnings)
	if flags.json {
		return printJSON(a, comparison)
	}
	return a.print(report.Models(comparison))
}
