package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/result"
)

const years = "years from now"

// panel is a chart with its words. The chart is nil if the run has nothing for it.
type panel struct {
	title, caption string
	chart          *chart
}

// figures draws each plot that the run has something for.
func (p Page) figures() ([]figure, error) {
	return drawn(slices.Concat(p.pricePanels(), p.pathPanels(), p.cashPanels(), p.exercisePanels()))
}

// drawn makes a figure of each panel that has a chart.
func drawn(panels []panel) ([]figure, error) {
	var figures []figure
	for _, panel := range panels {
		if panel.chart == nil {
			continue
		}
		svg, err := panel.chart.svg()
		if err != nil {
			return nil, err
		}
		wide := panel.chart.width > chartWidth
		figures = append(figures, figure{Title: panel.title, Caption: panel.caption, SVG: svg, Wide: wide})
	}
	return figures, nil
}

func (p Page) pricePanels() []panel {
	quoted := ""
	if p.Quote != nil {
		quoted = " The quote is orange, if it is within the range."
	}
	return []panel{{
		title: "Distribution of each estimator",
		caption: "Normal curves of the claimed errors, at equal heights, with a dot for each seed. " +
			"A grey line is an exact cross-check." + quoted,
		chart: p.estimators(),
	}, {
		title:   "Convergence",
		caption: "The estimate and its 95% interval as paths were added." + quoted,
		chart:   p.convergence(),
	}, {
		title:   "Distribution of the payoff",
		caption: "Discounted, on " + grouped(len(p.Samples.Payoffs)) + " plain paths. The dashed line is the price." + quoted,
		chart:   p.payoffs(),
	}}
}

func (p Page) pathPanels() (panels []panel) {
	const caption = "A few plain paths, whatever the contract does on them."
	for asset, name := range p.Samples.Assets {
		panels = append(panels, panel{"Sample paths of " + name, caption, p.paths(asset)})
	}
	return panels
}

func (p Page) cashPanels() []panel {
	var cash, endings plotter.XYs
	for _, flow := range p.Priced.CashFlows {
		cash = append(cash, plotter.XY{X: flow.Time, Y: flow.Expected})
		endings = append(endings, plotter.XY{X: flow.Time, Y: 100 * flow.EndChance})
	}
	return []panel{
		{"Expected cash flows", "By date, not discounted.", bars(cash, "cash")},
		{"Chance of ending", "By date, through a stop, exercise or maturity.", bars(endings, "%")},
	}
}

func (p Page) exercisePanels() []panel {
	e := p.Priced.Exercise
	if e == nil {
		return nil
	}
	var chances plotter.XYs
	for _, date := range e.Dates {
		if n := len(chances); n > 0 && date.Right > 0 && chances[n-1].X == date.Time { // Its rights share a bar.
			chances[n-1].Y += 100 * date.Chance
			continue
		}
		chances = append(chances, plotter.XY{X: date.Time, Y: 100 * date.Chance})
	}
	caption := "By date."
	if n := len(chances); n > mostDateRows { // The one bar of maturity would dwarf the rest.
		caption = fmt.Sprintf("By date, before the last, on which it is %s.", percent(chances[n-1].Y/100))
		chances = chances[:n-1]
	}
	const sides = "The price at which the fitted policy exercises: at or below a blue dot, at or above an orange one."
	return []panel{
		{"Chance of exercise", caption, bars(chances, "%")},
		{"Exercise boundary", sides, boundary(e)},
	}
}

// near reports whether a value can join an axis without flattening what is on it.
func near(axis plot.Axis, x float64) bool {
	reach := 2 * (axis.Max - axis.Min)
	return x >= axis.Min-reach && x <= axis.Max+reach
}

// laterCheckpoints leaves out a run's first intervals, which are so wide that they would hide the rest.
func laterCheckpoints(all []engine.Checkpoint) (points []engine.Checkpoint) {
	// Both limits are by eye. They are multiples of the last checkpoint's paths and of its interval.
	const fewestPaths, widestFirst = 1.0 / 40, 12
	if len(all) == 0 {
		return nil
	}
	last := all[len(all)-1]
	for _, point := range all {
		if float64(point.Paths) >= fewestPaths*float64(last.Paths) && numeric.IsFinite(point.Price+point.Reach()) {
			points = append(points, point)
		}
	}
	if len(points) > 0 && points[0].Reach() > widestFirst*last.Reach() {
		return points[1:]
	}
	return points
}

// convergence plots the estimate and its interval against the logarithm of the number of paths.
func (p Page) convergence() *chart {
	points := laterCheckpoints(p.Priced.Convergence)
	if len(points) < 2 {
		return nil
	}
	var middle, upper, lower plotter.XYs
	for _, point := range points {
		x := math.Log10(float64(point.Paths))
		middle = append(middle, plotter.XY{X: x, Y: point.Price})
		upper = append(upper, plotter.XY{X: x, Y: point.Price + point.Reach()})
		lower = append(lower, plotter.XY{X: x, Y: point.Price - point.Reach()})
	}
	slices.Reverse(lower)
	c := newChart("paths", "price")
	c.X.Tick.Marker = decades{}
	c.area(append(upper, lower...), paleBlue)
	c.line(middle, blue, 1.5)
	if p.Quote != nil && near(c.Y, *p.Quote) {
		c.markY(*p.Quote, orange)
	}
	return c
}

