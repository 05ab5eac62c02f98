package smile

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// Inputs is all that one asset's smile depends on.
type Inputs struct {
	Spot float64
	// Carry is the integral of the rate less the yield between two times.
	Carry     func(from, to float64) float64
	Dividends []market.Dividend
	// Quotes is as in a market.Surface.
	Quotes []market.Quote
}

// leastForward is the share of the spot that is taken to be left when dividends exceed it. It only keeps the
// logarithm of the forward finite.
const leastForward = 1e-6

// Forward is the forward price for a time, net of the cash dividends up to and on that date.
func (in Inputs) Forward(t float64) float64 { return in.forwardFrom(0, t) }

// forwardFrom is Forward if the price is at the spot at another time than 0.
func (in Inputs) forwardFrom(now, t float64) float64 {
	left := in.Spot
	for _, dividend := range in.Dividends {
		if calendar.CompareTimes(dividend.Time, t) > 0 {
			break
		}
		left -= dividend.Amount * math.Exp(-in.Carry(now, dividend.Time))
	}
	return max(left, leastForward*in.Spot) * math.Exp(in.Carry(now, t))
}

// jump is a cash dividend, as the forward just before it over the forward just after.
type jump struct{ time, ratio float64 }

func (in Inputs) jumpsFrom(now float64) []jump {
	jumps := make([]jump, len(in.Dividends))
	before := in.Spot
	for i, dividend := range in.Dividends {
		after := max(before-dividend.Amount*math.Exp(-in.Carry(now, dividend.Time)), leastForward*in.Spot)
		jumps[i] = jump{dividend.Time, before / after}
		before = after
	}
	return jumps
}

// quote is a market.Quote with the forward taken out.
type quote struct {
	x, vol float64 // x is the logarithm of the strike over the forward
	spread float64 // half the distance from the bid to the ask, in vol
}

// expiry is the quotes for one time.
type expiry struct {
	time   float64
	first  int // the index of its first quote in Inputs.Quotes
	quotes []quote
}

func (in Inputs) expiries() (expiries []expiry) {
	all := make([]quote, len(in.Quotes))
	forward := 0.0
	for i, q := range in.Quotes {
		if i == 0 || q.Time != in.Quotes[i-1].Time {
			expiries = append(expiries, expiry{time: q.Time, first: i})
			forward = in.Forward(q.Time)
		}
		all[i] = quote{x: math.Log(q.Strike / forward), vol: q.Vol, spread: max(q.Ask-q.Bid, 0) / 2}
		last := &expiries[len(expiries)-1]
		last.quotes = all[last.first : i+1]
	}
	return expiries
}

// Content lists the numbers on which a fit depends. Inputs with the same content have the same fit.
func (in Inputs) Content() []float64 {
	content := []float64{float64(len(in.Quotes))}
	for _, e := range in.expiries() {
		for _, q := range e.quotes {
			content = append(content, e.time, q.x, q.vol, q.spread)
		}
	}
	for _, j := range in.jumpsFrom(0) {
		content = append(content, j.time, j.ratio)
	}
	return content
}
