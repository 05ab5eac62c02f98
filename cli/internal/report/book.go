package report

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mcdsl/mcdsl/cli/internal/book"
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
