package report

import (
	"encoding/csv"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/mcdsl/mcdsl/cli/internal/book"
	"github.com/mcdsl/mcdsl/internal/pricing/risk"
)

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
	if c.Greeks != nil {
		header = append(header, estimateColumns("", c.greekNames())...)
		header = append(header, "other greeks")
	}
	if c.Risks != nil {
		header = append(header, estimateColumns("", c.Risks)...)
		header = append(header, "other risk")
	}
	header = append(header, "bias")
	// The prefix keeps a user's name from passing for a formula, or for another column.
	header = append(header, estimateColumns("output ", c.Outputs)...)
	for _, name := range slices.Concat(carriedNames(c.Carried, header), c.Inputs) {
		header = append(header, inert(name))
	}
	line, _ := csvLine(header) // Writing to memory cannot fail.
	return line
}

func (c BookCSV) greekNames() (names []string) {
	for _, greek := range c.Greeks {
		names = append(names, greek.String())
	}
	return names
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
		cells, others := estimateCells(c.greekNames(), namedGreeks(o.Greeks))
		row = append(append(row, cells...), others)
	}
	if c.Risks != nil {
		cells, others := estimateCells(c.Risks, namedRisks(o.Derivatives))
		row = append(append(row, cells...), others)
	}
	row = append(row, allDigits(o.Bias))
	outputs, _ := estimateCells(c.Outputs, namedOutputs(o.Outputs)) // Every output has its columns.
	row = append(row, outputs...)
	for _, cell := range o.Carried {
		row = append(row, inert(cell))
	}
	for _, value := range o.Inputs {
		row = append(row, allDigits(value))
	}
	return csvLine(row)
}

// estimateColumns heads a value and an error for each name.
func estimateColumns(prefix string, names []string) (header []string) {
	for _, name := range names {
		header = append(header, prefix+name, prefix+name+" stderr")
	}
	return header
}

// estimateCells fills the columns of some names, leaving those that have no estimate empty. It also writes the estimates
// that have no columns into one cell.
func estimateCells(names []string, estimates []namedEstimate) (cells []string, others string) {
	cells = make([]string, 2*len(names))
	places := make(map[string]int, len(names))
	for i, name := range names {
		places[name] = 2 * i
	}
	var unplaced []string
	for _, e := range estimates {
		value, stdErr := allDigits(e.Value), allDigits(e.StdErr)
		if at, hasColumns := places[e.name]; hasColumns {
			cells[at] = value
			cells[at+1] = stdErr
		} else {
			unplaced = append(unplaced, fmt.Sprintf("%s = %s ± %s", e.name, value, stdErr))
		}
	}
	return cells, inert(strings.Join(unplaced, "; "))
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
