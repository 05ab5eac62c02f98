package quotes

import (
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/input/table"
)

func isLabel(cell table.Cell) bool { return number.Is(cell.Text) || isTime(cell.Text) }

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
	titleSaysPercent := strings.Contains(title, "(%)") || strings.Contains(title, "in %") ||
		strings.Contains(title, "percent")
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
