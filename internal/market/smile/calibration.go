package smile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/result"
)

// Calibration sets the fitted vols beside the quotes. It also lists those that reading dropped.
func (s *Smile) Calibration(unread []market.DroppedQuote) result.Calibration {
	c := result.Calibration{Adjusted: []result.FittedQuote{}}
	squares := 0.0
	for _, e := range s.expiries {
		law := s.Law(0, e.time)
		for i := e.first; i < e.first+len(e.quotes); i++ {
			row := rowOf(s.inputs.Quotes[i])
			row.ModelVol, row.Dropped, row.Reason = law.Vol(row.Strike), s.fit.weights[i] == 0, s.fit.faults[i].String()
			c.ByQuote = append(c.ByQuote, row)
			if row.Reason != "" {
				c.Adjusted = append(c.Adjusted, row)
			}
			if miss := math.Abs(row.ModelVol - row.MarketVol); !row.Dropped {
				c.Quotes++
				c.MaxError = max(c.MaxError, miss)
				squares += miss * miss
			}
		}
	}
	c.RMSError = math.Sqrt(squares / float64(max(c.Quotes, 1)))
	for _, dropped := range unread {
		row := rowOf(dropped.Quote)
		row.Dropped, row.Reason = true, dropped.Reason
		c.Adjusted = append(c.Adjusted, row)
	}
	return c
}

func rowOf(q market.Quote) result.FittedQuote {
	return result.FittedQuote{Label: q.Label, Time: q.Time, Strike: q.Strike, MarketVol: q.Vol, BidVol: q.Bid, AskVol: q.Ask}
}

// mostNamed is how many quotes a warning names.
const mostNamed = 5

// Warning names the worst of the quotes that were moved or dropped. It is empty if there are none, other than
// quotes that are too far out of the money to matter.
func Warning(asset string, c result.Calibration) string {
	bad := slices.DeleteFunc(slices.Clone(c.Adjusted), func(q result.FittedQuote) bool {
		return q.Reason == worthless.String() && c.Quotes > 0
	})
	if len(bad) == 0 {
		return ""
	}
	miss := func(q result.FittedQuote) float64 {
		if q.ModelVol == 0 {
			return 0
		}
		return math.Abs(q.ModelVol - q.MarketVol)
	}
	slices.SortStableFunc(bad, func(a, b result.FittedQuote) int { return cmp.Compare(miss(b), miss(a)) })
	var named []string
	for _, q := range bad[:min(len(bad), mostNamed)] {
		what := fmt.Sprintf("moved from %.2f%% to %.2f%%", 100*q.MarketVol, 100*q.ModelVol)
		if q.Dropped {
			what = "dropped"
		}
		named = append(named, fmt.Sprintf("%s (%s)", q.Label, what))
	}
	list := strings.Join(named, ", ")
	if len(bad) > mostNamed {
		list += fmt.Sprintf(" and %d more", len(bad)-mostNamed)
	}
	const warning = "to keep the surface of %s free of arbitrage, the fit adjusted %d of its quotes: %s; " +
		"mcdsl fit gives the reasons"
	return fmt.Sprintf(warning, asset, len(bad), list)
}
