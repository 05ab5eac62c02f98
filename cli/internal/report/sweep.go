package report

import (
	"cmp"
	"fmt"
	"image/color"
	"maps"
	"slices"
	"strings"

	"gonum.org/v1/plot/plotter"

	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/scenario"
)

// Sweep is one spec's prices along one or two axes.
type Sweep struct {
	Name   string
	Grid   scenario.Grid
	Points []scenario.Point
}

// Priced is the points that have a price.
func (s Sweep) Priced() []scenario.Point {
	return slices.DeleteFunc(slices.Clone(s.Points), func(p scenario.Point) bool { return p.Err != nil })
}

// Label names a point by its inputs.
func (s Sweep) Label(p scenario.Point) string {
	var settings []string
	for i, axis := range s.Grid {
		settings = append(settings, oneLine(axis.Path)+"="+inputText(p.Inputs[i]))
	}
	return strings.Join(settings, " ")
}

func inputText(x float64) string { return rounded(x, 0) }

// Warnings gives once those that all points share, and the others after their point's label.
func (s Sweep) Warnings() (warnings []string) {
	priced := s.Priced()
	counts := map[string]int{}
	for _, p := range priced {
		for _, warning := range p.Priced.Warnings {
			counts[warning]++
		}
	}
	for i, p := range priced {
		for _, warning := range p.Priced.Warnings {
			if counts[warning] < len(priced) {
				warnings = append(warnings, s.Label(p)+": "+warning)
			} else if i == 0 {
				warnings = append(warnings, warning)
			}
		}
	}
	return warnings
}

// OutputNames lists the product's outputs.
func (s Sweep) OutputNames() []string {
	return slices.Sorted(maps.Keys(s.Priced()[0].Priced.Outputs))
}

// extras is the bound, the outputs, the Greeks and the risks of a point.
func extras(r *engine.Priced) (named []namedEstimate) {
	if name, bound := boundOf(r.Exercise); bound != nil {
		named = append(named, namedEstimate{name, *bound})
	}
	return slices.Concat(named, namedOutputs(r.Outputs), namedGreeks(r.Greeks), namedRisks(r.Derivatives))
}

// table has a row for each point, and one below it for each of its other figures.
func (s Sweep) table() table {
	t := table{Title: "Prices", Header: append(s.Grid.Paths(), "price", "error", "bias")}
	hasBias := false
	for _, p := range s.Priced() {
		var row []string
		for _, x := range p.Inputs {
			row = append(row, inputText(x))
		}
		r := p.Priced
		t.add(append(row, rounded(r.Price, r.StdErr), errorText(r.StdErr), errorText(r.Bias))...)
		hasBias = hasBias || biasMatters(r.Bias, r.StdErr)
		for _, extra := range extras(r) {
			indent := make([]string, len(s.Grid)-1)
			t.add(slices.Concat(indent, extra.cells(greekResolution), []string{""})...)
		}
	}
	if !hasBias {
		t.removeColumn(len(t.Header) - 1)
	}
	return t
}

// Text is the sweep for a terminal.
func (s Sweep) Text() string { return paragraphs(s.Name, s.table()) }

// HTML is the sweep as a page that stands alone, with the text of its spec.
func (s Sweep) HTML(spec []byte) ([]byte, error) {
	figures, err := drawn([]panel{s.panel()})
	if err != nil {
		return nil, err
	}
	first := s.Priced()[0].Priced
	var summary table
	summary.add("points", grouped(len(s.Points)))
	summary.add("reducers", first.Method)
	summary.add("seed", fmt.Sprint(first.Seed))
	view := pageView{
		Title:      cmp.Or(oneLine(s.Name), "Sweep"),
		Spec:       string(spec),
		Summary:    summary,
		Warnings:   s.Warnings(),
		Figures:    figures,
		LongTables: []table{s.table()},
	}
	return view.html()
}

// panel plots the price along the first axis, with a line for each value of the second.
func (s Sweep) panel() panel {
	title := "Price by " + oneLine(s.Grid[0].Path)
	c := newKeyedChart(oneLine(s.Grid[0].Path), "price")
	if len(s.Grid) == 1 {
		drawPrices(c, s.Priced(), blue)
		return panel{title, "The band is the 95% interval. All the prices are on the same random numbers.", c}
	}
	second := s.Grid[1]
	lines := min(second.Count, len(shades)-1) // The last shade is too pale for a line.
	for line := range lines {
		spread := func(top int) int { return line * top / max(lines-1, 1) }
		value := second.Value(spread(second.Count - 1))
		shade := shades[spread(len(shades)-2)]
		drawPrices(c, slices.DeleteFunc(s.Priced(), func(p scenario.Point) bool { return p.Inputs[1] != value }), shade)
		c.Legend.Add(fmt.Sprintf("%.5g", value), swatch{shade})
	}
	return panel{title, fmt.Sprintf("A line for each of %d values of %s, with its 95%% interval.", lines, oneLine(second.Path)), c}
}

func drawPrices(c *chart, points []scenario.Point, colour color.NRGBA) {
	if len(points) == 0 {
		return
	}
	var prices, lows, highs plotter.XYs
	for _, p := range points {
		x := p.Inputs[0]
		prices = append(prices, plotter.XY{X: x, Y: p.Priced.Price})
		lows = append(lows, plotter.XY{X: x, Y: p.Priced.CI95[0]})
		highs = append(highs, plotter.XY{X: x, Y: p.Priced.CI95[1]})
	}
	slices.Reverse(lows)
	pale := colour
	pale.A = paleBlue.A
	c.area(append(highs, lows...), pale)
	c.line(prices, colour, 1.5)
	c.dots(prices, colour, 2)
}
