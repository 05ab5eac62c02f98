package quotes

import (
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/input/pattern"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/input/table"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// chain is a file of options' bids and asks.
type chain struct {
	options []option
	day     calendar.Day // when it was quoted, or 0 if it does not say
}

// option is one call or put of a chain. A price that the file leaves blank is 0.
type option struct {
	expiry     *expiry
	strikeText string
	strike     float64
	side       side
	// root is the class of the option, such as SPX or SPXW. It is empty if the file does not say.
	root     string
	bid, ask float64
}

func (o option) mid() float64    { return (o.bid + o.ask) / 2 }
func (o option) spread() float64 { return o.ask - o.bid }

func (o option) isTwoSided() bool { return o.bid > 0 && o.ask > 0 }

// occSymbol matches the Options Clearing Corporation's name for a contract: its root, its expiry as YYMMDD, C or P, and
// its strike in thousandths.
var occSymbol = pattern.Lazy(`(?i)([A-Z][A-Z0-9]{0,5}) *(\d\d)(\d\d)(\d\d)([CP])\d{8}$`)

func isChainHeader(row table.Row) bool {
	c := columnsOf(row)
	byRow := c.has(bidRole, askRole) && (c.has(sideRole) || c.has(symbolRole))
	sideBySide := c.has(callsRole, putsRole, bidRole, askRole) || c.has(callBidRole, callAskRole, putBidRole, putAskRole)
	dated := c.has(expiryRole) || c.has(symbolRole) || c.has(callsRole)
	return c.has(strikeRole) && dated && (byRow || sideBySide)
}

// half is the columns of one option in a row. Its side is 0 if each row tells its own.
type half struct {
	side             side
	symbol, bid, ask int
}

// halvesOf finds one option in each row, as yfinance has it, or a call and a put, as Cboe does.
func halvesOf(header table.Row, c columns, faults *source.Errors) []half {
	only := func(r role) int { return c.only(r, header, faults) }
	switch {
	case c.has(callBidRole, callAskRole, putBidRole, putAskRole):
		return []half{{call, absent, only(callBidRole), only(callAskRole)},
			{put, absent, only(putBidRole), only(putAskRole)}}
	case !c.has(callsRole, putsRole):
		symbol := absent
		if c.has(symbolRole) { // Of "symbol" and "contractSymbol", the longer names the option.
			symbol = slices.MaxFunc(c[symbolRole], func(i, j int) int { return len(header[i].Text) - len(header[j].Text) })
		}
		return []half{{0, symbol, only(bidRole), only(askRole)}}
	}
	halves := []half{{side: call, symbol: only(callsRole)}, {side: put, symbol: only(putsRole)}}
	for i, h := range halves {
		other := halves[1-i].symbol
		own := columns{}
		for _, r := range []role{bidRole, askRole} {
			own[r] = slices.DeleteFunc(slices.Clone(c[r]), func(at int) bool {
				return at < h.symbol || h.symbol < other && other < at
			})
		}
		if !own.has(bidRole, askRole) {
			faults.Addf(header[h.symbol].Pos, "", "the %ss need a bid and an ask in the columns that follow", h.side)
		}
		halves[i].bid = own.only(bidRole, header, faults)
		halves[i].ask = own.only(askRole, header, faults)
	}
	return halves
}

// readChain reads the bids and asks. It never reads a chain's own vols, which rest on forwards that it does not give.
func readChain(t *table.Table, faults *source.Errors) *chain {
	header, c := t.First, columnsOf(t.First)
	expiryAt := c.only(expiryRole, header, faults)
	sideAt := c.only(sideRole, header, faults)
	rootAt := c.only(rootRole, header, faults)
	strikeAt := c.only(strikeRole, header, faults)
	halves := halvesOf(header, c, faults)

	var options []option
	var cells chainCells
	roots := rootChecker{faults: faults}
	rows := body(t, faults)
	for _, row := range rows {
		for _, h := range halves {
			o := option{side: h.side, root: cellAt(row, rootAt).Text, strikeText: row.At(strikeAt).Text}
			symbol, expiryCell := cellAt(row, h.symbol), cellAt(row, expiryAt)
			if symbol.Text == "" && table.IsMissing(cellAt(row, h.bid).Text) && table.IsMissing(cellAt(row, h.ask).Text) {
				continue
			}
			letter := ""
			if parts := occSymbol().FindStringSubmatch(symbol.Text); parts != nil {
				o.root, letter = strings.ToUpper(parts[1]), parts[5]
				if expiryAt == absent {
					expiryCell = table.Cell{Text: "20" + parts[2] + "-" + parts[3] + "-" + parts[4], Pos: symbol.Pos}
				}
			}
			if o.side == 0 {
				o.side = sideOf(cellAt(row, sideAt), letter, faults)
			}
			roots.check(o.root, symbol.Pos)
			options = append(options, o)
			cells.add(expiryCell, row.At(strikeAt), cellAt(row, h.bid), cellAt(row, h.ask))
		}
	}
	cells.readInto(options, cellAt(header, expiryAt), header[strikeAt], faults)
	lastTradeAt := absent
	if c.has(lastTradeRole) {
		lastTradeAt = c[lastTradeRole][0]
	}
	return &chain{options: options, day: dayOfChain(header, column(rows, lastTradeAt))}
}

// chainCells has the figures of each option. They are read together, since their style shows only in all of them.
type chainCells struct{ expiries, strikes, bids, asks table.Row }

func (c *chainCells) add(expiry, strike, bid, ask table.Cell) {
	c.expiries = append(c.expiries, expiry)
	c.strikes = append(c.strikes, strike)
	c.bids = append(c.bids, bid)
	c.asks = append(c.asks, ask)
}

func (c *chainCells) readInto(options []option, expiryHeader, strikeHeader table.Cell, faults *source.Errors) {
	mark := number.MarkOf(slices.Concat(c.strikes, c.bids, c.asks).Texts())
	expiries := readExpiries(c.expiries, expiryHeader.Text, mark, faults)
	strikes, floating := readStrikes(c.strikes, false, mark, faults)
	if floating {
		faults.Addf(strikeHeader.Pos, "", "a chain's strikes are prices, not percentages")
	}
	bids := readPrices(c.bids, mark, faults)
	asks := readPrices(c.asks, mark, faults)
	for i := range options {
		o := &options[i]
		o.expiry, o.strike = expiries[i], strikes[i]
		o.bid, o.ask = bids[i], asks[i]
	}
}

func readPrices(cells table.Row, mark number.Mark, faults *source.Errors) []float64 {
	if i := slices.IndexFunc(cells, func(cell table.Cell) bool { return strings.Contains(cell.Text, "%") }); i >= 0 {
		faults.Addf(cells[i].Pos, "head vols with bid_vol and ask_vol",
			"a chain's bids and asks are prices, not percentages")
	}
	return readNumbers(cells, mark, faults)
}

// sideOf reads whether an option is a call or a put from the letter in its symbol, or else from its cell.
func sideOf(cell table.Cell, letter string, faults *source.Errors) side {
	if letter == "" {
		letter = cell.Text
	}
	switch strings.ToLower(letter) {
	case "c", "call", "calls":
		return call
	case "p", "put", "puts":
		return put
	}
	faults.Addf(cell.Pos, "give it a type of call or put, or a symbol such as SPX270319C04400000",
		"it is unclear whether this is a call or a put")
	return call
}

// rootChecker refuses a chain of several underlyings. The roots of one, such as SPX and SPXW, extend its ticker.
type rootChecker struct {
	faults   *source.Errors
	shortest string
	refused  bool
}

func (c *rootChecker) check(root string, at source.Pos) {
	root = strings.TrimRight(root, "0123456789")
	switch {
	case root == "" || c.refused:
	case c.shortest == "" || strings.HasPrefix(c.shortest, root):
		c.shortest = root
	case !strings.HasPrefix(root, c.shortest):
		c.refused = true
		c.faults.Addf(at, "keep each underlying in a file of its own",
			"the chain has options on both %.20s and %.20s", c.shortest, root)
	}
}
