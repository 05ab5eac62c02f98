package cluster

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Failure is a fault of the cluster, rather than of a spec.
type Failure struct {
	message string
	// mayPass is set if JetStream only did not answer, which it might for another machine or a little later.
	mayPass bool
}

func (f *Failure) Error() string { return f.message }

func failf(format string, args ...any) error {
	return &Failure{message: Redact(fmt.Sprintf(format, args...))}
}

// failureOf says what could not be done, and why. An interruption stays what it is.
func failureOf(what string, err error) error {
	if errors.Is(err, context.Canceled) {
		return err
	}
	return failf("%s: %v", what, err)
}

// Redact hides the user, password or token of any URL in a text.
func Redact(text string) string {
	return regexp.MustCompile(`([a-z]+://)?[^\s"]+@`).ReplaceAllString(text, "$1***@")
}

// The codes of JetStream's errors that nats.go does not name, from server/errors.json in nats-server.
const (
	codeAccountFull      jetstream.ErrorCode = 10002
	codeNoPeers          jetstream.ErrorCode = 10005
	codeNoLeader         jetstream.ErrorCode = 10008
	codeServerFull       jetstream.ErrorCode = 10023
	codeTooManyStreams   jetstream.ErrorCode = 10027
	codeCannotReserve    jetstream.ErrorCode = 10047
	codeNotClustered     jetstream.ErrorCode = 10074
	codeStoreFailed      jetstream.ErrorCode = 10077
	codeMaxBytesRequired jetstream.ErrorCode = 10113
	codeStreamOffline    jetstream.ErrorCode = 10118
	codeConsumerOffline  jetstream.ErrorCode = 10119
	codeNoTier           jetstream.ErrorCode = 10120
	codeStreamTooLarge   jetstream.ErrorCode = 10122
)

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains(codes, refusal.ErrorCode)
}

func isAny(err error, targets ...error) bool {
	return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
}

// permissions is what a user must be allowed. The manual's server configuration grants just this.
const permissions = "to publish to mcdsl.>, _INBOX.>, $JS.API.>, $JS.ACK.>, $JS.FC.> and $O.MCDSL_BLOBS.>, " +
	"and to subscribe to mcdsl.> and _INBOX.>"

// diagnosis is what an error from NATS means to whoever runs the cluster.
type diagnosis struct {
	reason string
	// lasting is set where trying again cannot help.
	lasting bool
}

func diagnose(err error) diagnosis {
	said := strings.ReplaceAll(err.Error(), "nats: ", "")
	refusal, isRefusal := errors.AsType[*jetstream.APIError](err)
	if isRefusal {
		said = refusal.Description
	}
	lasting := func(reason string) diagnosis { return diagnosis{reason: reason, lasting: true} }
	switch {
	case errors.Is(err, nats.ErrPermissionViolation):
		return lasting("the server denies this user a subject (" + said + "); a user needs " + permissions)
	case errors.Is(err, nats.ErrMaxSubscriptionsExceeded):
		return lasting("the server allows too few subscriptions; raise max_subscriptions")
	case hasCode(err, jetstream.JSErrCodeJetStreamNotEnabled):
		return lasting("JetStream is off; the server must run with -js")
	case hasCode(err, jetstream.JSErrCodeJetStreamNotEnabledForAccount):
		return lasting("JetStream is not enabled for this user's account")
	case hasCode(err, codeTooManyStreams):
		return lasting("the account's max_streams leaves no room for the three streams that a cluster needs")
	case hasCode(err, jetstream.JSErrCodeMaximumConsumersLimit):
		return diagnosis{reason: "the account's max_consumers is reached; " +
			"each run needs one, as does each reader of a large set-up"}
	case isFull(err):
		return diagnosis{reason: "the cluster's storage is full (" + said + "); " +
			"free some, or raise the account's or the server's limit"}
	case isUnavailable(err):
		return diagnosis{reason: "JetStream does not answer (" + said + "); a node that holds its streams is down, " +
			"or too few nodes are up to elect a leader"}
	case isRefusal:
		return diagnosis{reason: "the server refuses: " + said, lasting: refusal.Code == http.StatusBadRequest}
	}
	return diagnosis{reason: "the server keeps failing: " + said}
}

func isFull(err error) bool {
	// A store also fails for other reasons, such as a server that is shutting down.
	pastStreamLimit := hasCode(err, codeStoreFailed) && strings.Contains(err.Error(), "maximum")
	return pastStreamLimit || hasCode(err, codeAccountFull, codeServerFull, codeCannotReserve, codeStreamTooLarge)
}

func isUnavailable(err error) bool {
	return hasCode(err, codeNoLeader, codeStreamOffline, codeConsumerOffline) ||
		isAny(err, context.DeadlineExceeded, nats.ErrTimeout, nats.ErrNoResponders, jetstream.ErrNoStreamResponse)
}
