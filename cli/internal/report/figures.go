package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/result"
)

const years = "years from now"

// figures draws each plot that the run has something for.
func (p Page) figures() (figures []figure, err error) {
	add := func(title, caption string, c *chart) {
		if c != nil && err == nil {
			f := figure{Title: title, Caption: caption, Wide: c.width > 400}
			f.SVG, err = c.svg()
			figures = append(figures, f)
		}
	}
	r, quoted := &p.Priced.Result, ""
	if p.Quote != nil {
		quoted = " The quote is orange, if it is within the range."
	}
	add("Distribution of each estimator", "Normal curves of the claimed errors, at equal heights, with a dot for each seed. A grey line is an exact cross-check."+quoted, p.estimators())
	add("Convergence", "The estimate and its 95% interval as paths were added."+quoted, p.convergence())
	add("Distribution of the payoff", fmt.Sprintf("Discounted, on %s plain paths. The dashed line is the price.", grouped(len(p.Samples.Payoffs)))+quoted, p.payoffs())
	for a, name := range p.Samples.Assets {
		add("Sample paths of "+name, "A few plain paths, whatever the contract does on them.", p.paths(a))
	}
	add("Expected cash flows", "By date, not discounted.", bars(r.CashFlows, "cash", func(f result.CashFlow) (float64, float64) { return f.Time, f.Expected }))
	add("Chance of ending", "By date, through a stop, exercise or maturity.", bars(r.CashFlows, "%", func(f result.CashFlow) (float64, float64) { return f.Time, 100 * f.EndChance }))
	if e := r.Exercise; e != nil {
		dates, caption := e.Dates, "By date."
		if n := len(dates); n > mostDateRows { // or the one bar of maturity would dwarf the rest
			dates, caption = dates[:n-1], fmt.Sprintf("By date, before the last, on which it is %s.", percent(dates[n-1].Chance))
		}
		add("Chance of exercise", caption, bars(dates, "%", func(d result.ExerciseDate) (float64, float64) { return d.Time, 100 * d.Chance }))
		add("Exercise boundary", "The price at which the fitted policy exercises: at or below a blue dot, at or above an orange one.", boundary(e))
	}
	return figures, err
}

// near reports whether a value can join an axis without flattening what is on it.
func near(axis plot.Axis, x float64) bool {
	reach := 2 * (axis.Max - axis.Min)
	return x >= axis.Min-reach && x <= axis.Max+reach
}

func (p Page) convergence() *chart {
	points := p.Priced.Convergence
	if n := len(points); n > 0 { // the first intervals are so wide that they would hide the rest
		points = slices.DeleteFunc(slices.Clone(points), func(c engine.Checkpoint) bool {
			return 40*c.Paths < points[n-1].Paths || math.IsNaN(0*(c.Price+c.Reach()))
		})
	}
	if len(points) > 0 && points[0].Reach() > 12*points[len(points)-1].Reach() {
		points = points[1:]
	}
	if len(points) < 2 {
		return nil
	}
	c := newChart("paths", "price")
	var middle, upper, lower plotter.XYs
	for _, point := range points {
		x := math.Log10(float64(point.Paths))
		middle, upper, lower = append(middle, plotter.XY{X: x, Y: point.Price}), append(upper, plotter.XY{X: x, Y: point.Price + point.Reach()}), append(lower, plotter.XY{X: x, Y: point.Price - point.Reach()})
	}
	slices.Reverse(lower)
	c.area(append(upper, lower...), paleBlue)
	c.line(middle, blue, 1.5)
	if c.X.Tick.Marker = (decades{}); p.Quote != nil && near(c.Y, *p.Quote) {
		c.line(plotter.XYs{{X: c.X.Min, Y: *p.Quote}, {X: c.X.Max, Y: *p.Quote}}, orange, 1.2, 4, 3)
	}
	return c
}

func (p Page) payoffs() *chart {
	const bins = 50
	values := slices.DeleteFunc(slices.Sorted(slices.Values(p.Samples.Payoffs)), func(x float64) bool { return math.IsNaN(0 * x) })
	if len(values) == 0 || values[0] == values[len(values)-1] {
		return nil
	}
	// The last bins take in the far tails, which would otherwise squeeze the rest into one.
	low, high := values[len(values)/1000], values[len(values)-1-len(values)/1000]
	if low == high {
		low, high = values[0], values[len(values)-1]
	}
	var shares [bins]float64
	width := (high - low) / bins
	for _, x := range values {
		shares[int(min(max((x-low)/width, 0), bins-1))] += 100 / float64(len(values))
	}
	c := newChart("payoff", "% of paths")
	for bin, share := range shares {
		c.bar(low+float64(bin)*width, low+(float64(bin)+0.9)*width, share, faintBlue)
	}
	if c.upright(p.Priced.Price, grey); p.Quote != nil && near(c.X, *p.Quote) {
		c.upright(*p.Quote, orange)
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
			if !math.IsNaN(0 * price) {
				points = append(points, plotter.XY{X: p.Samples.Times[k], Y: price})
			}
		}
		c.line(points, faintBlue, 0.7)
	}
	return c
}

// bars plots a value by date. Where there are too many dates to see, neighbours are added up.
func bars[T result.CashFlow | result.ExerciseDate](rows []T, unit string, at func(T) (time, height float64)) *chart {
	const mostBars = 120
	if len(rows) == 0 {
		return nil
	}
	var points plotter.XYs
	for run := range slices.Chunk(rows, (len(rows)+mostBars-1)/mostBars) {
		var sum plotter.XY
		for _, row := range run {
			time, height := at(row)
			sum = plotter.XY{X: time, Y: sum.Y + height}
		}
		points = append(points, sum)
	}
	if len(points) < len(rows) {
		unit += fmt.Sprintf(", %d dates to a bar", (len(rows)+mostBars-1)/mostBars)
	}
	c := newChart(years, unit)
	span := max(points[len(points)-1].X, 0) - min(points[0].X, 0)
	half := 0.35 * cmp.Or(span, 1) / float64(max(len(points), 8))
	for _, point := range points {
		c.bar(point.X-half, point.X+half, point.Y, faintBlue)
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
	radius := vg.Length(min(max(60/float64(len(e.Dates)), 1.3), 3))
	c.dots(bySide["below"], blue, radius)
	c.dots(bySide["above"], orange, radius)
	c.X.Min = 0
	return c
}

func (p Page) estimators() *chart {
	if p.Comparison == nil {
		return nil
	}
	rows, c := p.Comparison.Estimators, newChart("price", "")
	c.width, c.height = 900, vg.Length(50+24*len(rows))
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
			for _, price := range row.Repeats.Prices[:min(len(row.Repeats.Prices), 200)] {
				seeds = append(seeds, plotter.XY{X: price, Y: base})
			}
			c.dots(seeds, faintBlue, 1.3)
		}
		labels = append(labels, plot.Tick{Value: base, Label: methodOf(row)})
	}
	c.Y.Tick.Marker, c.Y.Min = plot.ConstantTicks(labels), -0.3
	for _, check := range p.Comparison.CrossChecks {
		if !check.Approximate && near(c.X, check.Price) {
			c.upright(check.Price, grey)
		}
	}
	if p.Quote != nil && near(c.X, *p.Quote) {
		c.upright(*p.Quote, orange)
	}
	return c
}
