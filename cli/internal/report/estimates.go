package report

import (
	"maps"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/pricing/risk"
	"github.com/mcdsl/mcdsl/result"
)

// namedEstimate is one of the numbers that a result has beside its price.
type namedEstimate struct {
	name string
	result.Estimate
}

// cells is a row of a table. The value is shown as if its error were at least a share of it.
func (e namedEstimate) cells(resolution float64) []string {
	return []string{e.name, rounded(e.Value, max(e.StdErr, resolution*math.Abs(e.Value))), errorText(e.StdErr)}
}

func namedOutputs(outputs map[string]result.Estimate) (named []namedEstimate) {
	for _, name := range slices.Sorted(maps.Keys(outputs)) {
		named = append(named, namedEstimate{name, outputs[name]})
	}
	return named
}

func namedGreeks(greeks *result.Greeks) (named []namedEstimate) {
	if greeks == nil {
		return nil
	}
	for greek, estimate := range risk.Each(greeks) {
		named = append(named, namedEstimate{greek.String(), estimate})
	}
	return named
}

// namedRisks leaves out the Greeks among some derivatives.
func namedRisks(derivatives []risk.Derivative) (named []namedEstimate) {
	for _, d := range derivatives {
		if d.Greek.Kind == risk.ByPath {
			named = append(named, namedEstimate{d.Greek.Key, d.Estimate})
		}
	}
	return named
}
