package terms

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// Window is all times from one to another, both included.
type Window struct{ From, To float64 }

// Life is the window that the word continuous stands for.
func (p *Product) Life() Window { return Window{From: p.Start, To: p.Maturity} }

// IsContinuous reports whether the event happens at the instant of a hit, and not on dates.
func (e *Event) IsContinuous() bool { return e.Dates.Window != nil }

// IsExtreme reports whether the reading is a Low or a High.
func (r Reading) IsExtreme() bool { return r == Low || r == High }

// IsIntegral reports whether the reading adds up a price, or its logarithm, over time.
func (r Reading) IsIntegral() bool { return r == Integral || r == LogIntegral }

// SpansTime reports whether the reading needs the path between two dates, and not just at one.
func (r Reading) SpansTime() bool { return r != Price && r != Offered && r != Decided }

// Further is whichever of two prices is the more extreme, for a Low or a High.
func (r Reading) Further(a, b graph.Ref) graph.Ref {
	if r == Low {
		return graph.Min(a, b)
	}
	return graph.Max(a, b)
}

// Extend joins an extreme's or an integral's values over two stretches of time.
func (r Reading) Extend(a, b graph.Ref) graph.Ref {
	if r.IsIntegral() {
		return graph.Exact(kernel.Add, a, b)
	}
	return r.Further(a, b)
}

// Barrier is a comparison of an asset's price with a level.
type Barrier struct {
	Asset int     // in the market
	Side  Reading // Low for a price that falls to the level, and High for one that rises to it
	Level graph.Ref
	// Strict is set if a price that stands just on the level has not reached it.
	Strict bool
}

// ReachedBy is the flag that a price is at the level or beyond.
func (b Barrier) ReachedBy(price graph.Ref) graph.Ref {
	op := kernel.LessEqual
	if b.Strict {
		op = kernel.Less
	}
	if b.Side == Low {
		return graph.Exact(op, price, b.Level)
	}
	return graph.Exact(op, b.Level, price)
}

// Passage is the search for the first instant, between two dates, at which a barrier is reached. Its values are nodes
// of the contract, so an observation of it depends on earlier observations.
type Passage struct {
	Barrier Barrier
	// Resumed is set where an earlier hit between the same dates may have moved the level. The search then begins at
	// the time of that hit, After, when the barrier's asset stood at Price.
	Resumed      bool
	After, Price graph.Ref
	// Ends is set for an extreme or an integral that runs up to the hit.
	Ends bool
}

// Operands lists the passage's nodes.
func (p *Passage) Operands() []graph.Ref { return []graph.Ref{p.Barrier.Level, p.After, p.Price} }

// Hit says that what a date does happens at some instant up to it, which differs from path to path.
type Hit struct {
	// From is the earliest such instant.
	From float64
	When *Expr
	// PaidAt is when the cash moves. The date's CashTime is the latest that this can be.
	PaidAt graph.Ref
}

// Instant is the market at the instant of a hit, which lies at the moment of its place or after it.
type Instant struct {
	Time    graph.Ref
	Price   func(asset int) graph.Ref
	Offered func(name string) graph.Ref
	// Monitored is an asset's extreme or integral from the place's moment up to the instant.
	Monitored func(asset int, reading Reading) graph.Ref
	// State is as it was at the place's moment, before any hit since.
	State []graph.Ref
	// Reads is told of each schedule that is read, since what it gives changes on its dates, or at a window's ends.
	Reads func(*Schedule)
}

// OnDate is the place at its moment itself, even if it stands for a later instant.
func (p Place) OnDate() Place {
	if p.Instant != nil {
		p.State = p.Instant.State
		p.Instant = nil
	}
	return p
}
