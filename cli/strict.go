package cli

// This file refuses the slips in a command line that cobra lets pass.

import (
	"strings"

	"github.com/spf13/cobra"
)

// checkFlagValues refuses a flag that would take the next flag for its value, as in --cluster --json.
func checkFlagValues(command *cobra.Command, args []string) error {
	for i := 0; i+1 < len(args) && args[i] != "--"; i++ {
		name, isFlag := strings.CutPrefix(args[i], "--")
		flag := command.Flags().Lookup(name)
		takesValue := isFlag && flag != nil && flag.NoOptDefVal == ""
		next := args[i+1]
		if takesValue && (strings.HasPrefix(next, "--") || next == "-h") {
			nextName, _, _ := strings.Cut(next, "=")
			return usage("--%s needs a value, but the flag %s follows it", name, nextName)
		}
	}
	return nil
}

// refuseEmpty refuses any of some flags that was given with no text, as by a shell variable that is not set.
func refuseEmpty(command *cobra.Command, names ...string) error {
	for _, name := range names {
		if flag := command.Flags().Lookup(name); flag.Changed && flag.Value.String() == "" {
			return usage("--%s is empty", name)
		}
	}
	return nil
}

// addHelpAndCompletion adds cobra's own two commands, and has them refuse a word that they do not know.
func addHelpAndCompletion(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, command := range root.Commands() {
		switch command.Name() {
		case "help":
			command.Args = func(_ *cobra.Command, topic []string) error {
				_, _, err := root.Find(topic)
				return err
			}
		case "completion":
			// Cobra checks the arguments only of a command that can run.
			command.RunE = func(command *cobra.Command, _ []string) error { return command.Help() }
			command.Args = func(_ *cobra.Command, args []string) error {
				if len(args) > 0 {
					return usage("there is no completion for %q; the shells are bash, zsh, fish and powershell", args[0])
				}
				return nil
			}
		}
	}
}
