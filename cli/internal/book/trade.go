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
)

// Trade is one row. If Err is set, only its line and id are known.
type Trade struct {
	Line     int
	ID       string
	Quantity float64
	// Carried has a cell for each of the book's carried columns.
	Carried []string
	// Inputs is set for a point of a sweep: it has the value on each axis.
	Inputs []float64
	Err    error

	spec    *dsl.Spec
	changes []change
}

// change is a cell that sets a value of the spec.
type change struct {
	path string
	cell table.Cell
	// isID marks the id, which is the spec's name and is never read as YAML.
	isID bool
}

// Trades yields the rows in the file's order.
func (b *Book) Trades() iter.Seq[Trade] {
	return func(yield func(Trade) bool) {
		for row, err := range b.table.Rows() {
			var trade Trade
			if malformed, ok := errors.AsType[*source.Error](err); ok {
				trade = Trade{Line: malformed.Line, Err: err}
			} else if b.totalLines[row[0].Pos.Line] {
				continue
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
	t := Trade{Line: row[0].Pos.Line, Quantity: 1, Carried: make([]string, len(b.Carried)), spec: b.specs.base}
	var faults source.Errors
	faults.Include(row[0].Pos, b.table.CheckWidth(row))
	for i, c := range b.columns {
		if cell := row.At(i); cell.Text != "" {
			faults.Include(cell.Pos, b.readCell(&t, c, cell))
		}
	}
	t.Err = faults.Err()
	return t
}

// readCell puts a cell that is not empty into its trade.
func (b *Book) readCell(t *Trade, c column, cell table.Cell) (err error) {
	switch c.role {
	case idColumn:
		t.ID = cell.Text
		t.changes = append(t.changes, change{path: "name", cell: cell, isID: true})
		if isTotalLabel(cell.Text) {
			err = source.Fault("remove the row, or give the trade another id",
				"this looks like a spreadsheet's row of totals, but its figures are not the sums of those above")
		}
	case specColumn:
		t.spec, err = b.specs.namedBy(cell)
	case quantityColumn:
		t.Quantity, err = number.ParseAmount(cell.Text, b.style.quantityMark)
	case settingColumn:
		cell.Text, err = b.style.plain(c.name, cell.Text)
		t.changes = append(t.changes, change{path: c.name, cell: cell})
	case carriedColumn:
		t.Carried[c.place] = cell.Text
	default:
		err = source.Fault("name the column in the header", "this cell's column has no name")
	}
	return err
}

// Spec applies the row to its spec.
func (t Trade) Spec() (*dsl.Spec, error) {
	if t.Err != nil {
		return nil, t.Err
	}
	var settings []dsl.Setting
	var paths []string
	for _, c := range t.changes {
		if c.isID {
			settings = append(settings, dsl.Set(c.path, dsl.Text(c.cell.Text)))
			continue
		}
		path := t.respell(c.path)
		if slices.Contains(paths, path) {
			return nil, source.Mended(c.cell.Pos.Errorf("%s is given twice", path), "remove one of the columns")
		}
		paths = append(paths, path)
		settings = append(settings, dsl.Setting(document.Typed(path, c.cell.Text, c.cell.Pos)))
	}
	return t.spec.With(settings...)
}

// respell writes a path's keys as the trade's spec does, wherever only one fits. It leaves a key that another cell
// uses as it is written, since the row then means to add that name.
func (t Trade) respell(path string) string {
	keys := strings.Split(path, ".")
	node := termsOf(t.spec).Root
	for i, key := range keys {
		fits := childrenNamed(node, key)
		if len(fits) != 1 {
			break
		}
		if spelt := fits[0].Key.Text; spelt != key && !t.uses(key) {
			keys[i] = spelt
		}
		node = fits[0].Value
	}
	return strings.Join(keys, ".")
}

// childrenNamed finds the item or entry that a key of a path names, or else the entries that it names in another
// letter case.
func childrenNamed(node *document.Node, key string) (fits []document.Entry) {
	if i, err := strconv.Atoi(key); err == nil && i >= 0 && i < len(node.Items) {
		return []document.Entry{{Key: &document.Node{Text: key}, Value: node.Items[i]}}
	}
	for _, entry := range node.Entries {
		if entry.Key.Text == key {
			return []document.Entry{entry}
		}
		if strings.EqualFold(entry.Key.Text, key) {
			fits = append(fits, entry)
		}
	}
	return fits
}

// uses reports whether one of the row's values has a name in it.
func (t Trade) uses(name string) bool {
	return slices.ContainsFunc(t.changes, func(c change) bool {
		return !c.isID && slices.Contains(identifier().FindAllString(c.cell.Text, -1), name)
	})
}
