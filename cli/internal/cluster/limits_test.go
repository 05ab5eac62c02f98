package cluster

import (
	"context"
	"errors"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
)

func TestWhatIsLargerThanAMessageTravelsInChunksThatFit(t *testing.T) {
	t.Parallel()
	for _, maxPayload := range []string{"1MB", "64KB", "2KB"} {
		t.Run(maxPayload, func(t *testing.T) {
			s := newSiteWith(t, jetStream+"max_payload: "+maxPayload)
			s.worker(mcdsl.NewRegistry())
			size := int(s.observer().conn.MaxPayload())
			s.requireBothWays(s.bulkySpec(2 * size))
		})
	}
}

func TestAnAccountMayRequireLimitsOnItsStreams(t *testing.T) {
	t.Parallel()
	for _, limits := range []string{
		"max_consumers: 10", "max_file: 128MB", "max_file: 10MB, max_ack_pending: 100", "disk_max_stream_bytes: 3MB",
	} {
		t.Run(limits, func(t *testing.T) {
			s := newAccountSite(t, "max_bytes_required: true, "+limits)
			s.worker(mcdsl.NewRegistry())
			s.requireBothWays(s.bulkySpec(600 << 10))
		})
	}
}

func TestARunMayBeLargerThanItsStorage(t *testing.T) {
	s := newAccountSite(t, "max_bytes_required: true, max_file: 256KB")
	s.worker(mcdsl.NewRegistry())
	// All of these setups together would not fit, and nor would all of the last run's jobs.
	c := s.client(mcdsl.NewRegistry())
	for _, name := range []string{longName, longName, longName, longName, longName, longName[:inlineSetup/2]} {
		spec := s.plainSpec(name)
		s.requireLocalBits(spec, <-spread(t.Context(), c, spec, engine.Options{}))
	}
}

func TestAClientThatCannotStartNamesTheCause(t *testing.T) {
	t.Parallel()
	const user = "no_auth_user: desk\n"
	for want, start := range map[string]func(*testing.T) *site{
		"must run with -js": func(t *testing.T) *site { return newSiteWith(t, "") },
		"not enabled for this user's account": func(t *testing.T) *site {
			return newSiteWith(t, jetStream+user+"accounts {A {jetstream: enabled}, B {users: [{user: desk, password: desk}]}}")
		},
		"max_streams":     func(t *testing.T) *site { return newAccountSite(t, "max_streams: 2") },
		"storage is full": func(t *testing.T) *site { return newAccountSite(t, "max_bytes_required: true, max_file: 1KB") },
		`Subscription to "_INBOX.`: func(t *testing.T) *site {
			return newSiteWith(t, jetStream+user+
				`authorization {users: [{user: desk, password: desk, permissions: {subscribe: "mcdsl.>"}}]}`)
		},
	} {
		t.Run(want, func(t *testing.T) {
			s := start(t)
			if want == "storage is full" {
				s.connection.patience = shortPatience
			}
			s.requireFailure(s.dialError(), want)
		})
	}
}

func TestFullStorageIsNotTakenForAMissingWorker(t *testing.T) {
	t.Parallel()
	for name, start := range map[string]func(*testing.T) *site{
		"server": func(t *testing.T) *site {
			return newSiteWith(t, `jetstream {store_dir: "STORE", max_file_store: 256KB}`)
		},
		"account": func(t *testing.T) *site { return newAccountSite(t, "max_file: 256KB") },
		"stream":  func(t *testing.T) *site { return newAccountSite(t, "max_file: 256KB, max_bytes_required: true") },
	} {
		t.Run(name, func(t *testing.T) {
			s := start(t)
			s.worker(mcdsl.NewRegistry())
			s.connection.patience = 2 * suspiciousSilence
			s.requireFailure((<-s.start(s.bulkySpec(1 << 20))).err, "storage is full")
			if s.heard("waiting for a worker") {
				t.Error("the client blamed the workers")
			}
		})
	}
}

func TestAWorkerThatCannotStoreItsReplySaysSo(t *testing.T) {
	s := newSite(t)
	l := s.observer()
	config := s.stream(l, resultStream).CachedInfo().Config
	config.MaxMsgs = 1
	s.do(l, func(ctx context.Context) error {
		_, err := l.js.UpdateStream(ctx, config)
		return err
	})
	if _, err := l.send(t.Context(), resultSubject+"other", nats.Header{}, parcel{}); err != nil {
		t.Fatal(err)
	}
	s.serve(mcdsl.NewRegistry(), Connection{URL: s.connection.URL, patience: shortPatience})
	s.requireFailure((<-s.start(s.plainSpec())).err, "could not do a job: the cluster's storage is full")
}

func TestAnInterruptionIsNoFailureOfTheCluster(t *testing.T) {
	s := newAccountSite(t, "max_bytes_required: true, max_file: 1KB")
	ctx, interrupt := context.WithCancel(t.Context())
	_, err := Dial(ctx, s.connection, mcdsl.NewRegistry(), func(string) { interrupt() })
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
