package report

import (
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/mcdsl/mcdsl/cli/internal/book"
	"github.com/mcdsl/mcdsl/internal/pricing/risk"
	"github.com/mcdsl/mcdsl/result"
)

// BookFormat writes a book a trade at a time.
type BookFormat interface {
	Header() string
	Trade(book.Outcome) (string, error)
}

// A table's column of text is as wide as its cells, within these bounds. A longer cell pushes its own line out.
const narrowestID, widestText = 10, 40

// BookTable is aligned text.
type BookTable struct {
	IDWidth int
	Carried []book.Carried
}

// tableLine is the cells of one line of a BookTable.
type tableLine struct {
	id, quantity, price, stdErr, value string
	carried                            []string
}

func (t BookTable) text(line tableLine) string {
	id := padRight(line.id, min(max(t.IDWidth, narrowestID), widestText))
	text := fmt.Sprintf("%s  %12s  %16s  %10s  %18s", id, line.quantity, line.price, line.stdErr, line.value)
	for i, cell := range line.carried {
		text += "  " + padRight(oneLine(cell), min(t.Carried[i].Width, widestText))
	}
	return strings.TrimRight(text, " ") + "\n"
}

// Header names the columns.
func (t BookTable) Header() string {
	header := tableLine{id: "id", quantity: "quantity", price: "price", stdErr: "error", value: "value"}
	header.carried = carriedNames(t.Carried, []string{header.price, header.stdErr, header.value})
	return t.text(header)
}

// Trade is a line, and one below it for a bound, and for each output, Greek and risk.
func (t BookTable) Trade(o book.Outcome) (string, error) {
	text := t.text(tableLine{
		id:       cmp.Or(oneLine(o.ID), fmt.Sprint("line ", o.Line)),
		quantity: strconv.FormatFloat(o.Quantity, 'f', -1, 64),
		price:    rounded(o.Price, o.StdErr),
		stdErr:   errorText(o.StdErr),
		value:    rounded(o.Quantity*o.Price, math.Abs(o.Quantity)*o.StdErr),
		carried:  o.Carried,
	})
	if name, bound := boundOf(o.Exercise); bound != nil {
		text += t.text(tableLine{id: "  " + name, price: rounded(bound.Value, bound.StdErr), stdErr: errorText(bound.StdErr)})
	}
	for _, row := range slices.Concat(outputsTable(o.Outputs).Rows, greeksTable(o.Greeks).Rows, riskTable(o.Derivatives).Rows) {
		text += t.text(tableLine{id: "  " + oneLine(row[0]), price: row[1], stdErr: row[2]})
	}
	return text, nil
}

// carriedNames heads the carried columns. It marks a name that one of the output's own columns has.
func carriedNames(carried []book.Carried, taken []string) (names []string) {
	for _, column := range carried {
		name := column.Name
		if slices.Contains(taken, strings.ToLower(name)) {
			name += " (book)"
		}
		names = append(names, name)
	}
	return names
}

// Total is a book's sum as text.
func Total(total *book.Total, rows int) string {
	price := total.Price()
	text := fmt.Sprintf("total  %s  (%s of %s trades)\n", withError(price.Value, price.StdErr), grouped(total.Priced), grouped(rows))
	if total.Priced < rows {
		text = "partial " + text
	}
	if biasMatters(total.Bias, price.StdErr) {
		text += "bias   up to about " + errorText(total.Bias) + ", beside that error\n"
	}
	for _, t := range withRows(append([]table{greeksTable(total.Greeks())}, riskTables(total.Derivatives())...)...) {
		text += "\n" + t.text(alignRight)
	}
	return text
}

// BookJSON is one object a line: a result, with its row's line, quantity and carried cells.
type BookJSON struct {
	Carried []book.Carried
	// Inputs are the paths of a sweep's axes.
	Inputs []string
}

// Header is empty.
func (BookJSON) Header() string { return "" }

