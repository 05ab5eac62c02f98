package contract

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// An American right is offered on equally spaced dates over the life that is left, and on both sides of each time at
// which its value can jump: a dividend, an event, a fixing, or a date of a schedule that it discounts. A call is best
// exercised the instant before a dividend, a put the instant after, and either of them the instant before a fixing that
// would knock it out.

// mostJumps bounds the events and fixings that get dates of their own. Beyond it they lie closer together than the
// equal dates do, and each pair would cost two more decisions.
const mostJumps = 1000

// findJumps lists the times at which the value can jump, from a pass with no dates between the start and maturity.
func (p pass) findJumps() ([]float64, error) {
	p.americanDates = 1
	contract, _, err := p.run()
	if err != nil {
		return nil, err
	}
	product := &p.terms.Product
	var times []float64
	for _, date := range contract.Dates {
		times = append(times, date.Time)
	}
	isOutside := func(t float64) bool { return !p.isAhead(t) }
	times = slices.Compact(slices.DeleteFunc(times, isOutside))
	onlyMaturity := len(times) == 1 && len(product.Events) == 0
	if onlyMaturity || len(times) > mostJumps {
		times = nil
	}
	curveDates := slices.DeleteFunc(p.compiler.CurveDates(), isOutside)
	if len(curveDates) <= mostJumps {
		times = append(times, curveDates...)
	}
	for _, asset := range contract.Assets {
		for _, dividend := range p.terms.Market.Assets[asset].Dividends {
			if p.isAhead(dividend.Time) {
				times = append(times, dividend.Time)
			}
		}
	}
	slices.Sort(times)
	return times, nil
}

// isAhead reports whether a time comes after the right opens, and no later than maturity.
func (p *pass) isAhead(time float64) bool {
	product := &p.terms.Product
	return calendar.CompareTimes(max(product.Start, 0), time) < 0 && calendar.CompareTimes(time, product.Maturity) <= 0
}

// americanGrid lists, in order, the moments that stand for continuous exercise.
func (p *pass) americanGrid() []terms.Moment {
	from, to := max(p.terms.Product.Start, 0), p.terms.Product.Maturity
	grid := []terms.Moment{{Time: to}}
	for k := 0; k < p.americanDates && from < to; k++ {
		grid = append(grid, terms.Moment{Time: from + (to-from)*float64(k)/float64(p.americanDates)})
	}
	for _, time := range p.jumps {
		grid = append(grid, terms.Moment{Time: time, BeforeDividend: true}, terms.Moment{Time: time})
	}
	slices.SortStableFunc(grid, terms.Moment.Compare)
	return slices.CompactFunc(grid, func(a, b terms.Moment) bool { return a.Compare(b) == 0 })
}

// markAmerican notes the size of the grid, and which of its dates only sample the right.
func (p *pass) markAmerican(contract *terms.Contract) {
	contract.AmericanDates = len(p.americanGrid())
	for d := range len(contract.Dates) - 1 {
		date := &contract.Dates[d]
		_, jumps := slices.BinarySearchFunc(p.jumps, date.Time, calendar.CompareTimes)
		isQuiet := date.Exercisable && date.Payments == nil || date.Decides()
		date.Sampled = isQuiet && p.isAhead(date.Time) && !jumps && !date.Sets
	}
}
