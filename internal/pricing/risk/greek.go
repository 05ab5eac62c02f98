// Package risk finds a price's derivatives with respect to its inputs.
package risk

import (
	"iter"
	"maps"
	"slices"
	"strings"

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
)

func (k Kind) String() string {
	return [...]string{"delta", "gamma", "vega", "rho", "theta", "correlation"}[k]
}

// Greek identifies one of a result's Greeks.
type Greek struct {
	Kind Kind
	// Key is its key among those of its kind. Rho and theta have none.
	Key string
}

// String names the Greek for a reader, as in "delta S" or "rho".
func (g Greek) String() string { return strings.TrimSpace(g.Kind.String() + " " + g.Key) }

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
