package report

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/mcdsl/mcdsl/result"
)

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

// pasteable is a process with its fitted parameters, as a spec would give it. It is empty if none was fitted.
func pasteable(fit *result.Fit) string {
	byOption := map[string][]string{}
	for _, asset := range slices.Sorted(maps.Keys(fit.Calibration)) {
		for option, value := range fit.Calibration[asset].Parameters {
			text := fmt.Sprintf("%.6g", value)
			if len(fit.Calibration) > 1 {
				text = strconv.Quote(asset) + ": " + text
			}
			byOption[option] = append(byOption[option], text)
		}
	}
	if len(byOption) == 0 {
		return ""
	}
	text := "To keep these parameters, add them to process:\n"
	for _, option := range slices.Sorted(maps.Keys(byOption)) {
		values := strings.Join(byOption[option], ", ")
		if len(fit.Calibration) > 1 {
			values = "{" + values + "}"
		}
		text += fmt.Sprintf("  %s: %s\n", option, values)
	}
	return text
}
