package terms

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// Moment is a date, or the instant before its dividends, fixings and events.
type Moment struct {
	Time           float64
	BeforeDividend bool
}

// Compare orders moments.
func (m Moment) Compare(other Moment) int {
	order := calendar.CompareTimes(m.Time, other.Time)
	switch {
	case order != 0 || m.BeforeDividend == other.BeforeDividend:
		return order
	case m.BeforeDividend:
		return -1
	}
	return 1
}

// Reading is what an observation reads.
type Reading uint8

// All but Price, Offered and Decided span the time since an earlier date.
const (
	Price Reading = iota
	Low
	High
	Offered     // a value that the process offers by name
	Integral    // of the price over time
	LogIntegral // of its logarithm
	// The rest are of a [Passage]: its time, and a price or an offered value then.
	HitTime
	PriceAtHit
	OfferedAtHit
	// Decided is no reading of the market, but the Decision of an [Offer].
	Decided
)

// Beginning stands in an observation's From for now, or for the product's start if that is later.
const Beginning = -1

// Observation is something that the contract needs from the simulation.
type Observation struct {
	Ref     graph.Ref
	Reading Reading
	Asset   int    // in the market
	Name    string // of an offered value
	Right   int    // in Contract.Rights, for a decision
	Date    int    // in Contract.Dates
	From    int    // likewise, for a reading that spans time; or Beginning
	// Passage is set for the readings of one, and for an extreme since an earlier hit.
	Passage *Passage
}

// Payment is an amount and the expression that it came from.
type Payment struct {
	Amount graph.Ref
	Expr   *Expr
	When   *Expr // an event's condition, which Amount already includes
	// OfRight is set if it is paid only where one of the date's offers is taken.
	OfRight bool
}

// Date is what happens at one moment on a path that is still alive then, in the order of the fields. A moment
// has several dates where its payments settle apart.
type Date struct {
	Moment
	CashTime float64
	Hit      *Hit // nil unless it happens at the instant of one
	Payments []Payment
	Sets     bool // an event changes state
	Stop     graph.Ref

	// Offers are of the contract's Rights. What they pay, set and stop is among the date's own, or in the payoff.
	Offers []Offer

	// Exercisable is set if the contract's Exercise is offered.
	Exercisable bool
	// Sampled is set on a date that only stands for continuous exercise, and has no other reason to be there.
	Sampled bool
	// Touch is nil unless the right is that to exercise between dates.
	Touch *Touch

	Value      graph.Ref
	Regressors []graph.Ref // the user's own
	Intrinsic  graph.Ref   // the payoff, were this date maturity; 0 where that has no meaning
}

// Touch offers an American right at the instant when a price reaches a level, on its way from the moment before.
type Touch struct {
	Level float64
	// When is set where it does.
	When graph.Ref
	// Outputs are the contract's, if it has them, with the price at the level.
	Outputs []graph.Ref
}

// Contract is a product as a graph over its observations. Past fixings are constants in it.
type Contract struct {
	Dates        []Date // the last is maturity, unless the contract is sure to end before
	Observations []Observation
	Payoff       Payment   // on the last date
	Controls     []Payment // users' own control payoffs, on the last date
	Outputs      Endings   // empty unless the terms measure them
	Assets       []int     // those observed, in the market's order
	Exercise     *Exercise
	Rights       []*Exercise
	StateNow     []graph.Ref // as the events up to today left it
	Fixings      []Fixing
	Warnings     []string
	// AmericanDates is the size of the grid that stands for continuous exercise.
	AmericanDates int
	// RandomRates is set if the discount to each date, and each bond, needs the simulation.
	RandomRates bool
	// ExerciseReadsClock is set if a right that is offered today reads t, accrual or forward, which theta does not move.
	ExerciseReadsClock bool
}

// Fixing is a price from today or earlier that the contract read.
type Fixing struct {
	Asset       int
	Time, Price float64
}

// Amounts lists every value that the price depends on.
func (c *Contract) Amounts() []graph.Ref {
	const fewestOnADate = 2
	refs := make([]graph.Ref, 0, fewestOnADate*len(c.Dates)+1)
	for d := range c.Dates {
		refs = c.appendAmounts(refs, d)
	}
	return refs
}

// AmountsOn lists those of one date.
func (c *Contract) AmountsOn(d int) []graph.Ref { return c.appendAmounts(nil, d) }

func (c *Contract) appendAmounts(refs []graph.Ref, d int) []graph.Ref {
	date := &c.Dates[d]
	refs = append(refs, date.Stop, date.Value)
	if d == len(c.Dates)-1 {
		refs = append(refs, c.Payoff.Amount)
	}
	for _, offer := range date.Offers {
		refs = append(refs, offer.When, offer.Value, offer.Used)
	}
	if date.Touch != nil {
		refs = append(refs, date.Touch.When)
	}
	for _, payment := range date.Payments {
		refs = append(refs, payment.Amount)
	}
	if date.Hit != nil {
		refs = append(refs, date.Hit.PaidAt)
	}
	return refs
}

// Roots lists every value in the contract.
func (c *Contract) Roots() []graph.Ref {
	refs := c.Outputs.appendTo(c.Amounts())
	for _, control := range c.Controls {
		refs = append(refs, control.Amount)
	}
	for _, date := range c.Dates {
		refs = append(refs, date.Regressors...)
		for _, offer := range date.Offers {
			refs = append(refs, offer.Regressors...)
		}
		if date.Touch != nil {
			refs = append(refs, date.Touch.Outputs...)
		}
	}
	for _, o := range c.Observations {
		if o.Passage != nil {
			refs = append(refs, o.Passage.Operands()...)
		}
	}
	return refs
}

// Inputs lists the observations' nodes.
func (c *Contract) Inputs() []graph.Ref {
	refs := make([]graph.Ref, len(c.Observations))
	for i, o := range c.Observations {
		refs[i] = o.Ref
	}
	return refs
}
