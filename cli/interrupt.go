package cli

import (
	"context"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"github.com/spf13/cobra"
)

// listenForSignals calls interrupt on the first Ctrl-C or SIGTERM.
//
// Listening starts threads, which takes as long as pricing a small spec. So a run that has nothing to
// tidy up listens only if it lasts, and until then a signal ends it as it would during start-up.
func listenForSignals(command *cobra.Command, interrupt func()) {
	listen := func() {
		signalled, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		context.AfterFunc(signalled, func() {
			stop() // so that a second Ctrl-C ends the process at once
			interrupt()
		})
	}
	if command.Name() == "run" && !slices.ContainsFunc([]string{"trades", "cluster", "report"}, command.Flags().Changed) {
		time.AfterFunc(50*time.Millisecond, listen)
	} else {
		listen()
	}
}
