package quotes

import (
	"fmt"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/pattern"
	"github.com/mcdsl/mcdsl/internal/input/table"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// titleDate matches the day of a download in Cboe's title: "Date: June 11, 2022, 8:47 PM EDT".
var titleDate = pattern.Lazy(`Date: ([A-Za-z]+ \d+, \d{4})`)

// titleAbove is the text above a header.
func titleAbove(header table.Cell) string {
	file := header.Pos.File
	return strings.TrimSuffix(file.Text, file.From(header.Pos.Line))
}

// dayOfChain is the day of a chain's title or of its last trade, or 0 if it has neither.
func dayOfChain(header table.Row, lastTrades table.Row) (latest calendar.Day) {
	texts := lastTrades.Texts()
	if parts := titleDate().FindStringSubmatch(titleAbove(header[0])); parts != nil {
		texts = parts[1:]
	}
	for _, text := range texts {
		if day, err := calendar.ParseDay(text, calendar.UnknownOrder); err == nil {
			latest = max(latest, day)
		}
	}
	return latest
}

// doubtDate warns if a chain is from another day than the market, since its prices then give the wrong vols.
func (r Reader) doubtDate(c *chain) []string {
	const longWeekend = 3 // A chain may be downloaded this many days after its last trade.
	if c.day == 0 || !r.Calendar.Dated || max(c.day-r.Calendar.Today, r.Calendar.Today-c.day) <= longWeekend {
		return nil
	}
	return []string{fmt.Sprintf("the chain of %s seems to be from %s, but market.date is %s, "+
		"and its vols are worked out as of that",
		r.Asset.Name, c.day, r.Calendar.Today)}
}
