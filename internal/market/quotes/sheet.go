package quotes

import (
	"slices"
	"strings"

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
	return c.has(expiryRole) && (c.has(strikeRole) || c.has(moneynessRole)) && (c.has(volRole) || c.has(bidVolRole,
		askVolRole))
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
	hasUnit := func(cell table.Cell) bool { return number.HasUnit(cell.Text) && isNumber(cell.Text) }
	if i := slices.IndexFunc(cells, hasUnit); i >= 0 && !floating {
		floating = true
		if j := slices.IndexFunc(cells,
			func(cell table.Cell) bool { return isNumber(cell.Text) && !hasUnit(cell) }); j >= 0 {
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

func isLabel(cell table.Cell) bool { return isNumber(cell.Text) || isTime(cell.Text) }

// cornerOf is the column of a grid's corner cell, which is the last before the labels, or absent if the row is no
// grid's header. A title such as "Spot,100" is none. One bad label must not hide a header, so most are enough where
// the corner speaks for it.
func cornerOf(row table.Row) int {
	corner := slices.IndexFunc(row, func(cell table.Cell) bool { return cell.Text != "" })
	if isLabel(row[corner]) {
		corner--
	}
	if corner < 0 {
		return absent
	}
	labels, good := row[corner+1:], 0
	for _, cell := range labels {
		if isLabel(cell) {
			good++
		}
	}
	speaks := row[corner].Text == "" || axisNamed(row[corner].Text) != unused
	if speaks && 2*good > len(labels) || good == len(labels) && good > 1 {
		return corner
	}
	return absent
}

func isGridHeader(row table.Row) bool { return cornerOf(row) != absent }

// axisNamed is what a corner cell says runs down the grid. Of "expiry \ strike", that is the first.
func axisNamed(corner string) role {
	for _, word := range append([]string{corner}, words(corner)...) {
		_, isUnit := timeUnit(word)
		switch role := roleOf(word); {
		case role == strikeRole || role == moneynessRole:
			return strikeRole
		case role == expiryRole || word != corner && isUnit || word == "date" || word == "time":
			return expiryRole
		}
	}
	return unused
}

// expiriesRunDown finds which way round a grid is: by its dates or tenors, else by its corner, else by numbers that
// cannot be years.
func expiriesRunDown(corner table.Cell, down, across table.Row, faults *source.Errors) bool {
	hasTime := func(cell table.Cell) bool { return isTime(cell.Text) }
	notYears := func(cell table.Cell) bool {
		x, _ := number.Parse(cell.Text, number.Point)
		return x > mostBareYears || number.HasUnit(cell.Text)
	}
	switch {
	case slices.ContainsFunc(down, hasTime) != slices.ContainsFunc(across, hasTime):
		return slices.ContainsFunc(down, hasTime)
	case axisNamed(corner.Text) != unused:
		return axisNamed(corner.Text) == expiryRole
	case slices.ContainsFunc(down, notYears) != slices.ContainsFunc(across, notYears):
		return slices.ContainsFunc(across, notYears)
	}
	faults.Addf(corner.Pos, "write expiry or strike in this corner, for what runs down",
		"it is unclear which way round the grid is")
	return true
}

// readGrid reads vols with expiries down and strikes across, or the other way.
func readGrid(t *table.Table, faults *source.Errors) *sheet {
	at := cornerOf(t.First)
	corner, across := t.First[at], t.First[at+1:]
	rows := body(t, faults)
	if len(rows)*len(across) > mostCells {
		faults.Addf(corner.Pos, "", "the grid has more cells than the limit of %d", mostCells)
		return nil
	}
	down := column(rows, at)
	var volCells table.Row
	for _, row := range rows {
		for i := range across {
			volCells = append(volCells, row.At(at+1+i))
		}
	}
	mark := number.MarkOf(slices.Concat(volCells, down, across).Texts())
	runDown := expiriesRunDown(corner, down, across, faults)
	expiryCells, strikeCells := down, across
	if !runDown {
		expiryCells, strikeCells = across, down
	}
	says := captionOf(corner, faults)
	expiries := readExpiries(expiryCells, corner.Text, mark, faults)
	strikes, floating := readStrikes(strikeCells, says.moneyness, mark, faults)
	vols := readFractions(volCells, "vol", says.percent, mark, faults)
	s := &sheet{floating: floating}
	for i, cell := range volCells {
		e, k := i/len(across), i%len(across)
		if !runDown {
			e, k = k, e
		}
		s.entries = append(s.entries, entry{
			expiry: expiries[e], strikeCell: strikeCells[k], strike: strikes[k], volCell: cell, vol: vols[i],
		})
	}
	return s
}

// caption is what a grid's corner and the title above it say of its numbers.
type caption struct {
	moneyness bool // the strikes are fractions of the spot
	percent   bool // the vols are in percent
}

func captionOf(corner table.Cell, faults *source.Errors) caption {
	title := strings.ToLower(titleAbove(corner))
	own := words(corner.Text)
	all := slices.Concat(words(title), own)
	namesStrikes := slices.ContainsFunc(own, func(word string) bool { return roleOf(word) == strikeRole })
	c := caption{moneyness: roleOf(corner.Text) == moneynessRole || slices.Contains(own, "moneyness")}
	c.moneyness = c.moneyness || namesStrikes && saysPercent(corner.Text) && !slices.ContainsFunc(own, isVolWord)
	c.moneyness = c.moneyness || !namesStrikes && slices.Contains(all, "moneyness")

	// A % beside the word moneyness may be about that, and then the vols must speak for themselves.
	titleSaysPercent := strings.Contains(title, "(%)") || strings.Contains(title, "in %") || strings.Contains(title,
		"percent")
	c.percent = !c.moneyness && (saysPercent(corner.Text) || titleSaysPercent)

	for i, word := range all {
		qualifies := i+1 < len(all) && all[i+1] == "moneyness" && slices.Contains([]string{"log", "forward", "fwd"}, word)
		if qualifies || word == "delta" && !namesStrikes && !c.moneyness {
			faults.Addf(corner.Pos,
				"give strikes, or moneyness as strike over spot; quotes by delta go under quotes in the spec",
				"the word %s here says that the grid is not by strike or by spot moneyness", word)
		}
	}
	return c
}

func isVolWord(word string) bool { return roleOf(word) == volRole }
