package quotes

import (
	"slices"
	"strings"
	"unicode"

	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/input/table"
)

// role is what a column holds.
type role int

const (
	unused role = iota
	expiryRole
	strikeRole
	moneynessRole
	volRole
	bidVolRole
	askVolRole
	bidRole
	askRole
	callBidRole
	callAskRole
	putBidRole
	putAskRole
	sideRole   // whether a row is a call or a put
	symbolRole // a contract's name, such as SPXW220610C03900000
	rootRole
	lastTradeRole
	callsRole // a call's symbol, which opens the calls' half of a row
	putsRole
)

// spellings is the usual headers of each role, as key reduces them.
var spellings = map[role][]string{
	expiryRole: {
		"expiry", "expiries", "expiration", "expirydate", "expirationdate", "expdate", "exdate", "exp", "maturity",
		"maturities", "maturitydate", "tenor", "tenors", "term", "t", "ttm", "tte", "timetoexpiry", "timetomaturity", "dte",
		"daystoexpiry", "daystoexpiration", "daystomaturity",
	},
	strikeRole:    {"strike", "strikes", "strikeprice", "k"},
	moneynessRole: {"moneyness", "spotmoneyness", "ks", "strikespot", "relativestrike"},
	volRole: {
		"vol", "vols", "volatility", "iv", "ivol", "impliedvol", "impliedvols", "impliedvolatility", "impvol", "implvol",
		"blackvol", "sigma", "midvol", "volmid", "midiv", "ivmid",
	},
	bidVolRole:    {"bidvol", "volbid", "bidiv", "ivbid"},
	askVolRole:    {"askvol", "volask", "askiv", "ivask"},
	bidRole:       {"bid", "bidprice", "bestbid"},
	askRole:       {"ask", "askprice", "bestask", "offer", "bestoffer"},
	callBidRole:   {"callbid", "callsbid", "cbid", "bidcall"},
	callAskRole:   {"callask", "callsask", "cask", "askcall"},
	putBidRole:    {"putbid", "putsbid", "pbid", "bidput"},
	putAskRole:    {"putask", "putsask", "pask", "askput"},
	sideRole:      {"type", "optiontype", "callput", "putcall", "cp", "cpflag", "right"},
	symbolRole:    {"contractsymbol", "optionsymbol", "contractname", "contract", "symbol"},
	rootRole:      {"root"},
	lastTradeRole: {"lasttradedate", "quotedate"},
	callsRole:     {"calls"},
	putsRole:      {"puts"},
}

// vagueExpiries name the expiry only in a file where nothing else does, since they may also be the time of the quote.
var vagueExpiries = []string{"date", "time", ""}

// timeUnits is the suffix that makes a tenor of a bare number, by the word in its header.
var timeUnits = map[string]string{"days": "d", "dte": "d", "weeks": "w", "months": "m", "years": ""}

func words(text string) []string {
	return strings.FieldsFunc(strings.ToLower(text), func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r)
	})
}

func isPercentWord(word string) bool { return word == "pct" || word == "percent" }

// saysPercent reports whether a header gives its numbers in percent.
func saysPercent(header string) bool {
	return strings.Contains(header, "%") || slices.ContainsFunc(words(header), isPercentWord)
}

// timeUnit is the tenor's suffix that a header gives to bare numbers, and whether it names one.
func timeUnit(header string) (string, bool) {
	for _, word := range words(header) {
		if suffix, ok := timeUnits[word]; ok {
			return suffix, true
		}
	}
	return "", strings.HasPrefix(strings.ToLower(header), "years")
}

// key reduces a header to its letters, without any unit at the end: "Implied Vol (in %)" is "impliedvol".
func key(header string) string {
	kept := words(header)
	for len(kept) > 0 {
		last := kept[len(kept)-1]
		if _, isTime := timeUnits[last]; !isTime && !isPercentWord(last) && last != "in" {
			break
		}
		kept = kept[:len(kept)-1]
	}
	return strings.Join(kept, "")
}

func roleOf(header string) role {
	reduced := key(header)
	for role, known := range spellings {
		if slices.Contains(known, reduced) {
			return role
		}
	}
	return unused
}

// columns is where each role stands in a header, from the left.
type columns map[role][]int

func columnsOf(header table.Row) columns {
	found := columns{}
	var vague []int
	for i, cell := range header {
		role := roleOf(cell.Text)
		found[role] = append(found[role], i)
		_, hasUnit := timeUnit(cell.Text)
		if slices.Contains(vagueExpiries, key(cell.Text)) && (hasUnit || key(cell.Text) != "") {
			vague = append(vague, i)
		}
	}
	if !found.has(expiryRole) && !found.has(symbolRole) && !found.has(callsRole) {
		found[expiryRole] = vague
	}
	return found
}

// has reports whether every one of the roles has a column.
func (c columns) has(roles ...role) bool {
	return !slices.ContainsFunc(roles, func(r role) bool { return len(c[r]) == 0 })
}

// absent is the column of a role that a header lacks.
const absent = -1

// only returns a role's one column, or absent. Two columns for it are a fault.
func (c columns) only(r role, header table.Row, faults *source.Errors) int {
	if !c.has(r) {
		return absent
	}
	if len(c[r]) > 1 {
		first, second := header[c[r][0]], header[c[r][1]]
		faults.Addf(second.Pos, "remove or rename one of them",
			"the columns %.40q and %.40q mean the same", first.Text, second.Text)
	}
	return c[r][0]
}

// cellAt is a row's cell, which is empty in an absent column.
func cellAt(row table.Row, column int) table.Cell {
	if column == absent {
		return table.Cell{Pos: row[0].Pos}
	}
	return row.At(column)
}

// body returns the rows below a header, without any repeats of it, as there are where files were joined.
func body(t *table.Table, faults *source.Errors) (rows []table.Row) {
	for row, err := range t.Rows() {
		if err == nil {
			err = t.CheckWidth(row)
		}
		if err != nil {
			faults.Include(t.First[0].Pos, err)
		} else if !slices.EqualFunc(row, t.First, func(a, b table.Cell) bool { return a.Text == b.Text }) {
			rows = append(rows, row)
		}
	}
	return rows
}

// column returns one cell of each row.
func column(rows []table.Row, index int) table.Row {
	cells := make(table.Row, len(rows))
	for i, row := range rows {
		cells[i] = cellAt(row, index)
	}
	return cells
}
