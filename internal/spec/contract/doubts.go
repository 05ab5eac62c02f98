package contract

import (
	"fmt"
	"slices"

	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// doubts lists what is valid in a trade's past, but is more often a slip.
func doubts(t *terms.Terms, c *terms.Contract) (warnings []string) {
	warn := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	days := t.Market.Calendar
	if last := c.Dates[len(c.Dates)-1]; calendar.CompareTimes(last.Time, 0) < 0 {
		warn("the trade ended on %s, so its value is only what is still to settle", days.Label(last.Time))
	}
	if i := slices.IndexFunc(c.Fixings, func(f terms.Fixing) bool { return f.Price <= 0 && t.Market.Assets[f.Asset].Spot > 0 }); i >= 0 {
		f := c.Fixings[i]
		warn("the fixing of %s on %s is %g", t.Market.Assets[f.Asset].Name, days.Label(f.Time), f.Price)
	}
	for _, index := range c.Assets {
		asset, past, future := t.Market.Assets[index], false, false
		for day := range asset.Fixings {
			past, future = past || day < days.Today, future || day > days.Today
		}
		if future {
			warn("the fixings of %s after market.date are not used", asset.Name)
		}
		// A market in a file of its own also serves new trades.
		readsPast := len(c.Fixings) > 0 && calendar.CompareTimes(c.Fixings[0].Time, 0) < 0
		if past && !readsPast && !t.Market.OwnFile && t.Root.Field("product").Field("start") == nil {
			warn("no past fixing of %s is read; if the trade began earlier, give product.start", asset.Name)
		}
	}
	return warnings
}
