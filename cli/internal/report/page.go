package report

import (
	"bytes"
	"cmp"
	_ "embed"
	"html/template"
	"slices"

	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/explain"
	"github.com/mcdsl/mcdsl/result"
)

//go:embed page.html
var pageTemplate string

// Page is a report that stands alone: it has no script, and loads nothing.
type Page struct {
	Priced     *engine.Priced
	Comparison *result.Comparison // or nil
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

// HTML renders the page. The template escapes the user's text, and none of that is drawn into a plot.
func (p Page) HTML() ([]byte, error) {
	r := &p.Priced.Result
	summary := summaryTable(r, p.Quote)
	view := struct {
		Title, Price, Spec string
		Summary            table
		Warnings           []string
		Comparison, Tables []table
		Figures            []figure
	}{Title: cmp.Or(oneLine(r.Name), "Price"), Price: summary.Rows[0][1], Spec: string(p.Spec), Warnings: r.Warnings}
	view.Summary.Rows = summary.Rows[1:]
	isEmpty := func(t table) bool { return len(t.Rows) == 0 }
	view.Tables = slices.DeleteFunc([]table{greeksTable(r.Greeks), cashTable(r), exerciseTable(r)}, isEmpty)
	if p.Comparison != nil {
		view.Comparison = slices.DeleteFunc(comparisonTables(p.Comparison), isEmpty)
	}
	var err error
	if view.Figures, err = p.figures(); err != nil {
		return nil, err
	}
	layout, err := template.New("page").Parse(pageTemplate)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	err = layout.Execute(&out, view)
	return out.Bytes(), err
}
