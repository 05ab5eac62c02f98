package report

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"math"

	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/explain"
	"github.com/mcdsl/mcdsl/result"
)

//go:embed page.html
var pageTemplate string

// Page is a report that stands alone: it has no script, and loads nothing.
type Page struct {
	Priced     *engine.Priced
	Comparison *result.Comparison // It may be nil.
	Samples    *explain.Samples
	Spec       []byte
	Quote      *float64
}

// figure is a plot and what it shows.
type figure struct {
	Title, Caption string
	SVG            template.HTML
	Wide           bool
}

// pageView is what the template shows.
type pageView struct {
	Title, Price, Spec string
	Summary            table
	Warnings           []string
	Comparison, Tables []table
	Figures            []figure
	// LongTables each take a whole row of the page.
	LongTables []table
}

// HTML renders the page. The template escapes the user's text, and none of that is drawn into a plot.
func (p Page) HTML() ([]byte, error) {
	figures, err := p.figures()
	if err != nil {
		return nil, err
	}
	r := &p.Priced.Result
	summary := summaryTable(r, p.Quote)
	tables := withRows(
		outputsTable(r.Outputs), greeksTable(r.Greeks), riskTable(p.Priced.Derivatives), cashTable(r), exerciseTable(r))
	view := pageView{
		Title:      cmp.Or(oneLine(r.Name), "Price"),
		Price:      summary.Rows[0][1],
		Spec:       string(p.Spec),
		Summary:    table{Rows: summary.Rows[1:]},
		Warnings:   r.Warnings,
		Tables:     tables,
		Figures:    figures,
		LongTables: riskGrids(p.Priced.Derivatives, pageColumns),
	}
	if p.Comparison != nil {
		view.Comparison = withRows(comparisonTables(p.Comparison)...)
	}
	return view.html()
}

func (view pageView) html() ([]byte, error) {
	layout, err := template.New("page").Parse(pageTemplate)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	err = layout.Execute(&out, view)
	return out.Bytes(), err
}

// Shade names the class that colours a cell on the page: up1 to up5, down1 to down5, or none. The root of the size sets it,
// so that small risks show beside a large one.
func (t table) Shade(row, column int) string {
	const shades = 5
	if t.Shades == nil {
		return ""
	}
	share := t.Shades[row][column]
	switch depth := int(math.Round(shades * math.Sqrt(math.Abs(share)))); {
	case depth == 0:
		return ""
	case share > 0:
		return fmt.Sprint("up", depth)
	default:
		return fmt.Sprint("down", depth)
	}
}
