package report

import (
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mcdsl/mcdsl/cli/internal/book"
	"github.com/mcdsl/mcdsl/internal/pricing/risk"
	"github.com/mcdsl/mcdsl/result"
)

// BookFormat writes a book a trade at a time.
type BookFormat interface {
	Header() string
	Trade(book.Outcome) (string, error)
}

// BookTable is aligned text.
type BookTable struct{ IDWidth int }

func (t BookTable) line(id, quantity, price, stdErr, value string) string {
	return fmt.Sprintf("%s  %12s  %16s  %10s  %18s\n", pad(id, min(max(t.IDWidth, 10), 40), false), quantity, price, stdErr, value)
}

// Header names the columns.
func (t BookTable) Header() string { return t.line("id", "quantity", "price", "error", "value") }

// Trade is a line, and one below it for each Greek.
func (t BookTable) Trade(o book.Outcome) (string, error) {
	id, size := cmp.Or(oneLine(o.ID), fmt.Sprint("line ", o.Line)), max(o.Quantity, -o.Quantity)
	text := t.line(id, strconv.FormatFloat(o.Quantity, 'f', -1, 64), rounded(o.Price, o.StdErr), errorText(o.StdErr), rounded(o.Quantity*o.Price, size*o.StdErr))
	if e := o.Exercise; e != nil && e.Upper != nil {
		text += t.line("  upper bound", "", rounded(*e.Upper, *e.UpperStdErr), errorText(*e.UpperStdErr), "")
	} else if e != nil && e.Lower != nil {
		text += t.line("  lower bound", "", rounded(*e.Lower, *e.LowerStdErr), errorText(*e.LowerStdErr), "")
	}
	for _, row := range greeksTable(o.Greeks).Rows {
		text += strings.TrimRight(t.line("  "+oneLine(row[0]), "", row[1], row[2], ""), " \n") + "\n"
	}
	return text, nil
}

// Total is a book's sum as text.
func Total(total *book.Total, rows int) string {
	price := total.Price()
	text := fmt.Sprintf("total  %s  (%s of %s trades)\n", withError(price.Value, price.StdErr), grouped(total.Priced), grouped(rows))
	if total.Priced < rows {
		text = "partial " + text
	}
	if greeks := greeksTable(total.Greeks()); len(greeks.Rows) > 0 {
		text += "\n" + greeks.text(true)
	}
	return text
}

// BookJSON is one object a line: a result, with its row's line and quantity.
type BookJSON struct{}

// Header is empty.
func (BookJSON) Header() string { return "" }

// Trade is one line.
func (BookJSON) Trade(o book.Outcome) (string, error) {
	line, err := json.Marshal(struct {
		*result.Result
		Line     int     `json:"line"`
		Quantity float64 `json:"quantity"`
	}{&o.Result, o.Line, o.Quantity})
	return string(line) + "\n", err
}

// BookCSV is for spreadsheets.
type BookCSV struct {
	// Greeks are those that get columns. A trade's others go together in one more.
	Greeks []risk.Greek
	Bounds bool
}

// Header names the columns.
func (c BookCSV) Header() string {
	header := []string{"id", "quantity", "price", "stderr", "ci95_low", "ci95_high", "value", "paths", "reducers", "warnings"}
	if c.Bounds {
		header = append(header, "bound", "bound_stderr")
	}
	for _, greek := range c.Greeks {
		header = append(header, greek.String(), greek.String()+" stderr")
	}
	if c.Greeks != nil {
		header = append(header, "other greeks")
	}
	line, _ := csvLine(header) // writing to memory cannot fail
	return line
}

// Trade is one row.
func (c BookCSV) Trade(o book.Outcome) (string, error) {
	full := func(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }
	row := []string{
		inert(o.Name), full(o.Quantity), full(o.Price), full(o.StdErr), full(o.CI95[0]), full(o.CI95[1]), full(o.Quantity * o.Price),
		strconv.Itoa(o.Paths), inert(o.Method), inert(strings.Join(o.Warnings, "; ")),
	}
	if e := o.Exercise; c.Bounds {
		row = append(row, full(*cmp.Or(e.Upper, e.Lower)), full(*cmp.Or(e.UpperStdErr, e.LowerStdErr)))
	}
	if c.Greeks == nil {
		return csvLine(row)
	}
	cells, others := make([]string, 2*len(c.Greeks)), []string{}
	for greek, e := range risk.Each(o.Greeks) {
		if i := slices.Index(c.Greeks, greek); i >= 0 {
			cells[2*i], cells[2*i+1] = full(e.Value), full(e.StdErr)
		} else {
			others = append(others, fmt.Sprintf("%s = %s ± %s", greek, full(e.Value), full(e.StdErr)))
		}
	}
	return csvLine(append(append(row, cells...), strings.Join(others, "; ")))
}

// inert keeps a spreadsheet from taking text for a formula, as OWASP's note on CSV injection advises.
func inert(text string) string {
	if first := []rune(strings.TrimLeft(text, " ") + " ")[0]; strings.ContainsRune("=+-@\t\r\n＝＋－＠", first) {
		return "'" + text
	}
	return text
}

func csvLine(cells []string) (string, error) {
	var line strings.Builder
	err := csv.NewWriter(&line).WriteAll([][]string{cells})
	return line.String(), err
}
