package quotes

import (
	"fmt"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/market"
)

// fromGrid reads a grid that is written in the spec: a list of strikes or of moneyness, and a list of vols by expiry.
func (r Reader) fromGrid(n *document.Node) market.Surface {
	fields := r.Spec.Fields(n, "a surface", "strikes", "moneyness", "vols!")
	axis, floating := fields["strikes"], fields["moneyness"] != nil
	if floating == (axis != nil) {
		r.Spec.Addf(n.Pos, "give just one of them", "a grid of vols needs either strikes or moneyness")
		return market.Surface{}
	}
	if floating {
		axis = fields["moneyness"]
	}
	strikes := r.strikes(axis, floating)
	var quotes []market.Quote
	for _, expiry := range r.future(fields["vols"], "lists of vols by expiry") {
		cells := r.Spec.Items(expiry.Value, "a list of vols")
		if len(cells) == 0 || len(strikes) == 0 {
			continue
		}
		if len(cells) != len(strikes) {
			r.Spec.Addf(expiry.Value.Pos, "write null where there is no quote",
				"%s has %d vols for %d strikes", expiry.Key.Text, len(cells), len(strikes))
			continue
		}
		for i, cell := range cells {
			if vol, ok := r.vol(cell); ok {
				quotes = append(quotes, market.Quote{
					Time: expiry.Time, Strike: strikes[i], Vol: vol,
					Path:  r.path(fmt.Sprintf("vols.%s.%d", expiry.Key.Text, i)),
					Label: expiry.Key.Text + " " + strings.TrimSpace(axis.Items[i].Text),
				})
			}
		}
	}
	return surfaceOf(quotes, floating)
}

// strikes reads a grid's strikes, or its moneyness as strikes.
func (r Reader) strikes(n *document.Node, floating bool) (strikes []float64) {
	seen := map[float64]bool{}
	for _, item := range r.Spec.Items(n, "a list of numbers") {
		before := r.Spec.Count()
		var strike float64
		if floating {
			strike = r.Asset.Spot * r.moneyness(item)
		} else {
			strike, _ = r.Spec.Number(item)
		}
		switch {
		case r.Spec.Count() > before:
		case !floating && number.HasUnit(item.Text):
			r.Spec.Addf(item.Pos, "for fractions of the spot, write moneyness in place of strikes",
				"a strike is a price, not a percentage")
		case strike <= 0:
			r.Spec.Addf(item.Pos, "", "a strike must be above 0")
		case seen[strike]:
			r.Spec.Addf(item.Pos, "remove one of them", "%s is given twice", item.Text)
		}
		seen[strike] = true
		strikes = append(strikes, strike)
	}
	return strikes
}

func (r Reader) moneyness(n *document.Node) float64 {
	return r.Spec.Fraction(n, "moneyness", largestBare)
}
