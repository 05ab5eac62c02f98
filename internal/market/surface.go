package market

import "github.com/mcdsl/mcdsl/internal/input/source"

// Surface is an asset's quoted Black vols of European options, in whatever form they were given.
type Surface struct {
	// Quotes is in the order of time, and then of strike. It is not empty, and has no strike twice for one
	// time. The quotes of one expiry have exactly the same Time.
	Quotes []Quote
	// Floating is set if the strikes move in proportion to the spot, as moneyness and FX quotes do.
	Floating bool
	// Dropped is the quotes that reading left out as unsound, which the user should hear of.
	Dropped []DroppedQuote
	Pos     source.Pos
}

// Quote is one option's vol. Its price is Black's formula on the forward, net of cash dividends.
type Quote struct {
	// Time, Strike and Vol are finite and above 0.
	Time, Strike, Vol float64
	// Bid and Ask are vols on either side of Vol. Both are 0 for a quote without a spread.
	Bid, Ask float64
	// Path is the key by which --set and --risk know the vol. It is empty if the vol is derived from other inputs.
	Path string
	// Label names the quote in a message, as the user wrote it: "1y 4400".
	Label string
}

// DroppedQuote is a quote that is not used. What could not be read of it is 0.
type DroppedQuote struct {
	Quote  Quote
	Reason string // such as "the bid is above the ask"
}
