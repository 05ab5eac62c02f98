package quotes

import (
	"fmt"
	"slices"
	"sync"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/input/table"
	"github.com/mcdsl/mcdsl/internal/market"
)

// remembered is how many markets a file keeps its quotes for. A book has one for each asset that names the file, while a
// sweep makes a new one for each point, and must not hold them all.
const remembered = 8

// parsedFile is a CSV file as far as it can be read without a market. It is either a sheet or a chain.
type parsedFile struct {
	sheet *sheet
	chain *chain

	mutex  sync.Mutex
	recent []quotedFile // the newest last
}

// quotedFile is what a file gives in one market. The specs that share it do not change it.
type quotedFile struct {
	market  string
	reading reading
	// slots is every place where the file has a quote or could have one. Those without one have no Vol.
	slots []slot
	err   error
}

// slot is a quote, with its expiry and its strike as the file spells them.
type slot struct {
	quote                  market.Quote
	expiryText, strikeText string
}

func isHeader(row table.Row) bool {
	// Under the wrong separator, a quotation mark in a title can make one cell of the whole file.
	const longestName = 100
	if slices.ContainsFunc(row, func(cell table.Cell) bool { return len(cell.Text) > longestName }) {
		return false
	}
	return isChainHeader(row) || isRowsHeader(row) || isGridHeader(row)
}

func parseFile(file *source.File) (*parsedFile, error) {
	t, ok := table.Open(file, isHeader)
	if !ok {
		return nil, source.Mended(file.Start().Errorf("no row is the header of a surface"),
			"begin with expiry,strike,vol; or a grid's expiry,90,100,110; or a chain's expiry,strike,type,bid,ask")
	}
	var faults source.Errors
	parsed := new(parsedFile)
	switch {
	case isChainHeader(t.First):
		parsed.chain = readChain(t, &faults)
	case isRowsHeader(t.First):
		parsed.sheet = readRows(t, &faults)
	default:
		parsed.sheet = readGrid(t, &faults)
	}
	return parsed, faults.Err()
}

// fromFile reads a file's name, or a mapping of that name and of vols by EXPIRY.STRIKE that replace the file's.
func (r Reader) fromFile(n *document.Node, implyYield bool) reading {
	name := n
	if n.Kind == document.Map {
		name = n.Field("file")
	}
	overrides := slices.DeleteFunc(slices.Clone(n.Entries), func(e document.Entry) bool { return e.Value == name })
	if !r.Spec.Expect(name, document.Scalar, "the name of a CSV file") {
		return reading{}
	}
	parsed, err := document.Load(r.Files, name, document.MaxDataBytes, "surface", parseFile)
	if err != nil {
		r.Spec.Include(name.Pos, err)
		return reading{}
	}
	quoted := parsed.quotedIn(r, implyYield)
	r.Spec.Include(name.Pos, quoted.err)
	if len(overrides) == 0 || quoted.err != nil {
		return quoted.reading
	}
	return quoted.reading.with(r.overridden(quoted.slots, overrides))
}

// quotedIn works out the file's quotes in a market, once for all the trades that share that market.
func (p *parsedFile) quotedIn(r Reader, implyYield bool) quotedFile {
	a := r.Asset
	identity := fmt.Sprintf("%q %v %v %v %v %v %v", a.Name, r.Calendar, r.Rate, a.Spot, a.Yield, a.Dividends, implyYield)
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if i := slices.IndexFunc(p.recent, func(q quotedFile) bool { return q.market == identity }); i >= 0 {
		return p.recent[i]
	}
	var faults source.Errors
	quoted := quotedFile{market: identity}
	if p.chain != nil {
		quoted.reading, quoted.slots = r.quoteChain(p.chain, implyYield, &faults)
	} else {
		quoted.reading, quoted.slots = r.quoteSheet(p.sheet, &faults)
	}
	r.name(quoted.slots)
	quoted.reading = quoted.reading.with(quoted.slots)
	quoted.err = faults.Err()
	if len(p.recent) == remembered {
		p.recent = slices.Delete(p.recent, 0, 1)
	}
	p.recent = append(p.recent, quoted)
	return quoted
}

// with returns the reading with the quotes of some slots.
func (read reading) with(slots []slot) reading {
	var quotes []market.Quote
	for _, s := range slots {
		if s.quote.Vol > 0 {
			quotes = append(quotes, s.quote)
		}
	}
	dropped := read.surface.Dropped
	read.surface = surfaceOf(quotes, read.surface.Floating)
	read.surface.Dropped = dropped
	return read
}

// quoteSheet places a sheet's vols in a market.
func (r Reader) quoteSheet(s *sheet, faults *source.Errors) (read reading, slots []slot) {
	type place struct{ time, strike float64 }
	taken := map[place]int{}
	clock := newClock(r.Calendar, faults)
	read.surface.Floating = s.floating
	for _, e := range s.entries {
		q := market.Quote{
			Time: clock.years(e.expiry), Strike: e.strike, Vol: e.vol, Label: e.expiry.cell.Text + " " + e.strikeCell.Text,
		}
		if s.floating {
			q.Strike *= r.Asset.Spot
		}
		if q.Time == 0 {
			if warning := r.expiredWarning(e.expiry.cell.Text); !slices.Contains(read.warnings, warning) {
				read.warnings = append(read.warnings, warning)
			}
			continue
		}
		if reason := e.flaw(); reason != "" {
			q.Vol = 0
			read.surface.Dropped = append(read.surface.Dropped, market.DroppedQuote{Quote: q, Reason: reason})
		} else if e.bid < e.ask {
			q.Bid, q.Ask = e.bid, e.ask
		}
		own := slot{quote: q, expiryText: e.expiry.cell.Text, strikeText: e.strikeCell.Text}
		i, twice := taken[place{q.Time, q.Strike}]
		switch {
		case !twice:
			taken[place{q.Time, q.Strike}] = len(slots)
			slots = append(slots, own)
		case slots[i].quote.Vol == 0:
			slots[i] = own
		case q.Vol != 0 && q.Vol != slots[i].quote.Vol:
			faults.Addf(e.volCell.Pos, "remove one of them",
				"%.60s has two vols, %g and %g", q.Label, slots[i].quote.Vol, q.Vol)
		}
	}
	return read, slots
}

// flaw says why an entry that is filled in is no quote, if it is none.
func (e entry) flaw() string {
	switch {
	case table.IsMissing(e.volCell.Text):
	case e.vol <= 0:
		return "its vol is not above 0"
	case e.bid > e.ask:
		return crossed
	case e.ask > 0 && (e.vol < e.bid || e.vol > e.ask):
		return "its vol is outside its bid and ask"
	}
	return ""
}
