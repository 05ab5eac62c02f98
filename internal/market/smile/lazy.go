package smile

import (
	"sync"
	"sync/atomic"

	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/result"
)

// Lazy is a smile that is fitted when it is first needed, since not every process needs one.
type Lazy struct {
	inputs       Inputs
	unread       []market.DroppedQuote
	fitted       func() *Smile
	read, solved atomic.Bool
}

// NewLazy calls fit at most once. The unread quotes are those that reading the surface dropped.
func NewLazy(in Inputs, unread []market.DroppedQuote, fit func() *Smile) *Lazy {
	return &Lazy{inputs: in, unread: unread, fitted: sync.OnceValue(fit)}
}

// Inputs needs no fit.
func (l *Lazy) Inputs() Inputs {
	l.read.Store(true)
	return l.inputs
}

// Fitted makes the fit, if that has not been done.
func (l *Lazy) Fitted() *Smile {
	l.read.Store(true)
	l.solved.Store(true)
	return l.fitted()
}

// Calibration sets the fitted vols beside the quotes.
func (l *Lazy) Calibration() result.Calibration { return l.Fitted().Calibration(l.unread) }

// WasRead reports whether anything has been asked of the smile.
func (l *Lazy) WasRead() bool { return l.read.Load() }

// WasFitted reports whether anything has been asked that needs the fit.
func (l *Lazy) WasFitted() bool { return l.solved.Load() }
