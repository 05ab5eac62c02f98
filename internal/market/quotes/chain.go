package quotes

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market"
)

// The reasons for dropping a quote.
const (
	crossed  = "its bid is above its ask"
	repeated = "the chain has it again, with a narrower spread"
	noVol    = "no vol gives its price"
	stale    = "it looks stale: its bid or ask offers an arbitrage against other strikes"
	deserted = "it looks stale: few options of its expiry have a bid and an ask, and they agree on no forward"
)

// series is the two-sided options of one expiry, in the order of their strikes.
type series struct {
	time     float64
	discount float64
	options  []option
	listed   int // how many the chain has, with or without a bid and an ask
	// flawed is those that are not to be used, each with the reason.
	flawed []flawedOption
}

type flawedOption struct {
	option option
	reason string
}

// quoteChain takes a chain's two-sided, out-of-the-money mids, and works out their vols on the asset's forwards.
func (r Reader) quoteChain(c *chain, implyYield bool, faults *source.Errors) (read reading, slots []slot) {
	all := r.seriesOf(c, faults)
	if faults.Count() > 0 {
		return read, nil
	}
	if len(all) == 0 {
		faults.Include(source.Pos{},
			source.Fault("check market.date; and a chain that is downloaded out of hours may have no bids",
				"the chain has no option with a bid and an ask that expires after today"))
		return read, nil
	}
	forwards := parityForwards(all)
	switch {
	case !implyYield:
		read.warnings = r.doubtForwards(forwards)
	case len(forwards) == 0:
		faults.Include(source.Pos{}, source.Fault("give the yield as a number, or a chain with both calls and puts",
			"no strike of the chain has a bid and an ask for both its call and its put, so it implies no yield"))
	default:
		r.Asset.Yield = r.yieldThrough(forwards)
		read.impliedYield = &r.Asset.Yield
		read.warnings = r.doubtSpot(forwards[0])
	}
	read.warnings = append(read.warnings, r.doubtDate(c)...)
	for _, s := range all {
		if s.isDeserted(forwards) {
			s.abandon()
		}
		used, dropped := s.quotes(r.forward(s.time))
		slots = append(slots, used...)
		read.surface.Dropped = append(read.surface.Dropped, dropped...)
	}
	return read, slots
}

// seriesOf gathers the two-sided options of each expiry after today.
func (r Reader) seriesOf(c *chain, faults *source.Errors) (all []series) {
	clock := newClock(r.Calendar, faults)
	byTime := map[float64]map[string][]option{}
	expiriesOf := map[string]int{}
	type class struct {
		time float64
		root string
	}
	listed := map[class]int{}
	for _, o := range c.options {
		t := clock.years(o.expiry)
		listed[class{t, o.root}]++
		if t == 0 || !o.isTwoSided() {
			continue
		}
		if byTime[t] == nil {
			byTime[t] = map[string][]option{}
		}
		if byTime[t][o.root] == nil {
			expiriesOf[o.root]++
		}
		byTime[t][o.root] = append(byTime[t][o.root], o)
	}
	for _, t := range slices.Sorted(maps.Keys(byTime)) {
		root := chooseRoot(byTime[t], expiriesOf)
		s := series{time: t, discount: r.discount(t), listed: listed[class{t, root}]}
		s.take(byTime[t][root])
		all = append(all, s)
	}
	return all
}

// chooseRoot picks one class of options for an expiry. Those that settle at the open and at the close of one day are
// different options, and to mix them would make the smile jagged. The class with the most expiries keeps the time of
// day the same across the surface, so it is preferred, unless another has twice as many quotes.
func chooseRoot(byRoot map[string][]option, expiriesOf map[string]int) string {
	roots := slices.Sorted(maps.Keys(byRoot))
	fullest := slices.MaxFunc(roots, func(a, b string) int { return len(byRoot[a]) - len(byRoot[b]) })
	usual := slices.MaxFunc(roots, func(a, b string) int {
		return cmp.Or(expiriesOf[a]-expiriesOf[b], len(byRoot[a])-len(byRoot[b]))
	})
	if len(byRoot[fullest]) >= 2*len(byRoot[usual]) {
		return fullest
	}
	return usual
}

// take keeps one uncrossed call and put at each strike.
func (s *series) take(options []option) {
	slices.SortStableFunc(options, func(a, b option) int {
		return cmp.Or(cmp.Compare(a.strike, b.strike), cmp.Compare(a.side, b.side), cmp.Compare(a.spread(), b.spread()),
			cmp.Compare(a.bid, b.bid))
	})
	var last option
	for _, o := range options {
		switch {
		case o.bid > o.ask:
			s.flawed = append(s.flawed, flawedOption{o, crossed})
		case o.strike != last.strike || o.side != last.side:
			s.options = append(s.options, o)
			last = o
		case o.bid != last.bid || o.ask != last.ask:
			s.flawed = append(s.flawed, flawedOption{o, repeated})
		}
	}
}

// isDeserted reports that nobody is making a market in an expiry, though they are in others. The few bids and asks
// that a download then shows are left over from earlier days, and have no neighbours to give them away.
func (s series) isDeserted(forwards []parity) bool {
	// The least share of its options that a live expiry has two-sided. It lies between those of the live and the dead
	// expiries in a download of the S&P 500 chain from yfinance.
	const liveShare = 1.0 / 3
	hasForward := slices.ContainsFunc(forwards, func(p parity) bool { return p.time == s.time })
	return len(forwards) > 0 && !hasForward && float64(len(s.options)) < liveShare*float64(s.listed)
}

func (s *series) abandon() {
	for _, o := range s.options {
		s.flawed = append(s.flawed, flawedOption{o, deserted})
	}
	s.options = nil
}

func (o option) isOutOfTheMoney(forward float64) bool {
	return (o.side == call) == (o.strike >= forward)
}

// quotes turns the out-of-the-money options into vols.
func (s series) quotes(forward float64) (used []slot, dropped []market.DroppedQuote) {
	drop := func(o option, reason string) {
		q := s.quote(o, forward)
		q.Bid, q.Ask = 0, 0
		dropped = append(dropped, market.DroppedQuote{Quote: q, Reason: reason})
	}
	for _, f := range s.flawed {
		if f.option.isOutOfTheMoney(forward) {
			drop(f.option, f.reason)
		}
	}
	outside := slices.DeleteFunc(slices.Clone(s.options), func(o option) bool { return !o.isOutOfTheMoney(forward) })
	isStale := staleAmong(outside, forward, s.discount)
	for i, o := range outside {
		if isStale[i] {
			drop(o, stale)
		} else if q := s.quote(o, forward); 0 < q.Bid && q.Bid <= q.Vol && q.Vol <= q.Ask {
			used = append(used, slot{quote: q, expiryText: o.expiry.cell.Text, strikeText: o.strikeText})
		} else {
			drop(o, noVol)
		}
	}
	return used, dropped
}

// quote gives an option's vols. Each is 0 if no vol gives that price.
func (s series) quote(o option, forward float64) market.Quote {
	vol := func(price float64) float64 { return o.side.impliedVol(price/s.discount, forward, o.strike, s.time) }
	return market.Quote{
		Time: s.time, Strike: o.strike, Vol: vol(o.mid()), Bid: vol(o.bid), Ask: vol(o.ask),
		Label: fmt.Sprintf("%s %s %s", o.expiry.cell.Text, o.strikeText, o.side),
	}
}
