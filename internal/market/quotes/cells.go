package quotes

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/input/table"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

const (
	// mostBareYears is the longest expiry that a file may give as a bare number. A larger one is days, or a strike.
	mostBareYears = 50
	// These limits lie far above any market's surface. They bound the time and the memory that a wrong file can take.
	mostExpiries = 5000
	mostCells    = 1_000_000
)

// isTime reports whether text can only be an expiry: a date, or a tenor with its unit.
func isTime(text string) bool {
	_, err := calendar.Calendar{}.ParseTenor(strings.Replace(strings.ToLower(text), "bd", "d", 1))
	return calendar.IsDate(text) || err == nil && !number.Is(text)
}

// expiry is a time as a file gives it. It becomes years only under a spec's calendar.
type expiry struct {
	cell table.Cell
	// time is the cell as the calendar reads it: an ISO date, a tenor, or years.
	time string
}

// readExpiries reads a file's expiries under a header, and returns each cell's. Cells with the same text share one.
func readExpiries(cells table.Row, header string, mark number.Mark, faults *source.Errors) []*expiry {
	byText := map[string]*expiry{}
	var distinct []*expiry
	expiries := make([]*expiry, len(cells))
	for i, cell := range cells {
		if byText[cell.Text] == nil {
			byText[cell.Text] = &expiry{cell: cell, time: cell.Text}
			distinct = append(distinct, byText[cell.Text])
		}
		expiries[i] = byText[cell.Text]
	}
	if len(distinct) > mostExpiries {
		faults.Addf(distinct[mostExpiries].cell.Pos, "", "the file has more expiries than the limit of %d", mostExpiries)
	}
	order := calendar.OrderOf(slices.Collect(maps.Keys(byText)))
	unit, _ := timeUnit(header)
	for _, e := range distinct {
		switch {
		case e.cell.Text == "":
			faults.Addf(e.cell.Pos, "fill it in, or remove its quotes", "the expiry is missing")
		case calendar.IsDate(e.cell.Text):
			day, err := calendar.ParseDay(e.cell.Text, order)
			faults.Include(e.cell.Pos, err)
			e.time = day.String()
		case number.Is(e.cell.Text) && !number.HasUnit(e.cell.Text):
			count, err := number.Parse(e.cell.Text, mark)
			faults.Include(e.cell.Pos, err)
			e.time = fmt.Sprint(count, unit)
			if unit == "" && count > mostBareYears {
				faults.Addf(e.cell.Pos, "write a tenor such as 90d or a date, or head the expiries with days",
					"a bare number counts years, and %.40s years is too long for an expiry", e.cell.Text)
			}
		}
	}
	return expiries
}

// clock turns a file's expiries into years. Two spellings of one date get exactly the same time.
type clock struct {
	calendar calendar.Calendar
	faults   *source.Errors
	known    map[*expiry]float64
}

func newClock(c calendar.Calendar, faults *source.Errors) clock {
	return clock{calendar: c, faults: faults, known: map[*expiry]float64{}}
}

// years is 0 for an expiry that has passed or has a fault.
func (c clock) years(e *expiry) float64 {
	t, ok := c.known[e]
	if ok {
		return t
	}
	t, err := c.calendar.ParseTime(e.time, 0)
	c.faults.Include(e.cell.Pos, err)
	if t <= calendar.Tolerance {
		t = 0
	}
	for _, other := range c.known {
		if calendar.CompareTimes(t, other) == 0 {
			t = other
		}
	}
	c.known[e] = t
	return t
}

// readNumbers reads cells, with 0 for a blank or a fault.
func readNumbers(cells table.Row, mark number.Mark, faults *source.Errors) []float64 {
	numbers := make([]float64, len(cells))
	for i, cell := range cells {
		if !table.IsMissing(cell.Text) {
			x, err := number.Parse(cell.Text, mark)
			faults.Include(cell.Pos, err)
			numbers[i] = x
		}
	}
	return numbers
}

// readFractions reads vols or moneyness. Numbers without a % sign are percentages if the header says so, or if most are
// too large to be fractions and none looks like one. Where the file proves neither reading, it is refused.
func readFractions(cells table.Row, what string, percent bool, mark number.Mark, faults *source.Errors) []float64 {
	// A column that is above this throughout is as likely to be small percentages as huge fractions.
	const doubtful = 2
	numbers := readNumbers(cells, mark, faults)
	var bare []int
	for i, cell := range cells {
		if numbers[i] > 0 && !number.HasUnit(cell.Text) {
			bare = append(bare, i)
		}
	}
	if len(bare) == 0 {
		return numbers
	}
	slices.SortStableFunc(bare, func(i, j int) int { return cmp.Compare(numbers[i], numbers[j]) })
	least, middle, most := bare[0], bare[len(bare)/2], bare[len(bare)-1]
	const mend = "write them all as fractions, or all with a % sign; or put % in their header"
	switch {
	case percent && numbers[most] < 1:
		faults.Addf(cells[most].Pos, "take the % out of the header, or write each number with a % sign",
			"the header says percent, but the largest %s is only %s", what, cells[most].Text)
	case numbers[middle] > largestBare && numbers[least] < 1:
		faults.Addf(cells[least].Pos, "write them all in one way",
			"the %s %s looks like a fraction, but most here are percentages, such as %s", what, cells[least].Text, cells[middle].Text)
	case percent || numbers[middle] > largestBare:
		for _, i := range bare {
			numbers[i], _ = number.Parse(cells[i].Text+"%", mark)
		}
	case numbers[most] > largestBare || numbers[least] > doubtful:
		faults.Addf(cells[most].Pos, mend, "the %s %s could be a fraction or a percentage", what, cells[most].Text)
	}
	return numbers
}
