package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/internal/pricing/explain"
	"github.com/mcdsl/mcdsl/result"
)

// FitPage is the report of a fit. Like a Page, it stands alone.
type FitPage struct {
	Fit      *result.Fit
	Surfaces []explain.SurfaceView
	Spec     []byte
	// All asks for the rows of tables that would run to pages.
	All bool
}

// HTML renders the page.
func (p FitPage) HTML() ([]byte, error) {
	view := pageView{
		Title:    cmp.Or(oneLine(p.Fit.Name), "Fit"),
		Spec:     string(p.Spec),
		Summary:  fitSummary(p.Fit),
		Warnings: p.Fit.Warnings,
	}
	var panels []panel
	for _, surface := range p.Surfaces {
		panels = append(panels, surfacePanels(surface, p.Fit.Calibration[surface.Asset])...)
		view.LongTables = append(view.LongTables, withRows(fitTables(p.Fit, surface.Asset, p.All)...)...)
	}
	var err error
	view.Figures, err = drawn(panels)
	if err != nil {
		return nil, err
	}
	return view.html()
}

func surfacePanels(s explain.SurfaceView, c result.Calibration) (panels []panel) {
	if s.Map != nil {
		panels = append(panels, panel{
			title:   fmt.Sprintf("Map of the %s of %s", s.Map.Name, s.Asset),
			caption: "Where paths are likely to go, up to the last expiry. The early times are stretched.",
			chart:   heatMap(s.Map),
		})
	}
	panels = append(panels, panel{
		title:   "Density of " + s.Asset,
		caption: "Of the log price, at some of the expiries. The market's prices of butterflies imply it.",
		chart:   densityChart(s.Expiries),
	})
	for _, expiry := range s.Expiries {
		quotes := quotesAt(expiry.Forward.Time, c.ByQuote)
		adjusted := quotesAt(expiry.Forward.Time, c.Adjusted)
		caption := "The model's line through the quotes. The dashed line is the forward."
		if slices.ContainsFunc(quotes, hasSpread) {
			caption += " The band is from bid to ask."
		}
		if len(adjusted) > 0 {
			caption += " Orange quotes were moved or dropped."
		}
		title := fmt.Sprintf("Smile of %s, %s", s.Asset, dateOf(expiry.Forward.When))
		panels = append(panels, panel{title, caption, smileChart(expiry, quotes, adjusted)})
	}
	return panels
}

func smileChart(expiry explain.ExpiryView, quotes, adjusted []result.FittedQuote) *chart {
	var used, model, bids, asks, others plotter.XYs
	at := func(strike, vol float64) plotter.XY { return plotter.XY{X: strike, Y: 100 * vol} }
	for _, q := range quotes {
		if q.Reason == "" {
			used = append(used, at(q.Strike, q.MarketVol))
		}
		if hasSpread(q) && !q.Dropped {
			bids = append(bids, at(q.Strike, q.BidVol))
			asks = append(asks, at(q.Strike, q.AskVol))
		}
		if len(expiry.Vols) == 0 && q.ModelVol > 0 {
			model = append(model, at(q.Strike, q.ModelVol))
		}
	}
	for i, vol := range expiry.Vols {
		if vol > 0 && numeric.IsFinite(vol) {
			model = append(model, at(expiry.Strikes[i], vol))
		}
	}
	for _, q := range adjusted {
		if q.MarketVol > 0 {
			others = append(others, at(q.Strike, q.MarketVol))
		}
	}
	c := newChart("strike", "vol, %")
	if len(bids) > 1 {
		slices.Reverse(bids)
		c.area(append(asks, bids...), paleBlue)
	}
	c.line(model, blue, 1.2)
	radius := vg.Length(min(max(40/float64(len(quotes)), 0.9), 2.6)) // Many quotes get smaller dots.
	c.dots(used, grey, radius)
	c.dots(others, orange, max(radius, 2))
	const leastRange = 2 // in vol points, so that a flat smile looks flat
	if spare := leastRange - (c.Y.Max - c.Y.Min); spare > 0 {
		c.Y.Min -= spare / 2
		c.Y.Max += spare / 2
	}
	c.markX(expiry.Forward.Price, grey)
	return c
}

