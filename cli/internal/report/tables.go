package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/pricing/risk"
	"github.com/mcdsl/mcdsl/result"
)

// table is rows of text, which both the terminal and the page show. The first column is a label.
type table struct {
	Title  string
	Header []string
	Rows   [][]string
	Note   string
}

func (t *table) add(cells ...string) { t.Rows = append(t.Rows, cells) }

func summaryTable(r *result.Result, quote *float64) table {
	var t table
	t.add("price", withError(r.Price, r.StdErr))
	if r.Partial {
		t.Rows[0][1] += "  (partial: the run was interrupted)"
	}
	t.add("95% interval", rounded(r.CI95[0], r.StdErr)+" to "+rounded(r.CI95[1], r.StdErr))
	if quote != nil {
		t.add("quote", quoteDistance(r, *quote))
	}
	if e := r.Exercise; e != nil {
		if e.Upper != nil {
			t.add("upper bound", withError(*e.Upper, *e.UpperStdErr))
		}
		if e.Lower != nil {
			t.add("lower bound", withError(*e.Lower, *e.LowerStdErr))
		}
		t.add("European", withError(e.European, e.EuropeanStdErr))
		if len(e.Regressors) > 0 {
			t.add("regressors", fmt.Sprintf("%s (on %s training paths)", strings.Join(shortened(e.Regressors), ", "), grouped(e.TrainingPaths)))
		}
		if e.GridDates > 0 {
			t.add("exercise grid", grouped(e.GridDates)+" dates")
		}
	}
	t.add("paths", grouped(r.Paths))
	t.add("reducers", r.Method)
	t.add("seed", fmt.Sprint(r.Seed))
	t.add("time", fmt.Sprintf("%s (%s)", duration(r.Seconds), r.Kernels))
	return t
}

func shortened(names []string) []string {
	const most = 12
	if len(names) <= most {
		return names
	}
	return append(slices.Clone(names[:most]), fmt.Sprintf("and %d more", len(names)-most))
}

func greeksTable(g *result.Greeks) table {
	t := table{Title: "Greeks", Header: []string{"greek", "value", "error"}}
	if g == nil {
		return t
	}
	for greek, e := range risk.Each(g) {
		t.add(greek.String(), rounded(e.Value, max(e.StdErr, 1e-4*math.Abs(e.Value))), errorText(e.StdErr))
	}
	if v := g.ImpliedVol; v != nil {
		t.add("implied vol", rounded(100*v.Value, max(100*v.StdErr, 1e-3))+"%", errorText(100*v.StdErr)+"%")
	}
	return t
}

// mostDateRows is how many rows a table by date gets. Beyond that, neighbouring dates share a row.
const mostDateRows = 24

func runsOf[T result.CashFlow | result.ExerciseDate](rows []T, when func(T) result.When, add func(label string, run []T)) {
	for run := range slices.Chunk(rows, max((len(rows)+mostDateRows-1)/mostDateRows, 1)) {
		label := dateOf(when(run[0]))
		if len(run) > 1 {
			label += " to " + dateOf(when(run[len(run)-1]))
		}
		add(label, run)
	}
}

func cashTable(r *result.Result) table {
	t := table{Title: "Cash flows", Header: []string{"date", "expected cash", "present value", "chance of ending"}}
	largest := 0.0
	for _, flow := range r.CashFlows {
		largest = max(largest, math.Abs(flow.Expected))
	}
	runsOf(r.CashFlows, func(f result.CashFlow) result.When { return f.When }, func(label string, run []result.CashFlow) {
		var sum result.CashFlow
		for _, flow := range run {
			sum.Expected, sum.PresentValue, sum.EndChance = sum.Expected+flow.Expected, sum.PresentValue+flow.PresentValue, sum.EndChance+flow.EndChance
		}
		t.add(label, rounded(sum.Expected, largest/1000), rounded(sum.PresentValue, largest/1000), percent(sum.EndChance))
	})
	return t
}

func exerciseTable(r *result.Result) table {
	t := table{Title: "Exercise", Header: []string{"date", "chance of exercise", "boundary"}}
	if r.Exercise == nil {
		return t
	}
	runsOf(r.Exercise.Dates, func(d result.ExerciseDate) result.When { return d.When }, func(label string, run []result.ExerciseDate) {
		chance, boundary := 0.0, ""
		for _, date := range run {
			if chance += date.Chance; date.Boundary != nil {
				boundary = date.Side + " " + rounded(*date.Boundary, math.Abs(*date.Boundary)/1000)
			}
		}
		t.add(label, percent(chance), boundary)
	})
	if !slices.ContainsFunc(t.Rows, func(row []string) bool { return row[2] != "" }) {
		for i := range t.Rows {
			t.Header, t.Rows[i] = t.Header[:2], t.Rows[i][:2]
		}
	}
	return t
}

func methodOf(row result.Estimator) string {
	if row.Auto {
		return "auto: " + row.Method
	}
	return row.Method
}

func comparisonTables(c *result.Comparison) []table {
	rows := table{Title: "Estimators", Header: []string{"reducers", "price", "error", "time", "variance ratio", "gain"}}
	rows.Note = "The variance ratio is per path, and the gain per unit of time; both are against none."
	for _, row := range c.Estimators {
		cells := []string{methodOf(row), rounded(row.Price, row.StdErr), errorText(row.StdErr), duration(row.Seconds), ratio(row.VarianceRatio), ratio(row.Gain)}
		if row.Exact {
			cells[4], cells[5] = "exact", "exact"
		} else if row.VarianceRatio == 0 {
			cells[4], cells[5] = "-", "-"
		}
		if r := row.Repeats; r != nil {
			rows.Header = append(rows.Header[:6], "claimed", fmt.Sprintf("spread of %d", len(r.Prices)))
			cells = append(cells, errorText(r.Claimed), errorText(r.Spread))
		}
		rows.add(cells...)
	}
	checks := table{Title: "Cross-checks", Header: []string{"cross-check", "price", "kind"}}
	for _, check := range c.CrossChecks {
		checks.add(check.Name, rounded(check.Price, 1e-6*math.Abs(check.Price)), map[bool]string{true: "approximation", false: "exact"}[check.Approximate])
	}
	refused := table{Title: "Not applicable"}
	for _, r := range c.Refused {
		refused.add(r.Reducer+" does not apply:", r.Reason)
	}
	return []table{rows, checks, refused}
}
