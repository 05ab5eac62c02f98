package dsl

import (
	"fmt"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/input/table"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// fixings reads an asset's past prices: by date, from a file, or from one column of a file.
func (d *decoder) fixings(a *market.Asset, n *document.Node) {
	a.FixingPos = n.Pos
	switch {
	case n.Kind == document.Scalar:
		d.fixingsFile(a, n, nil)
	case n.Field("file") != nil || n.Field("column") != nil:
		fields := d.Fields(n, "a file of fixings", "file!", "column")
		if d.Expect(fields["file"], document.Scalar, "the name of a CSV file") {
			d.fixingsFile(a, fields["file"], fields["column"])
		}
	default:
		a.Fixings = map[calendar.Day]float64{}
		for _, fixing := range market.ReadDated(d.Reader, d.calendar(), n, "prices by date, or the name of a CSV file") {
			a.Fixings[d.calendar().Day(fixing.Time)], _ = d.Number(fixing.Value)
		}
	}
}

func (d *decoder) fixingsFile(a *market.Asset, name, column *document.Node) {
	query := table.FixingsQuery{Asset: a.Name, Column: d.Text(column, "a column's header"), Today: d.calendar().Today}
	read := func(file *source.File) (table.Fixings, error) { return table.ReadFixings(file, query) }
	fixings, err := document.Load(d.terms.Files, name, document.MaxDataBytes, fmt.Sprintf("fixings %q", query), read)
	d.Include(name.Pos, err)
	a.Fixings = fixings.Prices
	a.BadFixings = fixings.Faults
}
