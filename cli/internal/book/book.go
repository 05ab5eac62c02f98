// Package book reads a CSV file of trades, prices them in order, and totals them.
package book

import (
	"errors"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/input/table"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// Book is a file of trades whose header has been understood.
type Book struct {
	// Rows is how many trades there are, and IDWidth the length of the longest id.
	Rows, IDWidth int

	table   *table.Table
	columns []string // the book's own in lower case, and paths for the rest
	base    *dsl.Spec
	load    func(path string) (*dsl.Spec, error)
	specs   map[string]loaded
	mark    number.Mark
	order   calendar.Order
}

type loaded struct {
	spec *dsl.Spec
	err  error
}

var (
	ownColumns  = []string{"id", "spec", "quantity"}
	totalLabels = []string{"total", "totals", "subtotal", "grand total"}
	sections    = []string{"name", "params", "market", "process", "product", "simulation", "reducers"}
)

func paramsOf(spec *dsl.Spec) (params []string) {
	for text, name := range (*terms.Spec)(spec).Terms().Names {
		if name.Role == terms.IsParam {
			params = append(params, text)
		}
	}
	slices.Sort(params)
	return params
}

// Open reads the header. Rows without a spec of their own change the base, and load opens the others.
func Open(file *source.File, base *dsl.Spec, load func(path string) (*dsl.Spec, error)) (*Book, error) {
	params := paramsOf(base)
	isKnown := func(cell table.Cell) bool {
		first, _, _ := strings.Cut(strings.ToLower(cell.Text), ".")
		return slices.Contains(params, cell.Text) || slices.Contains(ownColumns, strings.ToLower(cell.Text)) ||
			slices.Contains(sections, first) && !strings.ContainsAny(cell.Text, ",;\t|")
	}
	t, found := table.Open(file, func(row table.Row) bool { return slices.ContainsFunc(row, isKnown) })
	choices := slices.Concat(ownColumns, params)
	if !found {
		return nil, source.Mended(file.Start().Errorf("no row is a header"), "name the columns: "+strings.Join(choices, ", ")+", or a path such as market.rate")
	}
	b := &Book{table: t, base: base, load: load, specs: map[string]loaded{}}
	mixed := slices.ContainsFunc(t.First, func(cell table.Cell) bool { return strings.EqualFold(cell.Text, "spec") })
	var faults source.Errors
	for _, cell := range t.First {
		column := cell.Text
		switch lower := strings.ToLower(column); {
		case slices.Contains(ownColumns, lower):
			column = lower
		case slices.Contains(params, column) || !isKnown(cell) && mixed && column != "" && !strings.Contains(column, "."):
			column = "params." + column
		case !isKnown(cell) && column != "":
			faults.Addf(cell.Pos, source.Suggest(column, choices), "the column %.40q is neither a parameter of the spec nor a path in it", column)
		}
		if column != "" && slices.Contains(b.columns, column) {
			faults.Addf(cell.Pos, "remove one of them", "the column %s is given twice", cell.Text)
		}
		b.columns = append(b.columns, column)
	}
	if b.survey(); b.Rows == 0 {
		faults.Addf(t.First[0].Pos, "add a row for each trade", "there are no trades below the header")
	}
	return b, faults.Err()
}

// survey counts the rows, and finds how the file writes numbers and dates.
func (b *Book) survey() {
	witnesses := map[[2]int]string{} // one cell for each style seen
	for row, malformed := range b.table.Rows() {
		if b.Rows++; malformed != nil { // which is reported when its turn comes
			continue
		}
		for i, cell := range row[:min(len(row), len(b.columns))] {
			if one := []string{cell.Text}; b.columns[i] == "id" {
				b.IDWidth = max(b.IDWidth, len([]rune(cell.Text)))
			} else if calendar.LooksLikeDate(cell.Text) {
				witnesses[[2]int{0, int(calendar.OrderOf(one))}] = cell.Text
			} else {
				witnesses[[2]int{1, int(number.MarkOf(one))}] = cell.Text
			}
		}
	}
	var byKind [2][]string
	for style, text := range witnesses {
		byKind[style[0]] = append(byKind[style[0]], text)
	}
	b.order, b.mark = calendar.OrderOf(byKind[0]), number.MarkOf(byKind[1])
}

// Trade is one row. If Err is set, only its line and id are known.
type Trade struct {
	Line     int
	ID       string
	Quantity float64
	Err      error

	spec     *dsl.Spec
	settings []dsl.Setting
}

// Spec applies the row to its spec.
func (t Trade) Spec() (*dsl.Spec, error) {
	if t.Err != nil {
		return nil, t.Err
	}
	return t.spec.With(t.settings...)
}

// Trades yields the rows in the file's order.
func (b *Book) Trades() iter.Seq[Trade] {
	return func(yield func(Trade) bool) {
		for row, err := range b.table.Rows() {
			trade := Trade{Err: err}
			if placed, ok := errors.AsType[*source.Error](err); ok {
				trade.Line = placed.Line
			} else {
				trade = b.trade(row)
			}
			if !yield(trade) {
				return
			}
		}
	}
}

func (b *Book) trade(row table.Row) Trade {
	t := Trade{Line: row[0].Pos.Line, Quantity: 1, spec: b.base}
	var faults source.Errors
	faults.Include(row[0].Pos, b.table.CheckWidth(row))
	for i, column := range b.columns {
		cell := row.At(i)
		var err error
		switch {
		case cell.Text == "":
		case column == "":
			err = source.Fault("name the column in the header", "this cell's column has no name")
		case column == "id":
			t.ID, t.settings = cell.Text, append(t.settings, dsl.Set("name", dsl.Text(cell.Text)))
			if slices.Contains(totalLabels, strings.ToLower(strings.TrimSuffix(cell.Text, ":"))) {
				err = source.Fault("remove the row, or give the trade another id", "this looks like a spreadsheet's row of totals, not a trade")
			}
		case column == "spec":
			t.spec, err = b.specIn(cell)
		case column == "quantity":
			t.Quantity, err = number.Parse(cell.Text, b.mark)
		default:
			cell.Text, err = b.plain(cell.Text)
			t.settings = append(t.settings, dsl.Setting(document.Typed(column, cell.Text, cell.Pos)))
		}
		faults.Include(cell.Pos, err)
	}
	t.Err = faults.Err()
	return t
}

// plain rewrites a number or date whose meaning only the rest of the file settles.
func (b *Book) plain(text string) (string, error) {
	if day, err := calendar.ParseDay(text, b.order); err == nil && calendar.LooksLikeDate(text) {
		return day.String(), nil
	}
	alone, aloneErr := number.Parse(text, number.Unknown)
	x, err := number.Parse(text, b.mark)
	switch {
	case aloneErr == nil && err != nil:
		return text, err
	case err != nil || aloneErr == nil && x == alone:
		return text, nil
	case number.HasUnit(text):
		return strings.ReplaceAll(text, ",", map[bool]string{true: "."}[b.mark == number.Comma]), nil
	}
	return strconv.FormatFloat(x, 'g', -1, 64), nil
}

func (b *Book) specIn(cell table.Cell) (*dsl.Spec, error) {
	const mostKept = 256
	path := document.Path(document.Text(cell.Text, cell.Pos))
	l, known := b.specs[path]
	if !known {
		if len(b.specs) == mostKept {
			clear(b.specs)
		}
		l.spec, l.err = b.load(path)
		b.specs[path] = l
	}
	return l.spec, l.err
}
