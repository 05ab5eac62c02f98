package cluster

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"os"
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

	// patience replaces defaultPatience, unless it is 0.
	patience time.Duration
}

const (
	reconnectWait = 250 * time.Millisecond
	// pingInterval sets how soon a machine that has vanished is noticed, which takes three of them.
	pingInterval = 5 * time.Second
)

// connect returns a link to a server that has the streams. Notice hears of troubles that may yet pass.
func (c Connection) connect(ctx context.Context, notice func(string)) (*link, error) {
	if !isValidURL(c.URL) {
		return nil, malformedURL()
	}
	l := &link{notice: notice, patience: cmp.Or(c.patience, defaultPatience)}
	l.alive, l.end = context.WithCancelCause(context.Background())
	var err error
	l.conn, err = nats.Connect(c.URL, append(l.options(), c.securityOptions()...)...)
	if _, bad := errors.AsType[*url.Error](err); bad {
		return nil, malformedURL()
	}
	if err != nil {
		return nil, failf("cannot connect to %s: %v", c.URL, err)
	}
	l.js, err = jetstream.New(l.conn, jetstream.WithDefaultTimeout(callTimeout))
	if err == nil {
		err = l.persist(ctx, l.provision)
	}
	if err != nil {
		l.conn.Close()
		return nil, failureOf("cannot use the cluster at "+c.URL, err)
	}
	return l, nil
}

// options have the connection come back by itself, and report to the link.
func (l *link) options() []nats.Option {
	return []nats.Option{
		nats.Name("mcdsl"),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(reconnectWait),
		nats.PingInterval(pingInterval),
		nats.DisconnectErrHandler(func(conn *nats.Conn, _ error) {
			if !conn.IsClosed() {
				l.notice("the connection to the cluster was lost; trying again")
			}
		}),
		nats.ReconnectHandler(func(*nats.Conn) { l.notice("connected to the cluster again") }),
		nats.ClosedHandler(func(conn *nats.Conn) {
			l.end(failf("the server closed the connection: %v", cmp.Or(conn.LastError(), nats.ErrConnectionClosed)))
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			// The server tells of a refusal only here. The call that it refused would just wait for an answer.
			if errors.Is(err, nats.ErrPermissionViolation) || errors.Is(err, nats.ErrMaxSubscriptionsExceeded) {
				l.end(failf("%s", diagnose(err).reason))
			} else {
				l.noticeOnce(Redact(err.Error()))
			}
		}),
	}
}

func (c Connection) securityOptions() (options []nats.Option) {
	if file := cmp.Or(c.Credentials, os.Getenv("NATS_CREDS")); file != "" {
		options = append(options, nats.UserCredentials(file))
	}
	if file := cmp.Or(c.Authority, os.Getenv("NATS_CA")); file != "" {
		options = append(options, nats.RootCAs(file))
	}
	certificate := cmp.Or(c.Certificate, os.Getenv("NATS_CERT"))
	key := cmp.Or(c.Key, os.Getenv("NATS_KEY"))
	if certificate != "" || key != "" {
		options = append(options, nats.ClientCert(certificate, key))
	}
	return options
}

// isValidURL checks each of a list of servers. An @ after the host comes from a password with a / or ? or # in it.
func isValidURL(list string) bool {
	for server := range strings.SplitSeq(list, ",") {
		if _, rest, hasScheme := strings.Cut(server, "://"); hasScheme {
			server = rest
		}
		parsed, err := url.Parse("nats://" + strings.TrimSpace(server))
		if err != nil || parsed.Hostname() == "" || strings.Contains(parsed.Path+parsed.RawQuery+parsed.Fragment, "@") {
			return false
		}
	}
	return true
}

// malformedURL does not show the URL, since there is no telling which part of it is the password.
func malformedURL() error {
	return source.Fault("write nats://HOST:PORT, and percent-encode any password", "the cluster's URL is not valid")
}
