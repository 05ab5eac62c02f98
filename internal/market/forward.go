package market

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// Forward is the asset's forward price for a time, net of the cash dividends up to and on that date. The rate is that
// of the currency in which the asset is quoted.
func (a Asset) Forward(rate Curve, t float64) float64 {
	growth := func(from float64) float64 { return math.Exp(rate.Accrued(from, t) - a.Yield.Accrued(from, t)) }
	forward := a.Spot * growth(0)
	for _, dividend := range a.Dividends {
		if calendar.CompareTimes(dividend.Time, t) <= 0 {
			forward -= dividend.Amount * growth(dividend.Time)
		}
	}
	return forward
}

// HasSurface reports whether the asset has quoted vols.
func (a Asset) HasSurface() bool { return a.Surface != nil }
