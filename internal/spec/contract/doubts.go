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
	days, assets := t.Market.Calendar, t.Market.Assets
	if last := c.Dates[len(c.Dates)-1]; calendar.CompareTimes(last.Time, 0) < 0 {
		warn("the trade ended on %s, so its value is only what is still to settle", days.Label(last.Time))
	}
	for _, f := range c.Fixings {
		if f.Price <= 0 && assets[f.Asset].Spot > 0 {
			warn("the fixing of %s on %s is %g", assets[f.Asset].Name, days.Label(f.Time), f.Price)
			break
		}
	}
	readsPast := len(c.Fixings) > 0 && calendar.CompareTimes(c.Fixings[0].Time, 0) < 0
	// A market in a file of its own also serves new trades, so its fixings suggest nothing.
	mayLackStart := !readsPast && !t.Market.OwnFile && t.Root.Field("product").Field("start") == nil
	for _, index := range c.Assets {
		asset := &assets[index]
		var hasPast, hasFuture bool
		for day := range asset.Fixings {
			hasPast = hasPast || day < days.Today
			hasFuture = hasFuture || day > days.Today
		}
		if hasFuture {
			warn("the fixings of %s after market.date are not used", asset.Name)
		}
		if hasPast && mayLackStart {
			warn("no past fixing of %s is read; if the trade began earlier, give product.start", asset.Name)
		}
	}
	return warnings
}

// lapsedRights warns of each right to set state whose dates are all past, if the spec does not say what became of it.
func lapsedRights(t *terms.Terms) (warnings []string) {
	for _, right := range t.Product.Rights {
		if !right.CarriesOn || right.Used != nil || right.Dates == nil || len(right.Dates.Times) == 0 {
			continue
		}
		if last := slices.Max(right.Dates.Times); calendar.CompareTimes(last, 0) < 0 {
			warnings = append(warnings, "the right that lapsed on "+t.Market.Calendar.Label(last)+
				" is taken to have gone unused; list its dates of use in used, or write used: []")
		}
	}
	return warnings
}
