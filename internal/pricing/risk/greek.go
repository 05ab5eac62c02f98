// Package risk finds a price's derivatives: its Greeks, which move whole curves, and its risk to each number of its spec.
//
// A [Plan] lists the inputs, and screens them for those that can move smoothly. One reverse sweep of the estimator then
// gives all first derivatives (package adjoint). The few inputs that it cannot follow, and most gammas, come from finite
// differences on the same draws. Whatever rests on a kernel or a finite move is measured at two widths, to size its bias.
package risk

import (
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/result"
)

// Kind is a sort of Greek.
type Kind int

// The kinds, in the order in which they are shown.
const (
	Delta Kind = iota
	Gamma
	Vega
	Rho
	Theta
	Correlation
	// ByPath is no Greek, but the derivative by the number at a path of the spec.
	ByPath
)

func (k Kind) String() string {
	return [...]string{"delta", "gamma", "vega", "rho", "theta", "correlation", "the risk to"}[k]
}

// Greek identifies one of a result's Greeks.
type Greek struct {
	Kind Kind
	// Key is its key among those of its kind. Rho and theta have none.
	Key string
}

// String names the Greek for a reader, as in "delta S" or "rho".
func (g Greek) String() string { return strings.TrimSpace(g.Kind.String() + " " + g.Key) }

// greekOf is the first derivative by an input.
func greekOf(input market.Input) Greek {
	kind := Vega
	switch input.Kind {
	case market.Spot:
		kind = Delta
	case market.Rate:
		kind = Rho
	case market.Time:
		kind = Theta
	case market.Correlation:
		kind = Correlation
	}
	return Greek{kind, input.Label()}
}

// Family is shared by the derivatives that are in one unit and add up to a whole: a surface's, or a curve's.
func (g Greek) Family() Greek {
	for _, curve := range []string{".surface.", ".rate.", ".yield.", ".dividends.", ".vol.", ".correlation."} {
		if before, _, found := strings.Cut(g.Key, curve); found && g.Kind == ByPath {
			return Greek{ByPath, before + curve}
		}
	}
	return g
}

// Put stores an estimate as this Greek.
func (g Greek) Put(greeks *result.Greeks, estimate result.Estimate) {
	put := func(byKey *map[string]result.Estimate) {
		if *byKey == nil {
			*byKey = map[string]result.Estimate{}
		}
		(*byKey)[g.Key] = estimate
	}
	switch g.Kind {
	case Delta:
		put(&greeks.Delta)
	case Gamma:
		put(&greeks.Gamma)
	case Vega:
		put(&greeks.Vega)
	case Rho:
		greeks.Rho = estimate
	case Theta:
		greeks.Theta = estimate
	case Correlation:
		put(&greeks.Correlation)
	case ByPath: // It has no place among the Greeks.
	}
}

// Each yields a result's Greeks by kind, and then by key.
func Each(greeks *result.Greeks) iter.Seq2[Greek, result.Estimate] {
	byKind := [...]map[string]result.Estimate{
		Delta: greeks.Delta, Gamma: greeks.Gamma, Vega: greeks.Vega,
		Rho: {"": greeks.Rho}, Theta: {"": greeks.Theta}, Correlation: greeks.Correlation,
	}
	return func(yield func(Greek, result.Estimate) bool) {
		for kind, byKey := range byKind {
			for _, key := range slices.Sorted(maps.Keys(byKey)) {
				if !yield(Greek{Kind(kind), key}, byKey[key]) {
					return
				}
			}
		}
	}
}
