package engine

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/touch"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

const (
	// An American right has between so many dates. More cost time and, in the policy, accuracy.
	fewestAmericanDates, mostAmericanDates = 150, 4000
	// mostDatesOfRights is the most for any but a lone plain right, since training can grow with their square.
	mostDatesOfRights = 1000
	// americanBias is the share of the price that the grid may lose by the rule below. It was set by trial
	// against lattices, so that grid and policy together lose under 0.1%.
	americanBias = 0.00022
	// usualVariance stands in, as a vol of 20%, where a process cannot give its own.
	usualVariance = 0.04
)

// americanDates sizes the grid that stands for continuous exercise. Waiting for the next date costs about a
// quarter of a step's carry on the strike, against a value of about the boundary's distance from it.
func americanDates(m *model.Model) int {
	defer model.Blame(m.Setup.Culprit())
	product := m.Setup.Terms.Product
	years := product.Maturity - max(product.Start, 0)
	if calendar.CompareTimes(years, 0) <= 0 {
		return 1
	}
	if periodic, ok := m.Process.(registry.Periodic); ok {
		return int(min(max(math.Round(years/periodic.Period()), 1), terms.MaxDates))
	}
	needed := 0.0
	for slot, asset := range m.Market.Assets {
		variance := annualVariance(m, slot, years)
		carry := max(math.Abs(m.Market.Rate(0, years)), math.Abs(asset.Yield(0, years))) / years
		// The boundary lies a deviation from the strike, or at the perpetual option's if that is nearer.
		depth := min(math.Sqrt(variance*years), variance/(2*carry+variance))
		if depth > 0 {
			needed = max(needed, carry*years/4/depth/americanBias)
		}
	}
	if product.Rights != nil {
		needed = min(needed, mostDatesOfRights)
	}
	return int(min(max(needed, fewestAmericanDates), mostAmericanDates))
}

// withTouches lets an American right be used between dates, at the levels where its value peaks.
func withTouches(m *model.Model) (*model.Model, error) {
	contract := touch.Add(m)
	if contract == nil {
		return m, nil
	}
	setup := *m.Setup
	setup.Compiled = model.Compile(contract)
	return setup.Build(model.Move{})
}

// annualVariance is that of an asset's log price over some years, were the state to stay as it starts.
func annualVariance(m *model.Model, slot int, years float64) float64 {
	local, ok := m.Process.(registry.LocalVariance)
	if !ok {
		return usualVariance
	}
	start := m.Process.Start()
	total, logarithmic := local.LocalVariance(slot, start, start, 0, years)
	variance, _ := total.Constant()
	if spot := m.Market.Assets[slot].Spot; !logarithmic {
		variance /= spot * spot
	}
	return variance / years
}
