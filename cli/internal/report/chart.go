package report

import (
	"cmp"
	"errors"
	"html/template"
	"image/color"
	"math"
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

// shades runs from dark to light, and can be told apart without colour. They are samples of Smith and van der Walt's
// viridis.
var shades = []color.NRGBA{
	{0x44, 0x01, 0x54, 0xff}, {0x48, 0x28, 0x78, 0xff}, {0x3e, 0x4a, 0x89, 0xff}, {0x31, 0x68, 0x8e, 0xff},
	{0x26, 0x82, 0x8e, 0xff}, {0x1f, 0x9e, 0x89, 0xff}, {0x35, 0xb7, 0x79, 0xff}, {0x6d, 0xcd, 0x59, 0xff},
	{0xb4, 0xde, 0x2c, 0xff}, {0xfd, 0xe7, 0x25, 0xff},
}

// swatch is a colour in a chart's key.
type swatch struct{ colour color.Color }

func (s swatch) Thumbnail(c *draw.Canvas) {
	c.FillPolygon(s.colour, []vg.Point{c.Min, {X: c.Min.X, Y: c.Max.Y}, c.Max, {X: c.Max.X, Y: c.Min.Y}})
}

// newKeyedChart is a wide chart with room for a key on its right.
func newKeyedChart(xLabel, yLabel string) *chart {
	const keyWidth, height = 100, 300
	c := newChart(xLabel, yLabel)
	c.width, c.height = wideChartWidth, height
	c.keyWidth = keyWidth
	c.Legend.TextStyle = c.X.Tick.Label
	c.Legend.TextStyle.XAlign, c.Legend.TextStyle.YAlign = draw.XLeft, draw.YBottom
	c.Legend.Top = true
	c.Legend.XOffs = keyWidth
	c.Legend.Padding = 3
	return c
}
