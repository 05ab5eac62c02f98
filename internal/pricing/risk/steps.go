package risk

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/options"
)

// steps sizes the move of each input that changes a price clearly, yet nearly in proportion. The sweep needs only its
// order of size. A finite difference starts from it, and halves it for as long as that shows a bias. So the figures
// here, which were set by trial, decide what a derivative costs but not whether it is right.
type steps struct {
	model *model.Model
	// deviations are those of each asset's last price.
	deviations []float64
	// imminent is set if a jump on the first date is within reach, so that moves must be small beside that date.
	imminent bool
}

// spotShare is a spot's step, in standard deviations.
const spotShare = 0.2

// A typical deviation is that of the last date, times the first date's share of the time to one of these powers.
const (
	betweenDates = 0.25
	atFirstDate  = 0.5
)

func newSteps(m *model.Model) (*steps, error) {
	deviations, err := m.Deviations()
	if err != nil {
		return nil, err
	}
	s := &steps{model: m, deviations: deviations}
	s.imminent = m.Compiled.Jumps && s.jumpIsImminent()
	return s, nil
}

// greekInputs lists the inputs of the Greeks: each spot by slot, the process's parameters, the rate and time.
func (s *steps) greekInputs() (inputs []input, moves []model.Move) {
	add := func(in market.Input, step float64) {
		inputs = append(inputs, input{first: greekOf(in), step: step, inside: in.Kind == market.Time})
		moves = append(moves, model.Move{Input: in})
	}
	for slot, asset := range s.model.Market.Assets {
		add(market.Input{Kind: market.Spot, Name: asset.Name}, s.spot(slot))
	}
	for _, parameter := range s.model.Parameters {
		add(parameter.Input, parameterStep(parameter))
	}
	add(market.Input{Kind: market.Rate}, s.rate())
	inputs[len(inputs)-1].reach = s.rateReach()
	add(market.Input{Kind: market.Time}, s.time())
	inputs[len(inputs)-1].reach = s.model.Compiled.Horizon() / 2
	return inputs, moves
}

// typical is an asset's standard deviation over a time between the first date's and the last's.
func (s *steps) typical(slot int, power float64) float64 {
	const (
		// A deviation is held to these shares of the spot, so that a move neither vanishes nor crosses 0.
		leastShare, mostShare = 1e-3, 0.5
		// Beyond this many spots the price is one that can change sign, and the spot is no measure of it.
		signedPrice = 100
		least       = 1e-9
	)
	grid, size := s.model.Grid, 0.0
	if grid.Last() > 0 {
		size = s.deviations[slot] * math.Pow(grid.Times[grid.First]/grid.Times[grid.Last()], power)
	}
	if spot := math.Abs(s.model.Market.Assets[slot].Spot); spot > 0 && size < signedPrice*spot {
		size = min(max(size, leastShare*spot), mostShare*spot)
	}
	return max(size, least)
}

func (s *steps) spot(slot int) float64 {
	if s.imminent {
		return spotShare * s.typical(slot, atFirstDate)
	}
	return spotShare * s.typical(slot, betweenDates)
}

// rate moves the forwards by about a tenth of a standard deviation.
func (s *steps) rate() float64 {
	const widestSpread, shareOfSpread, least, most = 0.2, 0.1, 1e-4, 0.02
	horizon := max(s.model.Compiled.Horizon(), 1.0/365)
	spread := widestSpread
	for slot, asset := range s.model.Market.Assets {
		deviation := s.typical(slot, betweenDates)
		spread = min(spread, deviation/max(math.Abs(asset.Spot), deviation))
	}
	return min(max(shareOfSpread*spread/horizon, least), most)
}

// time stays well short of the first date that is fixed in time.
func (s *steps) time() float64 {
	const whenCertain, parts = 0.05, 20
	if s.model.Last() == 0 {
		return whenCertain
	}
	return s.model.Grid.Slack() / parts
}

func parameterStep(p options.Parameter) float64 {
	const leastForVol = 0.002
	switch p.Input.Kind {
	case market.Correlation:
		return correlationStep(p.Value)
	case market.Vol:
		return max(optionShare*p.Value, leastForVol)
	}
	return optionStep(p.Value)
}

// An option's step is a share of its value, or else small.
const optionShare, smallStep = 0.05, 0.005

func optionStep(value float64) float64 {
	if value == 0 {
		return smallStep
	}
	return optionShare * math.Abs(value)
}

// correlationStep is a quarter of the distance from the edge, within bounds.
func correlationStep(value float64) float64 {
	const most = 0.05
	return min(max((1-math.Abs(value))/4, smallStep), most)
}
