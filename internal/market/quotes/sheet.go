package quotes

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/input/table"
)

// sheet is a file of vols, whether it had them in rows or in a grid.
type sheet struct {
	entries  []entry
	floating bool // the strikes are moneyness
}

// entry is one cell of a sheet. A blank one is kept, so that a setting can fill it.
type entry struct {
	expiry        *expiry
	strikeCell    table.Cell
	strike        float64
	volCell       table.Cell
	vol, bid, ask float64
}

func isRowsHeader(row table.Row) bool {
	c := columnsOf(row)
	hasVols := c.has(volRole) || c.has(bidVolRole, askVolRole)
	return c.has(expiryRole) && (c.has(strikeRole) || c.has(moneynessRole)) && hasVols
}

// readRows reads a row for each quote. Columns that it does not know are the user's own.
func readRows(t *table.Table, faults *source.Errors) *sheet {
	header, c := t.First, columnsOf(t.First)
	rows := body(t, faults)
	cellsOf := func(r role) (table.Row, string) {
		index := c.only(r, header, faults)
		return column(rows, index), cellAt(header, index).Text
	}
	axisRole := strikeRole
	if !c.has(strikeRole) {
		axisRole = moneynessRole
	}
	expiryCells, expiryHeader := cellsOf(expiryRole)
	strikeCells, strikeHeader := cellsOf(axisRole)
	volCells, volHeader := cellsOf(volRole)
	bidCells, bidHeader := cellsOf(bidVolRole)
	askCells, askHeader := cellsOf(askVolRole)
	mark := number.MarkOf(slices.Concat(strikeCells, volCells, bidCells, askCells).Texts())

	expiries := readExpiries(expiryCells, expiryHeader, mark, faults)
	strikes, floating := readStrikes(strikeCells, axisRole == moneynessRole || saysPercent(strikeHeader), mark, faults)
	vols := readFractions(volCells, "vol", saysPercent(volHeader), mark, faults)
	bids := readFractions(bidCells, "vol", saysPercent(bidHeader), mark, faults)
	asks := readFractions(askCells, "vol", saysPercent(askHeader), mark, faults)
	s := &sheet{floating: floating}
	for i := range rows {
		e := entry{expiry: expiries[i], strikeCell: strikeCells[i], strike: strikes[i], volCell: volCells[i], vol: vols[i]}
		if bids[i] > 0 && asks[i] > 0 {
			e.bid, e.ask = bids[i], asks[i]
			if table.IsMissing(e.volCell.Text) {
				e.volCell, e.vol = bidCells[i], (e.bid+e.ask)/2
			}
		}
		s.entries = append(s.entries, e)
	}
	return s
}

// readStrikes reads strikes, or moneyness if the header says so or they have % signs, and reports which.
func readStrikes(cells table.Row, floating bool, mark number.Mark, faults *source.Errors) ([]float64, bool) {
	before := faults.Count()
	hasUnit := func(cell table.Cell) bool { return number.HasUnit(cell.Text) && number.Is(cell.Text) }
	if i := slices.IndexFunc(cells, hasUnit); i >= 0 && !floating {
		floating = true
		isBare := func(cell table.Cell) bool { return number.Is(cell.Text) && !hasUnit(cell) }
		if j := slices.IndexFunc(cells, isBare); j >= 0 {
			faults.Addf(cells[j].Pos, "write them all in one way",
				"%s is a strike, but %s is moneyness", cells[j].Text, cells[i].Text)
		}
	}
	var strikes []float64
	if floating {
		strikes = readFractions(cells, "moneyness", false, mark, faults)
	} else {
		strikes = readNumbers(cells, mark, faults)
	}
	if i := slices.IndexFunc(strikes, func(k float64) bool { return k <= 0 }); i >= 0 && faults.Count() == before {
		faults.Addf(cells[i].Pos, "", "a strike must be a number above 0")
	}
	return strikes, floating
}