// payoffs is a histogram.
func (p Page) payoffs() *chart {
	const bins = 50
	values := slices.Sorted(slices.Values(p.Samples.Payoffs))
	values = slices.DeleteFunc(values, func(x float64) bool { return !numeric.IsFinite(x) })
	last := len(values) - 1
	if len(values) == 0 || values[0] == values[last] {
		return nil
	}
	// The outer bins take in the far tails, which would otherwise squeeze the rest into one.
	tail := len(values) / 1000
	if values[tail] == values[last-tail] {
		tail = 0
	}
	low, high := values[tail], values[last-tail]
	var shares [bins]float64
	width := (high - low) / bins
	for _, x := range values {
		bin := min(max((x-low)/width, 0), bins-1)
		shares[int(bin)] += 100 / float64(len(values))
	}
	c := newChart("payoff", "% of paths")
	for bin, share := range shares {
		c.bar(low+float64(bin)*width, low+(float64(bin)+0.9)*width, share, faintBlue)
	}
	c.markX(p.Priced.Price, grey)
	if p.Quote != nil && near(c.X, *p.Quote) {
		c.markX(*p.Quote, orange)
	}
	return c
}

func (p Page) paths(asset int) *chart {
	if len(p.Samples.Times) < 2 {
		return nil
	}
	c := newChart(years, "price")
	for _, prices := range p.Samples.Prices[asset] {
		var points plotter.XYs
		for k, price := range prices {
			if numeric.IsFinite(price) {
				points = append(points, plotter.XY{X: p.Samples.Times[k], Y: price})
			}
		}
		c.line(points, faintBlue, 0.7)
	}
	return c
}

// bars plots a value by date. Where there are too many dates to see, neighbours are added up.
func bars(values plotter.XYs, unit string) *chart {
	const mostBars = 120
	if len(values) == 0 {
		return nil
	}
	var sums plotter.XYs
	for run := range runs(values, mostBars) {
		sum := plotter.XY{X: run[len(run)-1].X}
		for _, value := range run {
			sum.Y += value.Y
		}
		sums = append(sums, sum)
	}
	if len(sums) < len(values) {
		unit += fmt.Sprintf(", %d dates to a bar", runLength(len(values), mostBars))
	}
	// A bar fills most of its slot, and a few bars are no wider than fewestSlots would be.
	const fill, fewestSlots = 0.7, 8
	span := max(sums[len(sums)-1].X, 0) - min(sums[0].X, 0)
	width := fill * cmp.Or(span, 1) / float64(max(len(sums), fewestSlots))
	c := newChart(years, unit)
	for _, sum := range sums {
		c.bar(sum.X-width/2, sum.X+width/2, sum.Y, faintBlue)
	}
	c.X.Min = min(c.X.Min, 0)
	return c
}

func boundary(e *result.Exercise) *chart {
	bySide := map[string]plotter.XYs{}
	for _, date := range e.Dates {
		if date.Boundary != nil {
			bySide[date.Side] = append(bySide[date.Side], plotter.XY{X: date.Time, Y: *date.Boundary})
		}
	}
	if len(bySide) == 0 {
		return nil
	}
	c := newChart(years, "price")
	radius := vg.Length(min(max(60/float64(len(e.Dates)), 1.3), 3)) // Many dates get smaller dots.
	c.dots(bySide["below"], blue, radius)
	c.dots(bySide["above"], orange, radius)
	c.X.Min = 0
	return c
}

// estimators draws one normal curve above another, each with its seeds' prices along its base.
func (p Page) estimators() *chart {
	const rowHeight, axisHeight, mostSeeds = 24, 50, 200
	if p.Comparison == nil {
		return nil
	}
	rows := p.Comparison.Estimators
	c := newChart("price", "")
	c.width = wideChartWidth
	c.height = vg.Length(axisHeight + rowHeight*len(rows))
	var labels []plot.Tick
	for i, row := range rows {
		base := float64(len(rows) - 1 - i)
		var curve, seeds plotter.XYs
		for z := -3.5; z <= 3.5; z += 0.125 {
			curve = append(curve, plotter.XY{X: row.Price + z*row.StdErr, Y: base + 0.8*math.Exp(-z*z/2)})
		}
		c.area(curve, paleBlue)
		c.line(curve, blue, 1)
		if row.Repeats != nil {
			for _, price := range row.Repeats.Prices[:min(len(row.Repeats.Prices), mostSeeds)] {
				seeds = append(seeds, plotter.XY{X: price, Y: base})
			}
			c.dots(seeds, faintBlue, 1.3)
		}
		labels = append(labels, plot.Tick{Value: base, Label: methodOf(row)})
	}
	c.Y.Tick.Marker = plot.ConstantTicks(labels)
	c.Y.Min = -0.3
	for _, check := range p.Comparison.CrossChecks {
		if !check.Approximate && near(c.X, check.Price) {
			c.markX(check.Price, grey)
		}
	}
	if p.Quote != nil && near(c.X, *p.Quote) {
		c.markX(*p.Quote, orange)
	}
	return c
}