// Trade is one line.
func (j BookJSON) Trade(o book.Outcome) (string, error) {
	columns := map[string]string{}
	for i, cell := range o.Carried {
		columns[j.Carried[i].Name] = cell
	}
	inputs := map[string]float64{}
	for i, value := range o.Inputs {
		inputs[j.Inputs[i]] = value
	}
	line, err := json.Marshal(struct {
		*result.Result
		Line     int                `json:"line"`
		Quantity float64            `json:"quantity"`
		Columns  map[string]string  `json:"columns,omitempty"`
		Inputs   map[string]float64 `json:"inputs,omitempty"`
	}{&o.Result, o.Line, o.Quantity, columns, inputs})
	return string(line) + "\n", err
}

// BookCSV is for spreadsheets.
type BookCSV struct {
	// Greeks are those that get columns. A trade's others go together in one more.
	Greeks []risk.Greek
	// Risks are the paths that get columns, likewise. It is nil if no risk was asked for.
	Risks   []string
	Bounds  bool
	Outputs []string
	Carried []book.Carried
	// Inputs are the paths of a sweep's axes.
	Inputs []string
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
	for _, path := range c.Risks {
		header = append(header, path, path+" stderr")
	}
	if c.Risks != nil {
		header = append(header, "other risk")
	}
	header = append(header, "bias")
	header = append(header, outputColumns(c.Outputs)...)
	for _, name := range slices.Concat(carriedNames(c.Carried, header), c.Inputs) {
		header = append(header, inert(name))
	}
	line, _ := csvLine(header) // Writing to memory cannot fail.
	return line
}

// Trade is one row.
func (c BookCSV) Trade(o book.Outcome) (string, error) {
	row := []string{
		inert(o.Name), allDigits(o.Quantity),
		allDigits(o.Price), allDigits(o.StdErr), allDigits(o.CI95[0]), allDigits(o.CI95[1]), allDigits(o.Quantity * o.Price),
		strconv.Itoa(o.Paths), inert(o.Method), inert(strings.Join(o.Warnings, "; ")),
	}
	if c.Bounds {
		cells := []string{"", ""}
		if _, bound := boundOf(o.Exercise); bound != nil {
			cells = []string{allDigits(bound.Value), allDigits(bound.StdErr)}
		}
		row = append(row, cells...)
	}
	if c.Greeks != nil {
		row = append(row, c.greekCells(o.Greeks)...)
	}
	if c.Risks != nil {
		row = append(row, riskColumns(c.Risks, o.Derivatives)...)
	}
	row = append(row, allDigits(o.Bias))
	row = append(row, outputCells(c.Outputs, o.Outputs)...)
	for _, cell := range o.Carried {
		row = append(row, inert(cell))
	}
	for _, value := range o.Inputs {
		row = append(row, allDigits(value))
	}
	return csvLine(row)
}

// greekCells is a value and an error for each Greek that has columns, and then one cell with the others.
func (c BookCSV) greekCells(greeks *result.Greeks) []string {
	cells := make([]string, 2*len(c.Greeks))
	var others []string
	for greek, e := range risk.Each(greeks) {
		if i := slices.Index(c.Greeks, greek); i >= 0 {
			cells[2*i] = allDigits(e.Value)
			cells[2*i+1] = allDigits(e.StdErr)
		} else {
			others = append(others, fmt.Sprintf("%s = %s ± %s", greek, allDigits(e.Value), allDigits(e.StdErr)))
		}
	}
	return append(cells, strings.Join(others, "; "))
}

// inert keeps a spreadsheet from taking text for a formula, as OWASP's note on CSV injection advises.
func inert(text string) string {
	const formulaStarts = "=+-@\t\r\n＝＋－＠"
	first, _ := utf8.DecodeRuneInString(strings.TrimLeft(text, " "))
	if strings.ContainsRune(formulaStarts, first) {
		return "'" + text
	}
	return text
}

func csvLine(cells []string) (string, error) {
	var line strings.Builder
	err := csv.NewWriter(&line).WriteAll([][]string{cells})
	return line.String(), err
}
