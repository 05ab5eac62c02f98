// Package quotes reads an asset's vol surface, in any of the forms in which markets quote one, as Black vols by time
// and strike. It interpolates nothing between expiries, and leaves the fit to others.
package quotes

import (
	"cmp"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/table"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

const (
	// largestBare is the largest vol or moneyness that may be written without a % sign.
	largestBare = market.LargestBareVol
	// Strikes that all lie this many times above or below the spot draw a warning, and then a refusal. Such strikes
	// are usually moneyness, or another asset's.
	doubtfulDistance = 1.5
	absurdDistance   = 10
)

// Reader reads the surface of one asset, whose spot, yield and dividends are known.
type Reader struct {
	Spec     document.Reader
	Files    *document.Files
	Calendar calendar.Calendar
	// Rate is that of the currency in which the asset is quoted.
	Rate  market.Curve
	Asset market.Asset
}

// IsImplied reports whether an asset's yield is to be taken from its option chain.
func IsImplied(yield *document.Node) bool { return yield.Is("implied") }

// Read returns the surface, which is nil if there is none or it has a fault, and the asset's yield. Either node may be
// nil.
func (r Reader) Read(n, yield *document.Node) (*market.Surface, market.Curve) {
	before := r.Spec.Count()
	var read reading
	switch {
	case n == nil:
	case r.Asset.Spot <= 0:
		r.Spec.Addf(n.Pos, "", "Black vols need a spot above 0, but that of %s is %g", r.Asset.Name, r.Asset.Spot)
	case n.Kind == document.Scalar || n.Field("file") != nil:
		read = r.fromFile(n, IsImplied(yield))
	case n.Field("quotes") != nil:
		read.surface = r.fromFX(n)
	case r.Spec.Expect(n, document.Map, "a grid of vols, FX quotes, or the name of a CSV file"):
		read.surface = r.fromGrid(n)
	}
	if r.Spec.Count() > before {
		return nil, r.Asset.Yield
	}
	if read.impliedYield != nil {
		r.Asset.Yield = *read.impliedYield
	} else if IsImplied(yield) {
		r.Spec.Addf(yield.Pos, "give the yield as a number, or a surface file with the bids and asks of calls and puts",
			"an implied yield needs an option chain as the surface of %s", r.Asset.Name)
	}
	for _, warning := range read.warnings {
		r.Spec.Warnf("%s", warning)
	}
	if n == nil {
		return nil, r.Asset.Yield
	}
	read.surface.Pos = n.Pos
	if !r.isUsable(&read.surface) {
		return nil, r.Asset.Yield
	}
	return &read.surface, r.Asset.Yield
}

// reading is all that a surface's form gives.
type reading struct {
	surface      market.Surface
	impliedYield *market.Curve
	warnings     []string
}

// path is the --set path of something below the surface.
func (r Reader) path(below string) string {
	return "market.assets." + r.Asset.Name + ".surface." + below
}

func (r Reader) forward(t float64) float64 { return r.Asset.Forward(r.Rate, t) }

// isUsable checks what must hold of a surface in any form.
func (r Reader) isUsable(s *market.Surface) bool {
	if len(s.Quotes) == 0 {
		r.Spec.Addf(s.Pos, "check market.date, and that the vols are filled in",
			"the surface has no quote that expires after today")
		return false
	}
	lowest, highest := math.Inf(1), 0.0
	for i, q := range s.Quotes {
		if (i == 0 || q.Time != s.Quotes[i-1].Time) && !(r.forward(q.Time) > 0) {
			r.Spec.Addf(s.Pos, "check the dividends",
				"the forward of %s is not above 0 at the expiry of %s", r.Asset.Name, q.Label)
			return false
		}
		lowest = min(lowest, q.Strike)
		highest = max(highest, q.Strike)
	}
	const mend = "if they are fractions of the spot, call them moneyness"
	const message = "the strikes of %s run from %.6g to %.6g, far from its spot of %.6g"
	distance := max(lowest/r.Asset.Spot, r.Asset.Spot/highest)
	switch {
	case s.Floating || r.Asset.SpotPos.File == nil: // A spot that could not be read has been reported.
	case distance > absurdDistance:
		r.Spec.Addf(s.Pos, mend, message, r.Asset.Name, lowest, highest, r.Asset.Spot)
		return false
	case distance > doubtfulDistance:
		r.Spec.Warnf(message+"; "+mend, r.Asset.Name, lowest, highest, r.Asset.Spot)
	}
	return true
}

// future returns the entries of a mapping by expiry that lie after today, and warns of the rest.
func (r Reader) future(n *document.Node, what string) (live []market.Dated) {
	for _, expiry := range market.ReadDated(r.Spec, r.Calendar, n, what) {
		if expiry.Time > calendar.Tolerance {
			live = append(live, expiry)
		} else {
			r.Spec.Warnf("%s", r.expiredWarning(expiry.Key.Text))
		}
	}
	return live
}

func (r Reader) expiredWarning(expiry string) string {
	return "the quotes of " + r.Asset.Name + " for " + expiry + " have expired, and are left out"
}

// vol reads a vol that the spec itself gives. It reports false for a blank, which is no quote, and for a fault.
func (r Reader) vol(n *document.Node) (float64, bool) {
	if n.Kind == document.Blank || n.Kind == document.Scalar && table.IsMissing(n.Text) {
		return 0, false
	}
	before := r.Spec.Count()
	vol := r.Spec.Fraction(n, "vol", largestBare)
	if vol <= 0 && r.Spec.Count() == before {
		r.Spec.Addf(n.Pos, "for no quote, write null", "a quoted vol must be above 0")
	}
	return vol, vol > 0
}

func byTimeAndStrike(a, b market.Quote) int {
	return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Strike, b.Strike))
}

// surfaceOf makes a surface of quotes that are each an input in their own right.
func surfaceOf(quotes []market.Quote, floating bool) market.Surface {
	slices.SortStableFunc(quotes, byTimeAndStrike)
	inputs := make([]market.SurfaceInput, len(quotes))
	for i, q := range quotes {
		inputs[i] = market.SurfaceInput{Kind: market.QuotedVol, Path: q.Path, Time: q.Time, Value: q.Vol}
	}
	return market.Surface{Quotes: quotes, Floating: floating, Inputs: inputs}
}
