package report

import (
	"cmp"
	"errors"
	"html/template"
	"image/color"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

var (
	blue      = color.NRGBA{0x1f, 0x5f, 0xa8, 0xff}
	paleBlue  = color.NRGBA{0x1f, 0x5f, 0xa8, 0x38}
	faintBlue = color.NRGBA{0x1f, 0x5f, 0xa8, 0x70}
	orange    = color.NRGBA{0xd9, 0x82, 0x2b, 0xff}
	grey      = color.NRGBA{0x5a, 0x65, 0x75, 0xff}
	paleGrey  = color.NRGBA{0xed, 0xf0, 0xf4, 0xff}
)

// A chart's size in points, unless it is a wide one that takes a whole row of the page.
const chartWidth, chartHeight, wideChartWidth = 380, 240, 900

// chart is a plot in the page's style. It gathers the errors of its parts, and svg returns them.
type chart struct {
	*plot.Plot
	width, height vg.Length
	keyWidth      vg.Length // of the room on the right for a legend
	err           error
}

func newChart(xLabel, yLabel string) *chart {
	c := &chart{Plot: plot.New(), width: chartWidth, height: chartHeight}
	c.X.Label.Text, c.Y.Label.Text = xLabel, yLabel
	for _, axis := range []*plot.Axis{&c.X, &c.Y} {
		axis.Color = grey
		axis.Tick.Color = grey
		axis.Tick.Marker = roundTicks{}
		for _, style := range []*text.Style{&axis.Label.TextStyle, &axis.Tick.Label} {
			style.Font.Variant = "Sans"
			style.Font.Size = 12
			style.Color = grey
		}
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color = nil
	grid.Horizontal.Color = paleGrey
	c.Add(grid)
	return c
}

func (c *chart) fail(err error) { c.err = errors.Join(c.err, err) }

func (c *chart) line(points plotter.XYs, colour color.Color, width vg.Length, dashes ...vg.Length) {
	line, err := plotter.NewLine(points)
	if err != nil {
		c.fail(err)
		return
	}
	line.LineStyle = draw.LineStyle{Color: colour, Width: width, Dashes: dashes}
	c.Add(line)
}

func (c *chart) area(outline plotter.XYs, colour color.Color) {
	polygon, err := plotter.NewPolygon(outline)
	if err != nil {
		c.fail(err)
		return
	}
	polygon.Color = colour
	polygon.Width = 0
	c.Add(polygon)
}

func (c *chart) dots(points plotter.XYs, colour color.Color, radius vg.Length) {
	scatter, err := plotter.NewScatter(points)
	if err != nil {
		c.fail(err)
		return
	}
	scatter.GlyphStyle = draw.GlyphStyle{Color: colour, Radius: radius, Shape: draw.CircleGlyph{}}
	c.Add(scatter)
}

func (c *chart) bar(from, to, height float64, colour color.Color) {
	c.area(plotter.XYs{{X: from}, {X: from, Y: height}, {X: to, Y: height}, {X: to}}, colour)
}

// markX draws a dashed line at a value of x, across the chart as it stands.
func (c *chart) markX(x float64, colour color.Color) {
	c.dashed(plotter.XYs{{X: x, Y: c.Y.Min}, {X: x, Y: c.Y.Max}}, colour)
}

// markY does the same at a value of y.
func (c *chart) markY(y float64, colour color.Color) {
	c.dashed(plotter.XYs{{X: c.X.Min, Y: y}, {X: c.X.Max, Y: y}}, colour)
}

func (c *chart) dashed(points plotter.XYs, colour color.Color) {
	const width, dash, gap = 1.2, 4, 3
	c.line(points, colour, width, dash, gap)
}

// widenIfFlat gives an axis room for ticks, if its range is only rounding.
func widenIfFlat(axis *plot.Axis) {
	const rounding = 1e-9
	size := max(math.Abs(axis.Min), math.Abs(axis.Max))
	if axis.Max-axis.Min <= rounding*size {
		margin := cmp.Or(size/100, 1)
		axis.Min -= margin
		axis.Max += margin
	}
}

// svg draws the chart as an element of the page.
func (c *chart) svg() (template.HTML, error) {
	widenIfFlat(&c.X)
	widenIfFlat(&c.Y)
	margin := (c.Y.Max - c.Y.Min) / 25
	c.Y.Max += margin
	if c.Y.Min != 0 { // Bars stand on the axis.
		c.Y.Min -= margin
	}
	const rightRoom, topRoom = 8, 4 // The last labels reach past the ends of their axes.
	canvas := vgsvg.New(c.width, c.height)
	c.Draw(draw.Crop(draw.New(canvas), 0, -rightRoom-c.keyWidth, 0, -topRoom))
	var file strings.Builder
	_, err := canvas.WriteTo(&file)
	element := file.String()[max(strings.Index(file.String(), "<svg"), 0):]
	return template.HTML(element), errors.Join(c.err, err) // Package vgsvg escapes its text.
}

// roundTicks puts a few ticks at multiples of 1, 2 or 5, with just the digits that tell them apart.
type roundTicks struct{}

func (roundTicks) Ticks(low, high float64) (ticks []plot.Tick) {
	const intervals = 5 // That many labels fit across a chart.
	step := math.Pow(10, leadingPlace((high-low)/intervals))
	for _, factor := range []float64{2, 2.5, 2} { // The step grows from 1 through 2 and 5 to 10.
		if (high-low)/step > intervals+0.5 {
			step *= factor
		}
	}
	for k := math.Ceil(low / step); k*step <= high && len(ticks) < 2*intervals; k++ {
		ticks = append(ticks, plot.Tick{Value: k * step, Label: tickLabel(k*step, step)})
	}
	return ticks
}

func tickLabel(value, step float64) string {
	switch {
	case value == 0:
		return "0"
	case step >= 1e6:
		return strconv.FormatFloat(value/1e6, 'g', 8, 64) + "M"
	case step >= 1e3:
		return strconv.FormatFloat(value/1e3, 'g', 8, 64) + "k"
	case step >= 1e-6:
		decimals := -math.Floor(math.Log10(step) + 1e-9) // A step of 0.1 may fall just short of it.
		return strconv.FormatFloat(value, 'f', max(int(decimals), 0), 64)
	}
	return strconv.FormatFloat(value, 'g', 11, 64)
}

// decades labels a logarithmic axis whose values are powers of ten.
type decades struct{}

func (decades) Ticks(low, high float64) (ticks []plot.Tick) {
	factors := []float64{1}
	if high-low < 2.5 { // The powers alone would be too few.
		factors = []float64{1, 2, 5}
	}
	for power := math.Floor(low); power <= high; power++ {
		for _, factor := range factors {
			count := factor * math.Pow(10, power)
			if at := math.Log10(count); at >= low && at <= high {
				ticks = append(ticks, plot.Tick{Value: at, Label: tickLabel(count, count)})
			}
		}
	}
	return ticks
}
