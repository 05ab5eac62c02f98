package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/result"
)

// comparisonTables are the estimators, the cross-checks, and the reducers that do not apply.
func comparisonTables(c *result.Comparison) []table {
	checks := table{Title: "Cross-checks", Header: []string{"cross-check", "price", "kind"}}
	for _, check := range c.CrossChecks {
		kind := "exact"
		if check.Approximate {
			kind = "approximation"
		}
		checks.add(check.Name, rounded(check.Price, crossCheckResolution*math.Abs(check.Price)), kind)
	}
	refused := table{Title: "Not applicable"}
	for _, r := range c.Refused {
		refused.add(r.Reducer+" does not apply:", r.Reason)
	}
	return []table{estimatorsTable(c.Estimators), checks, refused}
}

func estimatorsTable(estimators []result.Estimator) table {
	header := []string{"reducers", "price", "error", "time", "variance ratio", "gain"}
	t := table{
		Title:  "Estimators",
		Header: header,
		Note:   "The variance ratio is per path, and the gain per unit of time; both are against none.",
	}
	for _, e := range estimators {
		cells := []string{methodOf(e), rounded(e.Price, e.StdErr), errorText(e.StdErr), duration(e.Seconds)}
		switch {
		case e.Exact:
			cells = append(cells, "exact", "exact")
		case e.VarianceRatio == 0:
			cells = append(cells, "-", "-")
		default:
			cells = append(cells, ratio(e.VarianceRatio), ratio(e.Gain))
		}
		if r := e.Repeats; r != nil {
			t.Header = slices.Concat(header, []string{"claimed", fmt.Sprintf("spread of %d", len(r.Prices))})
			cells = append(cells, errorText(r.Claimed), errorText(r.Spread))
		}
		t.add(cells...)
	}
	return t
}

func methodOf(e result.Estimator) string {
	if e.Auto {
		return "auto: " + e.Method
	}
	return e.Method
}

// Comparison is a comparison as text.
func Comparison(c *result.Comparison, own *result.Result, quote *float64) string {
	text := paragraphs(c.Name, comparisonTables(c)...)
	if quote != nil {
		text += "\nquote  " + quoteDistance(own, *quote) + "\n"
	}
	return text
}

// Models is a comparison of models as text.
func Models(c *result.ModelComparison) string {
	t := table{Header: []string{"model", "price", "error", "bias", "misses quotes by", "time"}}
	noise := 0.0
	for _, m := range c.Models {
		name := m.Model
		if m.Mixing != nil {
			name += fmt.Sprintf(", mixing %g", *m.Mixing)
		}
		t.add(name, rounded(m.Price, m.StdErr), errorText(m.StdErr), errorText(m.Bias), points(m.RMSError), duration(m.Seconds))
		if m.Reprices {
			noise = max(noise, m.CI95[1]-m.Price)
		}
	}
	t.Note = fmt.Sprintf("Misses are in vol points rms. The models that reprice the surface span %s, and each is sure to %s.",
		rounded(c.Spread, noise), errorText(noise))
	var refused table
	for _, r := range c.Refused {
		refused.add(r.Model+" does not apply:", r.Reason)
	}
	return paragraphs(c.Name, t, refused)
}
