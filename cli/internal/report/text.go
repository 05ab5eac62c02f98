package report

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rivo/uniseg"

	"github.com/mcdsl/mcdsl/products"
	"github.com/mcdsl/mcdsl/result"
)

func pad(text string, width int, right bool) string {
	space := strings.Repeat(" ", max(width-uniseg.StringWidth(text), 0))
	if right {
		return space + text
	}
	return text + space
}

// text aligns a table's columns: numbers to the right, if it has a header and isn't all words.
func (t table) text(numeric bool) string {
	rows := t.Rows
	if t.Header != nil {
		rows = append([][]string{t.Header}, rows...)
	}
	var widths []int
	for _, row := range rows {
		for i, cell := range row {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			widths[i] = max(widths[i], uniseg.StringWidth(oneLine(cell)))
		}
	}
	var out strings.Builder
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = pad(oneLine(cell), widths[i], numeric && i > 0)
		}
		out.WriteString(strings.TrimRight(strings.Join(cells, "  "), " ") + "\n")
	}
	if t.Note != "" {
		out.WriteString(t.Note + "\n")
	}
	return out.String()
}

func paragraphs(name string, tables ...table) string {
	var parts []string
	for _, t := range tables {
		if len(t.Rows) > 0 {
			parts = append(parts, t.text(t.Header != nil))
		}
	}
	return titled(name, strings.Join(parts, "\n"))
}

func titled(name, text string) string {
	if name == "" {
		return text
	}
	return oneLine(name) + "\n" + text
}

// Result is a run as text.
func Result(r *result.Result, quote *float64) string {
	return paragraphs(r.Name, summaryTable(r, quote), greeksTable(r.Greeks), cashTable(r), exerciseTable(r))
}

// Comparison is a comparison as text.
func Comparison(c *result.Comparison, own *result.Result, quote *float64) string {
	text := paragraphs(c.Name, comparisonTables(c)...)
	if quote != nil {
		text += "\nquote  " + quoteDistance(own, *quote) + "\n"
	}
	return text
}

// Timeline is a spec's dates as text.
func Timeline(timeline *products.Timeline) string {
	t := table{Header: []string{"date", "years", "observes", "does"}}
	for _, date := range timeline.Dates {
		does := date.Does
		if date.Settles != nil {
			does = append(does, "cash moves on "+dateOf(*date.Settles))
		}
		t.add(date.Date, fmt.Sprintf("%.6f", date.Time), strings.Join(shortened(date.Observes), ", "), strings.Join(does, "; "))
	}
	if timeline.Dates[0].Date == "" {
		for i := range t.Rows {
			t.Rows[i] = t.Rows[i][1:]
		}
		t.Header = t.Header[1:]
	}
	summary := "The spec is valid. Its value is already known, so nothing is simulated.\n"
	if timeline.Steps > 0 {
		summary = fmt.Sprintf("The spec is valid. It simulates %s under %s; steps: %s.\n",
			oneLine(strings.Join(shortened(timeline.Assets), ", ")), timeline.Process, grouped(timeline.Steps))
	}
	var state []string
	for _, name := range slices.Sorted(maps.Keys(timeline.State)) {
		state = append(state, fmt.Sprintf("%s = %.10g", name, timeline.State[name]))
	}
	if state != nil {
		summary = "State today: " + strings.Join(state, ", ") + "\n" + summary
	}
	return titled(timeline.Name, t.text(false)+"\n"+summary)
}
