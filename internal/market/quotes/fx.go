package quotes

import (
	"fmt"
	"slices"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/market"
)

// quotedDeltas is the deltas, in percent, at which risk reversals and butterflies are quoted.
var quotedDeltas = []int{25, 10}

// conventions says what an FX market's quotes mean. See Reiswich and Wystup, "A guide to FX options quoting
// conventions" (2010).
type conventions struct {
	spotDelta       bool // else forward
	premiumAdjusted bool
	marketStrangle  bool // else a butterfly is the smile's own
	atTheForward    bool // else at the money is the straddle without delta
}

// wing is the risk reversal and the butterfly at one delta.
type wing struct {
	percent                 int
	riskReversal, butterfly float64
}

// fromFX reads at-the-money vols, risk reversals and butterflies, and finds the strikes and vols that they stand for.
func (r Reader) fromFX(n *document.Node) market.Surface {
	before := r.Spec.Count()
	fields := r.Spec.Fields(n, "a surface of FX quotes", "quotes!", "delta!", "butterfly!", "premium_adjusted", "atm")
	c := conventions{
		spotDelta:       r.Spec.Choice(fields["delta"], "delta", "spot", "forward") == 0,
		premiumAdjusted: r.Spec.Flag(fields["premium_adjusted"], "premium_adjusted"),
		marketStrangle:  r.Spec.Choice(fields["butterfly"], "butterfly", "market", "smile") == 0,
		atTheForward:    r.Spec.Choice(fields["atm"], "atm", "delta_neutral", "forward") == 1,
	}
	if len(r.Asset.Dividends) > 0 {
		r.Spec.Addf(n.Pos, "give the foreign rate as yield, or the vols by strike",
			"quotes by delta do not go with cash dividends")
	}
	s := market.Surface{Floating: true}
	for _, expiry := range r.future(fields["quotes"], "quotes by expiry") {
		smile := fxSmile{
			conventions: c, time: expiry.Time, forward: r.forward(expiry.Time),
			foreignRate: r.Asset.Yield.Accrued(0, expiry.Time),
		}
		var inputs []market.SurfaceInput
		smile.atm, smile.wings, inputs = r.fxExpiry(expiry)
		s.Inputs = append(s.Inputs, inputs...)
		if r.Spec.Count() > before {
			continue
		}
		quotes, err := smile.quotes()
		r.Spec.Include(expiry.Value.Pos, err)
		for _, q := range quotes {
			q.Label = expiry.Key.Text + " " + q.Label
			s.Quotes = append(s.Quotes, q)
		}
	}
	slices.SortStableFunc(s.Quotes, byTimeAndStrike)
	return s
}

// fxExpiry reads one expiry's numbers.
func (r Reader) fxExpiry(expiry market.Dated) (atm float64, wings []wing, inputs []market.SurfaceInput) {
	keys := []string{"atm!"}
	for _, percent := range quotedDeltas {
		keys = append(keys, fmt.Sprint("rr", percent), fmt.Sprint("bf", percent))
	}
	before := r.Spec.Count()
	fields := r.Spec.Fields(expiry.Value, "the quotes for "+expiry.Key.Text, keys...)
	read := func(key string, kind market.SurfaceInputKind, largest float64) float64 {
		value := r.Spec.Fraction(fields[key], "quote", largest)
		inputs = append(inputs, market.SurfaceInput{
			Kind: kind, Path: r.path("quotes." + expiry.Key.Text + "." + key), Time: expiry.Time, Value: value,
		})
		return value
	}
	atm = read("atm", market.AtTheMoney, largestBare)
	if atm <= 0 && r.Spec.Count() == before {
		r.Spec.Addf(fields["atm"].Pos, "", "a quoted vol must be above 0")
	}
	for _, percent := range quotedDeltas {
		rr, bf := fmt.Sprint("rr", percent), fmt.Sprint("bf", percent)
		switch {
		case fields[rr] != nil && fields[bf] != nil:
			// A spread as large as the vol itself was surely meant in percent.
			largest := atm
			if r.Spec.Count() > before {
				largest = largestBare
			}
			wings = append(wings,
				wing{percent, read(rr, market.RiskReversal, 2*largest), read(bf, market.Butterfly, largest)})
		case fields[rr] != nil || fields[bf] != nil:
			r.Spec.Addf(expiry.Value.Pos, "give both, or neither", "%s and %s go together", rr, bf)
		}
	}
	return atm, wings, inputs
}
