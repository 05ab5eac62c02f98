package cli

import (
	"github.com/spf13/cobra"

	"github.com/mcdsl/mcdsl/cli/internal/cluster"
)

// connectionFlags adds --cluster, whose help is purpose, and the flags that go with it.
func connectionFlags(command *cobra.Command, purpose string) *cluster.Connection {
	c := new(cluster.Connection)
	flags := command.Flags()
	flags.StringVar(&c.URL, "cluster", "", purpose)
	flags.StringVar(&c.Credentials, "creds", "", "NATS credentials `FILE` (default $NATS_CREDS)")
	flags.StringVar(&c.Authority, "tlsca", "",
		"certificate `FILE` of the authority that signed the server's (default $NATS_CA)")
	flags.StringVar(&c.Certificate, "tlscert", "", "client certificate `FILE` (default $NATS_CERT)")
	flags.StringVar(&c.Key, "tlskey", "", "client private key `FILE` (default $NATS_KEY)")
	return c
}

func (a *app) workerCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "worker --cluster URL",
		Short:   "Serve the runs of a cluster until interrupted",
		Example: "  nats-server -js &\n  mcdsl worker --cluster nats://localhost:4222 --threads 8",
		Args:    cobra.NoArgs,
	}
	connection := connectionFlags(command, "serve the NATS server at `URL`")
	var threads int
	addThreads(command, &threads)
	command.RunE = func(command *cobra.Command, _ []string) error {
		if connection.URL == "" {
			return usage("a worker needs --cluster URL")
		}
		if err := checkThreads(threads); err != nil {
			return err
		}
		worker := cluster.Worker{Registry: a.registry, Threads: threads, Log: func(text string) { a.say("%s", text) }}
		return worker.Serve(command.Context(), *connection)
	}
	return command
}
