// Package market holds what is known of the world now: curves, assets, dividends and fixings.
// All times are in years from now.
package market

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// Market is the state of the world now.
type Market struct {
	Calendar calendar.Calendar
	Rate     Curve
	Assets   []Asset
	OwnFile  bool // it came from a file of its own, which other trades may share
}

// Discount is the value at one time of a unit of cash at another.
func (m *Market) Discount(from, to float64) float64 { return math.Exp(-m.Rate.Accrued(from, to)) }

// RateOf is the curve of the currency in which an asset is quoted.
func (m *Market) RateOf(asset *Asset) Curve {
	for i := 0; i < len(m.Assets) && asset.Currency != ""; i++ {
		if m.Assets[i].Name == asset.Currency {
			return m.Assets[i].Yield
		}
	}
	return m.Rate
}

// Asset is one underlying.
type Asset struct {
	Name      string
	Pos       source.Pos
	Spot      float64
	SpotPos   source.Pos
	Yield     Curve
	Currency  string     // the name of its exchange rate; empty for the pricing currency
	Dividends []Dividend // in the future, in order
	Surface   *Surface   // nil if it has none
	Fixings   map[calendar.Day]float64
	FixingPos source.Pos
	// BadFixings holds the fault of each day whose cell in a file cannot be read. It matters only to a trade that
	// reads that day.
	BadFixings map[calendar.Day]error
}

// Dividend is a cash amount on a date.
type Dividend struct{ Time, Amount float64 }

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
