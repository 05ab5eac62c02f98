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
	// Inputs is the numbers from which the quotes come, in the order of time. Each can be moved by its path.
	Inputs []SurfaceInput
	Pos    source.Pos
}

// SurfaceInput is a number of a surface that --set can replace, and that a price has a risk to.
type SurfaceInput struct {
	Kind SurfaceInputKind
	// Path is as --set spells it, and no two inputs share one.
	Path string
	// Time is the expiry. Value is a vol or a difference of vols, as a fraction.
	Time, Value float64
}

// SurfaceInputKind is the sort of number that a SurfaceInput is.
type SurfaceInputKind int

// The kinds. A QuotedVol is the Vol of the Quote with the same path. The others are FX quotes, each of which moves the
// strikes and the vols of several Quotes of its expiry.
const (
	QuotedVol SurfaceInputKind = iota
	AtTheMoney
	RiskReversal
	Butterfly
)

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
