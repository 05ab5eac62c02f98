package explain

import (
	"maps"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/products"
)

// addMoves tells each date from which days the roll moved it, and why. Of several dates on one day, as in an American
// grid, the roll gave the one that is nearest to the day itself.
func addMoves(dates []products.Date, t *terms.Terms) {
	days, product := t.Market.Calendar, &t.Product
	nearest := map[calendar.Day]*products.Date{}
	for i, date := range dates {
		day := days.Day(date.Time)
		other := nearest[day]
		if other == nil || math.Abs(date.Time-days.Years(day)) <= math.Abs(other.Time-days.Years(day)) {
			nearest[day] = &dates[i]
		}
	}
	for _, from := range slices.Sorted(maps.Keys(product.Moves)) {
		to := product.Moves[from]
		if date := nearest[to]; date != nil {
			date.Moved = append(date.Moved, products.Move{From: from.String(), Reason: days.WhyMoved(from, to, product.Roll)})
		}
	}
}
