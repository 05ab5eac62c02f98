package table

import (
	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// Scenarios is a header of times and, for each time, a price on every path.
type Scenarios struct {
	Times  []float64
	Prices [][]float64
}

// ReadScenarios reads a header of times and then a row for each path.
func ReadScenarios(file *source.File, c calendar.Calendar) (*Scenarios, error) {
	t, ok := Open(file, func(row Row) bool { return isHeaderOfTimes(row, c) })
	if !ok {
		return nil, source.Mended(file.Start().Errorf("no row is a header of times"), "begin with a row such as 0,1,2,3")
	}
	var faults source.Errors
	s := &Scenarios{Times: readTimes(t.First, c, &faults), Prices: make([][]float64, len(t.First))}
	style := t.firstStyle()
	var badRows source.Tally
	for row, err := range t.Rows() {
		if err == nil {
			err = t.CheckWidth(row)
		}
		if err == nil {
			err = s.addPath(row, style)
		}
		badRows.Add("", file.Start(), err)
	}
	faults.Include(file.Start(), badRows.Err())
	if faults.Count() == 0 && len(s.Prices[0]) < 2 {
		faults.Addf(t.First[0].Pos, "add a row for each path", "an error bar needs at least two paths below the header")
	}
	return s, faults.Err()
}

// isHeaderOfTimes asks only that most cells be times: a header with one bad time must be refused, not passed over as
// a title.
func isHeaderOfTimes(row Row, c calendar.Calendar) bool {
	times := 0
	for _, cell := range row {
		if _, err := c.ParseTenor(cell.Text); err == nil || number.Is(cell.Text) || isDate(cell) {
			times++
		}
	}
	return 2*times > len(row)
}

func readTimes(header Row, c calendar.Calendar, faults *source.Errors) []float64 {
	times := make([]float64, len(header))
	for i, cell := range header {
		time, err := c.ParseTime(cell.Text, 0)
		faults.Include(cell.Pos, err)
		if err == nil && i > 0 && time <= times[i-1]+calendar.Tolerance {
			faults.Addf(cell.Pos, "the first row must be the header of times", "the times do not increase")
		}
		times[i] = time
	}
	return times
}

// firstStyle is the style of the first row that proves a decimal mark.
func (t *Table) firstStyle() numberStyle {
	for row, err := range t.Rows() {
		if style := styleOf(row.Texts()); err != nil || style.mark != number.Unknown {
			return style
		}
	}
	return numberStyle{}
}

func (s *Scenarios) addPath(row Row, style numberStyle) error {
	for i := range s.Prices {
		price, err := style.parse(row.At(i).Text)
		if err != nil {
			return row.At(i).Pos.Wrap(err)
		}
		s.Prices[i] = append(s.Prices[i], price)
	}
	return nil
}
