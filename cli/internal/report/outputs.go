package report

import (
	"maps"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/result"
)

func outputsTable(outputs map[string]result.Estimate) table {
	const resolution = 1e-6 // An output is shown as if its error were at least this share of it.
	t := table{Title: "Outputs", Header: []string{"output", "mean", "error"}}
	for _, name := range slices.Sorted(maps.Keys(outputs)) {
		e := outputs[name]
		t.add(name, rounded(e.Value, max(e.StdErr, resolution*math.Abs(e.Value))), errorText(e.StdErr))
	}
	return t
}

// outputColumns heads a value and an error for each output. The prefix keeps a user's name from passing for a formula,
// or for another column.
func outputColumns(names []string) (header []string) {
	for _, name := range names {
		header = append(header, "output "+name, "output "+name+" stderr")
	}
	return header
}

// outputCells leaves those of an output that the trade lacks empty.
func outputCells(names []string, outputs map[string]result.Estimate) []string {
	cells := make([]string, 2*len(names))
	for i, name := range names {
		if e, has := outputs[name]; has {
			cells[2*i] = allDigits(e.Value)
			cells[2*i+1] = allDigits(e.StdErr)
		}
	}
	return cells
}
