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

// chart is a plot in the page's style, which keeps the first error of its parts.
type chart struct {
	*plot.Plot
	width, height vg.Length
	err           error
}

func newChart(xLabel, yLabel string) *chart {
	c := &chart{Plot: plot.New(), width: 380, height: 240}
	c.X.Label.Text, c.Y.Label.Text = xLabel, yLabel
	for _, axis := range []*plot.Axis{&c.X, &c.Y} {
		axis.Color, axis.Tick.Color, axis.Tick.Marker = grey, grey, roundTicks{}
		for _, style := range []*text.Style{&axis.Label.TextStyle, &axis.Tick.Label} {
			style.Font.Variant, style.Font.Size, style.Color = "Sans", 12, grey
		}
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, paleGrey
	c.Add(grid)
	return c
}

func (c *chart) line(points plotter.XYs, colour color.Color, width vg.Length, dashes ...vg.Length) {
	line, err := plotter.NewLine(points)
	if c.err = errors.Join(c.err, err); err == nil {
		line.Color, line.Width, line.Dashes = colour, width, dashes
		c.Add(line)
	}
}

func (c *chart) area(outline plotter.XYs, colour color.Color) {
	polygon, err := plotter.NewPolygon(outline)
	if c.err = errors.Join(c.err, err); err == nil {
		polygon.Color, polygon.Width = colour, 0
		c.Add(polygon)
	}
}

func (c *chart) dots(points plotter.XYs, colour color.Color, radius vg.Length) {
	scatter, err := plotter.NewScatter(points)
	if c.err = errors.Join(c.err, err); err == nil {
		scatter.GlyphStyle = draw.GlyphStyle{Color: colour, Radius: radius, Shape: draw.CircleGlyph{}}
		c.Add(scatter)
	}
}

func (c *chart) bar(from, to, height float64, colour color.Color) {
	c.area(plotter.XYs{{X: from}, {X: from, Y: height}, {X: to, Y: height}, {X: to}}, colour)
}

// upright marks a value of x across the chart as it stands.
func (c *chart) upright(x float64, colour color.Color) {
	c.line(plotter.XYs{{X: x, Y: c.Y.Min}, {X: x, Y: c.Y.Max}}, colour, 1.2, 4, 3)
}

func (c *chart) svg() (template.HTML, error) {
	for _, axis := range []*plot.Axis{&c.X, &c.Y} { // a range of rounding alone has no ticks
		if size := max(math.Abs(axis.Min), math.Abs(axis.Max)); axis.Max-axis.Min <= 1e-9*size {
			axis.Min, axis.Max = axis.Min-cmp.Or(size/100, 1), axis.Max+cmp.Or(size/100, 1)
		}
	}
	if margin := (c.Y.Max - c.Y.Min) / 25; c.Y.Min == 0 {
		c.Y.Max += margin
	} else {
		c.Y.Min, c.Y.Max = c.Y.Min-margin, c.Y.Max+margin
	}
	canvas := vgsvg.New(c.width, c.height)
	c.Draw(draw.Crop(draw.New(canvas), 0, -8, 0, -4))
	var out strings.Builder
	_, err := canvas.WriteTo(&out)
	svg := out.String()
	return template.HTML(svg[max(strings.Index(svg, "<svg"), 0):]), errors.Join(c.err, err) // vgsvg escapes its text
}

// roundTicks puts a few ticks at multiples of 1, 2 or 5, with just the digits that tell them apart.
type roundTicks struct{}

func (roundTicks) Ticks(low, high float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/5)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > 5.5 {
			step *= factor
		}
	}
	for k := math.Ceil(low / step); k*step <= high && len(ticks) < 10; k++ {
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
		return strconv.FormatFloat(value, 'f', max(int(-math.Floor(math.Log10(step)+1e-9)), 0), 64)
	}
	return strconv.FormatFloat(value, 'g', 11, 64)
}

// decades labels a logarithmic axis whose values are powers of ten.
type decades struct{}

func (decades) Ticks(low, high float64) (ticks []plot.Tick) {
	factors := []float64{1}
	if high-low < 2.5 {
		factors = []float64{1, 2, 5}
	}
	for power := math.Floor(low); power <= high; power++ {
		for _, factor := range factors {
			if count := factor * math.Pow(10, power); math.Log10(count) >= low && math.Log10(count) <= high {
				ticks = append(ticks, plot.Tick{Value: math.Log10(count), Label: tickLabel(count, count)})
			}
		}
	}
	return ticks
}
