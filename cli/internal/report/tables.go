package report

import (
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/result"
)

// table is rows of text, which both the terminal and the page show. The first column is a label.
type table struct {
	Title  string
	Header []string
	Rows   [][]string
	Note   string
	// Shades, if any, has for each cell its share of the largest, with its sign.
	Shades [][]float64
}

func (t *table) add(cells ...string) { t.Rows = append(t.Rows, cells) }

func (t *table) removeColumn(column int) {
	t.Header = slices.Delete(t.Header, column, column+1)
	for i, row := range t.Rows {
		t.Rows[i] = slices.Delete(row, column, column+1)
	}
}

// withRows leaves out the tables that are empty.
func withRows(tables ...table) []table {
	return slices.DeleteFunc(tables, func(t table) bool { return len(t.Rows) == 0 })
}

// biasMatters reports whether a bias widens the interval by more than about a quarter.
func biasMatters(bias, stdErr float64) bool { return bias > stdErr/2 }

// summaryTable is the price, in its first row, and how it was found.
func summaryTable(r *result.Result, quote *float64) table {
	var t table
	t.add("price", withError(r.Price, r.StdErr))
	if r.Partial {
		t.Rows[0][1] += "  (partial: the run was interrupted)"
	}
	if biasMatters(r.Bias, r.StdErr) {
		t.add("bias", "up to about "+errorText(r.Bias)+", which the interval includes")
	}
	t.add("95% interval", rounded(r.CI95[0], r.StdErr)+" to "+rounded(r.CI95[1], r.StdErr))
	if r.Solved != nil {
		t.add("solved", solvedText(r.Solved))
	}
	if quote != nil {
		t.add("quote", quoteDistance(r, *quote))
	}
	if r.Exercise != nil {
		addExerciseSummary(&t, r.Exercise)
	}
	addCalibration(&t, r.Calibration)
	t.add("paths", grouped(r.Paths))
	t.add("reducers", r.Method)
	t.add("seed", fmt.Sprint(r.Seed))
	t.add("time", fmt.Sprintf("%s (%s)", duration(r.Seconds), r.Kernels))
	return t
}

func solvedText(s *result.Solved) string {
	text := s.Input + " = " + withError(s.Value, s.StdErr)
	if biasMatters(s.Bias, s.StdErr) {
		text += ", with a bias of up to about " + errorText(s.Bias)
	}
	return text
}

func addExerciseSummary(t *table, e *result.Exercise) {
	if name, bound := boundOf(e); bound != nil {
		t.add(name, withError(bound.Value, bound.StdErr))
	}
	t.add("European", withError(e.European, e.EuropeanStdErr))
	if len(e.Regressors) > 0 && e.TrainingPaths == 0 {
		t.add("policy", "tuned on a lattice of "+shortList(e.Regressors))
	} else if len(e.Regressors) > 0 {
		t.add("regressors", fmt.Sprintf("%s (on %s training paths)", shortList(e.Regressors), grouped(e.TrainingPaths)))
	}
	if e.GridDates > 0 {
		t.add("exercise grid", grouped(e.GridDates)+" dates")
	}
}

// boundOf is the dual bound, which is nil if it was not asked for.
func boundOf(e *result.Exercise) (name string, bound *result.Estimate) {
	switch {
	case e != nil && e.Upper != nil:
		return "upper bound", &result.Estimate{Value: *e.Upper, StdErr: *e.UpperStdErr}
	case e != nil && e.Lower != nil:
		return "lower bound", &result.Estimate{Value: *e.Lower, StdErr: *e.LowerStdErr}
	}
	return "", nil
}

// shortList writes the first few names, and counts the rest.
func shortList(names []string) string {
	const most = 12
	if len(names) <= most {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s, and %d more", strings.Join(names[:most], ", "), len(names)-most)
}

// These values are shown as if their errors were at least so large, since more digits would mean nothing.
const (
	greekResolution      = 1e-4 // This is a share of the Greek.
	outputResolution     = 1e-6 // This is a share of the output.
	volResolution        = 1e-3 // This is in points.
	crossCheckResolution = 1e-6 // This is a share of the price.
)

func greeksTable(g *result.Greeks) table {
	t := table{Title: "Greeks", Header: []string{"greek", "value", "error"}}
	if g == nil {
		return t
	}
	for _, greek := range namedGreeks(g) {
		t.add(greek.cells(greekResolution)...)
	}
	if v := g.ImpliedVol; v != nil {
		t.add("implied vol", rounded(100*v.Value, max(100*v.StdErr, volResolution))+"%", errorText(100*v.StdErr)+"%")
	}
	return t
}

// mostDateRows is how many rows a table by date gets. Beyond that, neighbouring dates share a row.
const mostDateRows = 24

// runs cuts rows into at most so many runs of neighbours, which are of one length but for the last.
func runs[T any](rows []T, most int) iter.Seq[[]T] {
	return slices.Chunk(rows, runLength(len(rows), most))
}

func runLength(rows, most int) int { return max(numeric.CeilDiv(rows, most), 1) }

// spanOf names a run of dates.
func spanOf(first, last result.When) string {
	if first == last {
		return dateOf(first)
	}
	return dateOf(first) + " to " + dateOf(last)
}

func cashTable(r *result.Result) table {
	t := table{Title: "Cash flows", Header: []string{"date", "expected cash", "present value", "chance of ending"}}
	largest := 0.0
	for _, flow := range r.CashFlows {
		largest = max(largest, math.Abs(flow.Expected))
	}
	resolution := largest / 1000 // All rows get the same decimals.
	for run := range runs(r.CashFlows, mostDateRows) {
		var sum result.CashFlow
		for _, flow := range run {
			sum.Expected += flow.Expected
			sum.PresentValue += flow.PresentValue
			sum.EndChance += flow.EndChance
		}
		first := run[0].When
		if run[0].From != nil {
			first = *run[0].From
		}
		dates := spanOf(first, run[len(run)-1].When)
		t.add(dates, rounded(sum.Expected, resolution), rounded(sum.PresentValue, resolution), percent(sum.EndChance))
	}
	return t
}

// exerciseTable gives a run of one right's dates their total chance, and the last of their boundaries.
func exerciseTable(r *result.Result) table {
	t := table{Title: "Exercise", Header: []string{"right", "date", "chance of exercise", "boundary"}}
	if r.Exercise == nil {
		return t
	}
	byRight := map[int][]result.ExerciseDate{}
	for _, date := range r.Exercise.Dates {
		byRight[date.Right] = append(byRight[date.Right], date)
	}
	hasBoundary := false
	for _, right := range slices.Sorted(maps.Keys(byRight)) {
		for run := range runs(byRight[right], mostDateRows) {
			var chance float64
			var boundary string
			for _, date := range run {
				chance += date.Chance
				if date.Boundary != nil {
					hasBoundary = true
					boundary = date.Side + " " + rounded(*date.Boundary, math.Abs(*date.Boundary)/1000)
				}
			}
			t.add(fmt.Sprintf("%d (%s)", right, run[0].By), spanOf(run[0].When, run[len(run)-1].When), percent(chance), boundary)
		}
	}
	if !hasBoundary {
		t.removeColumn(3)
	}
	if !slices.ContainsFunc(r.Exercise.Dates, func(date result.ExerciseDate) bool { return date.Right > 1 }) {
		t.removeColumn(0)
	}
	return t
}

func outputsTable(outputs map[string]result.Estimate) table {
	t := table{Title: "Outputs", Header: []string{"output", "mean", "error"}}
	for _, output := range namedOutputs(outputs) {
		t.add(output.cells(outputResolution)...)
	}
	return t
}