const moneynessLabel = "price, % of the forward"

func densityChart(expiries []explain.ExpiryView) *chart {
	// An expiry is drawn if it is this many times as far off as the last one drawn, and no more than
	// widestSpan times nearer than the longest, whose density it would flatten.
	const spacing, widestSpan, mostCurves = 1.9, 70, 5
	var chosen []explain.ExpiryView
	for _, e := range slices.Backward(expiries) {
		switch {
		case len(e.Prices) == 0 || len(chosen) == mostCurves:
		case len(chosen) == 0:
			chosen = append(chosen, e)
		case spacing*e.Forward.Time <= chosen[len(chosen)-1].Forward.Time &&
			widestSpan*e.Forward.Time >= chosen[0].Forward.Time:
			chosen = append(chosen, e)
		}
	}
	if len(chosen) == 0 {
		return nil
	}
	slices.Reverse(chosen)
	c := newKeyedChart(moneynessLabel, "density")
	c.X.Tick.Marker = logPercent
	for i, e := range chosen {
		var curve plotter.XYs
		for k, price := range e.Prices {
			curve = append(curve, plotter.XY{X: math.Log(price / e.Forward.Price), Y: price * e.Densities[k]})
		}
		c.line(curve, shades[2*i], 1.5)
		c.Legend.Add(dateOf(e.Forward.When), swatch{shades[2*i]})
	}
	c.Y.Min = 0
	return c
}

// heatMap shades a map in bands of equal ratio. The outer bands take in the extremes, which would otherwise leave the
// rest in one.
func heatMap(m *explain.MapView) *chart {
	values := slices.DeleteFunc(slices.Concat(m.Values...), func(x float64) bool { return !(x > 0 && numeric.IsFinite(x)) })
	if len(values) == 0 {
		return nil
	}
	slices.Sort(values)
	const tailShare, leastRatio = 50, 1.2
	tail := len(values) / tailShare
	low, high := values[tail], values[len(values)-1-tail]
	if spare := math.Sqrt(leastRatio * low / high); spare > 1 { // A flat map lies inside one band.
		low /= spare * math.Pow(leastRatio, 0.5/float64(len(shades)))
		high = low * leastRatio
	}
	var edges []float64
	for i := 1; i < len(shades); i++ {
		edges = append(edges, low*math.Pow(high/low, float64(i)/float64(len(shades))))
	}
	c := newKeyedChart(years, moneynessLabel)
	c.X.Tick.Marker, c.Y.Tick.Marker = rootOfTime, logPercent
	for i := range m.Values {
		shadeColumn(c, m, i, edges)
	}
	label := func(x float64) string {
		if m.IsVol {
			return fmt.Sprintf("%.3g%%", 100*x)
		}
		return fmt.Sprintf("%.3g", x)
	}
	for i, edge := range slices.Backward(edges) {
		c.Legend.Add("from "+label(edge), swatch{shades[i+1]})
	}
	c.Legend.Add("below that", swatch{shades[0]})
	return c
}

// shadeColumn draws the cells of one time, joining those that lie in the same band.
func shadeColumn(c *chart, m *explain.MapView, column int, edges []float64) {
	const outside = -1
	const overlap = 0.2 // of a cell, so that no seam shows before the next
	values := m.Values[column]
	band := func(level int) int {
		if level == len(values) || !(values[level] > 0) {
			return outside
		}
		i, _ := slices.BinarySearch(edges, values[level])
		return i
	}
	left, right := math.Sqrt(m.Times[column]), math.Sqrt(m.Times[column+1])
	right += overlap * (right - left)
	for from, to := 0, 1; to <= len(values); to++ {
		if band(to) == band(from) {
			continue
		}
		if band(from) != outside {
			bottom, top := math.Log(m.Moneyness[from]), math.Log(m.Moneyness[to])
			top += overlap * math.Log(m.Moneyness[1]/m.Moneyness[0])
			c.area(plotter.XYs{{X: left, Y: bottom}, {X: left, Y: top}, {X: right, Y: top}, {X: right, Y: bottom}},
				shades[band(from)])
		}
		from = to
	}
}
