// Package cluster runs jobs on other machines. NATS JetStream does the queueing, acknowledgement and
// redelivery; a job can be done twice without harm, since its random numbers depend only on its place in the run.
package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/mcdsl/mcdsl/internal/input/source"
)

// Connection says how to reach a NATS server. Files left empty come from the environment, under the names
// that the nats command uses.
type Connection struct {
	URL                         string
	Credentials                 string
	Authority, Certificate, Key string
}

// Failure is a fault of the cluster, rather than of a spec.
type Failure struct{ message string }

func (f *Failure) Error() string { return f.message }

func failf(format string, args ...any) error { return &Failure{Redact(fmt.Sprintf(format, args...))} }

// Redact hides the user, password or token of any URL in a text.
func Redact(text string) string {
	return regexp.MustCompile(`([a-z]+://)?[^\s"]+@`).ReplaceAllString(text, "$1***@")
}

const (
	jobStream, jobSubject       = "MCDSL_JOBS", "mcdsl.jobs."
	resultStream, resultSubject = "MCDSL_RESULTS", "mcdsl.results."
	aliveSubject                = "mcdsl.alive."
	blobBucket                  = "MCDSL_BLOBS"
	workerConsumer              = "workers"

	// A worker reports on its job every heartbeat. After ackWait without a report, the job goes to another.
	heartbeat = time.Second
	ackWait   = 6 * time.Second
	// keepFor is how long the server holds what nobody collects.
	keepFor     = time.Hour
	callTimeout = 5 * time.Second
)

// link is a connection to a server that has what a cluster needs.
type link struct {
	conn *nats.Conn
	js   jetstream.JetStream
}

func (c Connection) connect(ctx context.Context, notice func(string)) (*link, error) {
	options := []nats.Option{
		nats.Name("mcdsl"), nats.MaxReconnects(-1), nats.ReconnectWait(250 * time.Millisecond), nats.PingInterval(10 * time.Second),
		nats.DisconnectErrHandler(func(conn *nats.Conn, _ error) {
			if !conn.IsClosed() {
				notice("the connection to the cluster was lost; trying again")
			}
		}),
		nats.ReconnectHandler(func(*nats.Conn) { notice("connected to the cluster again") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { notice(Redact(err.Error())) }),
	}
	if file := cmp.Or(c.Credentials, os.Getenv("NATS_CREDS")); file != "" {
		options = append(options, nats.UserCredentials(file))
	}
	if file := cmp.Or(c.Authority, os.Getenv("NATS_CA")); file != "" {
		options = append(options, nats.RootCAs(file))
	}
	if certificate, key := cmp.Or(c.Certificate, os.Getenv("NATS_CERT")), cmp.Or(c.Key, os.Getenv("NATS_KEY")); certificate+key != "" {
		options = append(options, nats.ClientCert(certificate, key))
	}
	// A URL that does not parse is never shown: there is no telling which part of it is the password.
	malformed := source.Fault("write nats://HOST:PORT, and percent-encode any password", "the cluster's URL is not valid")
	for server := range strings.SplitSeq(c.URL, ",") {
		if _, rest, hasScheme := strings.Cut(server, "://"); hasScheme {
			server = rest
		}
		if parsed, err := url.Parse("nats://" + strings.TrimSpace(server)); err != nil || parsed.Hostname() == "" || strings.Contains(parsed.Path+parsed.RawQuery+parsed.Fragment, "@") {
			return nil, malformed
		}
	}
	conn, err := nats.Connect(c.URL, options...)
	if _, bad := errors.AsType[*url.Error](err); bad {
		return nil, malformed
	} else if err != nil {
		return nil, failf("cannot connect to %s: %v", c.URL, err)
	}
	l := &link{conn: conn}
	if l.js, err = jetstream.New(conn, jetstream.WithDefaultTimeout(callTimeout)); err == nil {
		err = l.provision(ctx)
	}
	if err != nil {
		conn.Close()
		return nil, failf("cannot use JetStream on %s, whose server must run with -js: %v", c.URL, err)
	}
	return l, nil
}

// provision creates what is missing, and leaves alone what an operator has tuned, such as replicas.
func (l *link) provision(ctx context.Context) error {
	for name, subject := range map[string]string{jobStream: jobSubject, resultStream: resultSubject} {
		_, err := l.js.Stream(ctx, name)
		if errors.Is(err, jetstream.ErrStreamNotFound) {
			_, err = l.js.CreateStream(ctx, jetstream.StreamConfig{Name: name, Subjects: []string{subject + "*"}, Retention: jetstream.WorkQueuePolicy, MaxAge: keepFor})
		}
		if err != nil && !errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
			return err
		}
	}
	_, err := l.js.ObjectStore(ctx, blobBucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		_, err = l.js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: blobBucket, TTL: 2 * keepFor})
	}
	if errors.Is(err, jetstream.ErrBucketExists) {
		return nil
	}
	return err
}

// consumer finds or creates a durable pull consumer.
func (l *link) consumer(ctx context.Context, stream string, config jetstream.ConsumerConfig) (jetstream.Consumer, error) {
	consumer, err := l.js.Consumer(ctx, stream, config.Durable)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		config.AckPolicy, config.AckWait, config.MaxAckPending = jetstream.AckExplicitPolicy, ackWait, -1
		return l.js.CreateOrUpdateConsumer(ctx, stream, config)
	}
	return consumer, err
}

// persist repeats a call until it works. It waits out a lost connection however long that takes, but gives
// up on a server that is there and keeps refusing.
func (l *link) persist(ctx context.Context, call func() error) error {
	const patience = 30 * time.Second
	for since := time.Now(); ; {
		err := call()
		switch {
		case err == nil:
			return nil
		case l.conn.IsClosed():
			return failf("the server closed the connection: %v", cmp.Or(l.conn.LastError(), err))
		case !l.conn.IsConnected():
			since = time.Now()
		case time.Since(since) > patience:
			return failf("the cluster's server keeps failing: %v", err)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(250 * time.Millisecond):
			_ = l.provision(ctx) // a server may come back empty; if this fails, so does the next call
		}
	}
}

// receive hands a consumer's messages to handle, one at a time, until the context ends.
func (l *link) receive(ctx context.Context, stream string, config jetstream.ConsumerConfig, handle func(jetstream.Msg)) error {
	var consumer jetstream.Consumer
	for ctx.Err() == nil {
		err := l.persist(ctx, func() (err error) {
			if consumer == nil {
				if consumer, err = l.consumer(ctx, stream, config); err != nil {
					return err
				}
			}
			poll, cancel := context.WithTimeout(ctx, 2*time.Second)
			defer cancel()
			message, err := consumer.Next(jetstream.FetchContext(poll))
			if err == nil {
				handle(message)
				return nil
			}
			consumer = nil // silence may mean that it is gone
			if errors.Is(err, nats.ErrTimeout) || poll.Err() != nil {
				return nil
			}
			return err
		})
		if err != nil && ctx.Err() == nil {
			return err
		}
	}
	return nil
}
