package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mcdsl/mcdsl/result"
)

// The longest tables of quotes that are shown unasked. A large grid fits within the first.
const mostQuoteRows, mostAdjustedRows = 200, 20

// Fit is a fit as text. Unless all is set, it leaves out the rows of a table that would run to pages.
func Fit(fit *result.Fit, all bool) string {
	summary := fitSummary(fit)
	parts := []string{summary.text(alignLeft)}
	for _, asset := range slices.Sorted(maps.Keys(fit.Calibration)) {
		for _, t := range withRows(fitTables(fit, asset, all)...) {
			align := alignRight
			if t.Header[len(t.Header)-1] == reasonHeader {
				align = alignLeft
			}
			parts = append(parts, titled(t.Title, t.text(align)))
		}
	}
	if parameters := pasteable(fit); parameters != "" {
		parts = append(parts, parameters)
	}
	return titled(fit.Name, strings.Join(parts, "\n"))
}

func fitSummary(fit *result.Fit) (t table) {
	t.add("process", fit.Process)
	addCalibration(&t, fit.Calibration)
	t.add("time", duration(fit.Seconds))
	return t
}

// addCalibration sums up each asset's fit in a row.
func addCalibration(t *table, byAsset map[string]result.Calibration) {
	for _, asset := range slices.Sorted(maps.Keys(byAsset)) {
		c := byAsset[asset]
		line := fmt.Sprintf("%s quotes, off by %s vol points rms and %s at most",
			grouped(c.Quotes), points(c.RMSError), points(c.MaxError))
		if len(c.Adjusted) > 0 {
			line += fmt.Sprintf("; %s adjusted", grouped(len(c.Adjusted)))
		}
		for i, name := range slices.Sorted(maps.Keys(c.Parameters)) {
			separator := ", "
			if i == 0 {
				separator = "; "
			}
			line += fmt.Sprintf("%s%s %.4g", separator, name, c.Parameters[name])
		}
		t.add("fit of "+asset, line)
	}
}

// points writes a difference of vols, in which 1 is a percentage point.
func points(vol float64) string {
	return fmt.Sprintf("%.3f", math.Round(vol*1e5)/1e3+0) // Adding 0 makes -0 plain.
}

// volText is blank for a vol that is not known.
func volText(vol float64) string {
	if vol == 0 {
		return ""
	}
	return percent(vol)
}

func fitTables(fit *result.Fit, asset string, all bool) []table {
	c := fit.Calibration[asset]
	expiries := expiriesTable(asset, c, fit.Forwards[asset])
	var quotes table
	// Where quotes have spreads, the count of those that the model is within says what their rows would.
	if all || len(c.ByQuote) <= mostQuoteRows && !slices.ContainsFunc(c.ByQuote, hasSpread) {
		quotes = quotesTable(asset, c)
	} else {
		expiries.Note += " --all lists every quote."
	}
	return []table{expiries, quotes, adjustedTable(asset, c, all)}
}

func hasSpread(q result.FittedQuote) bool { return q.AskVol > 0 }

func quotesAt(time float64, quotes []result.FittedQuote) []result.FittedQuote {
	return slices.DeleteFunc(slices.Clone(quotes), func(q result.FittedQuote) bool { return q.Time != time })
}

func expiriesTable(asset string, c result.Calibration, forwards []result.Forward) table {
	t := table{
		Title:  asset + " by expiry",
		Header: []string{"expiry", "forward", "quotes", "rms error", "max error", "within bid and ask"},
		Note:   "Errors are in vol points.",
	}
	for _, forward := range forwards {
		used, within := 0, 0
		squares, largest := 0.0, 0.0
		for _, q := range quotesAt(forward.Time, c.ByQuote) {
			if q.Dropped {
				continue
			}
			miss := math.Abs(q.ModelVol - q.MarketVol)
			used++
			squares += miss * miss
			largest = max(largest, miss)
			if q.BidVol <= q.ModelVol && q.ModelVol <= q.AskVol {
				within++
			}
		}
		rms := math.Sqrt(squares / float64(max(used, 1)))
		t.add(dateOf(forward.When), fmt.Sprintf("%.6g", forward.Price), grouped(used), points(rms), points(largest),
			grouped(within))
	}
	if !slices.ContainsFunc(c.ByQuote, hasSpread) {
		t.removeColumn(len(t.Header) - 1)
	}
	return t
}

func quotesTable(asset string, c result.Calibration) table {
	t := table{Title: asset + " by quote", Header: []string{"quote", "strike", "bid", "ask", "market", "model", "error"}}
	for _, q := range c.ByQuote {
		miss := points(q.ModelVol - q.MarketVol)
		if q.Dropped {
			miss = "dropped"
		}
		t.add(q.Label, fmt.Sprintf("%.6g", q.Strike), volText(q.BidVol), volText(q.AskVol), volText(q.MarketVol),
			volText(q.ModelVol), miss)
	}
	if !slices.ContainsFunc(c.ByQuote, hasSpread) {
		t.removeColumn(3)
		t.removeColumn(2)
	}
	return t
}

const reasonHeader = "why"

// adjustedTable lists the quotes that were moved or dropped. If it must leave some out, it keeps those furthest from
// the model.
func adjustedTable(asset string, c result.Calibration, all bool) table {
	t := table{Title: "Adjusted quotes of " + asset, Header: []string{"quote", "market", "model", reasonHeader}}
	adjusted := slices.Clone(c.Adjusted)
	if !all && len(adjusted) > mostAdjustedRows {
		miss := func(q result.FittedQuote) float64 { return math.Abs(q.MarketVol - cmp.Or(q.ModelVol, q.MarketVol)) }
		slices.SortStableFunc(adjusted, func(a, b result.FittedQuote) int { return cmp.Compare(miss(b), miss(a)) })
		t.Note = fmt.Sprintf("--all lists the other %s.", grouped(len(adjusted)-mostAdjustedRows))
		adjusted = adjusted[:mostAdjustedRows]
	}
	for _, q := range adjusted {
		what := "moved: "
		if q.Dropped {
			what = "dropped: "
		}
		t.add(q.Label, volText(q.MarketVol), volText(q.ModelVol), what+q.Reason)
	}
	return t
}

// pasteable is a process with its fitted parameters, as a spec would give it. It is empty if none was fitted.
func pasteable(fit *result.Fit) string {
	byOption := map[string][]string{}
	for _, asset := range slices.Sorted(maps.Keys(fit.Calibration)) {
		for option, value := range fit.Calibration[asset].Parameters {
			text := fmt.Sprintf("%.6g", value)
			if len(fit.Calibration) > 1 {
				text = strconv.Quote(asset) + ": " + text
			}
			byOption[option] = append(byOption[option], text)
		}
	}
	if len(byOption) == 0 {
		return ""
	}
	text := "To keep these parameters, add them to process:\n"
	for _, option := range slices.Sorted(maps.Keys(byOption)) {
		values := strings.Join(byOption[option], ", ")
		if len(fit.Calibration) > 1 {
			values = "{" + values + "}"
		}
		text += fmt.Sprintf("  %s: %s\n", option, values)
	}
	return text
}
