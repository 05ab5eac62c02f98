package risk

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/options"
	"github.com/mcdsl/mcdsl/registry"
)

// A spot's move in standard deviations, by the kind of estimator. Across a jump the noise grows as the move
// shrinks, so a discontinuous estimator gets wide moves, with a bias of the order of their square. A continuous
// one under an exact process gets a tiny move one way, which is the pathwise derivative at half the cost. The
// sizes here and below were set by trial against closed forms.
const (
	wideBump     = 0.2
	narrowBump   = 0.04
	exactBump    = 0.002 // where nothing is random
	pathwiseBump = 1e-5
)

// A typical deviation is that of the last date, times the first date's share of the time to one of these powers.
const (
	betweenDates = 0.25
	atFirstDate  = 0.5
)

// bumps sizes the moves of finite differences.
type bumps struct {
	model *model.Model
	// width is a spot's move in standard deviations; the other moves are in proportion.
	width    float64
	pathwise bool
	// deviations are those of each asset's last price.
	deviations []float64
	// imminent is set if a jump on the first date is within reach, so that moves must be small beside that date.
	imminent bool
}

func newBumps(p *estimator.Pricing) (*bumps, error) {
	m := p.Estimator.Model
	deviations, err := m.Deviations()
	if err != nil {
		return nil, err
	}
	_, exact := m.Process.(registry.Lognormal)
	b := &bumps{model: m, width: narrowBump, pathwise: exact && !p.Jumps, deviations: deviations}
	switch {
	case p.Certain && (p.Estimator.Smooths() || !m.Compiled.Jumps):
		// Otherwise a contract's jumps may have folded away only because nothing is random, and come back under a move.
		b.width, b.pathwise = exactBump, false
	case p.Jumps && m.Compiled.Jumps:
		b.width = wideBump
		b.imminent = b.jumpIsImminent()
	}
	return b, nil
}

// differences lists one for every input.
func (b *bumps) differences() (all []difference) {
	forSpots, forOthers := central, central
	if b.width == wideBump {
		forSpots = fivePoint
	} else if b.pathwise {
		forOthers = oneWay
	}
	for slot := range b.model.Market.Assets {
		all = append(all, b.spot(slot, forSpots))
	}
	for _, parameter := range b.model.Parameters {
		all = append(all, difference{parameter.Input, b.parameterStep(parameter), forOthers})
	}
	return append(all,
		difference{market.Input{Kind: market.Rate}, b.rateStep(), forOthers},
		difference{market.Input{Kind: market.Time}, b.timeStep(), forOthers})
}

// typical is an asset's standard deviation over a time between the first date's and the last's.
func (b *bumps) typical(slot int, power float64) float64 {
	const (
		// A deviation is held to these shares of the spot, so that a move neither vanishes nor crosses 0.
		leastShare, mostShare = 1e-3, 0.5
		// Beyond this many spots the price is one that can change sign, and the spot is no measure of it.
		signedPrice = 100
		least       = 1e-9
	)
	grid, size := b.model.Grid, 0.0
	if grid.Last() > 0 {
		size = b.deviations[slot] * math.Pow(grid.Times[grid.First]/grid.Times[grid.Last()], power)
	}
	if spot := math.Abs(b.model.Market.Assets[slot].Spot); spot > 0 && size < signedPrice*spot {
		size = min(max(size, leastShare*spot), mostShare*spot)
	}
	return max(size, least)
}

// scaled turns a step that suits wide moves into one that suits these.
func (b *bumps) scaled(whenWide float64) float64 {
	if b.pathwise {
		return whenWide * pathwiseBump / wideBump
	}
	return whenWide * b.width / wideBump
}

// rateStep moves the forwards by about a tenth of a standard deviation.
func (b *bumps) rateStep() float64 {
	const widestSpread, shareOfSpread, least, most = 0.2, 0.1, 1e-4, 0.02
	horizon := max(b.model.Compiled.Horizon(), 1.0/365)
	spread := widestSpread
	for slot, asset := range b.model.Market.Assets {
		deviation := b.typical(slot, betweenDates)
		spread = min(spread, deviation/max(math.Abs(asset.Spot), deviation))
	}
	return b.scaled(min(max(shareOfSpread*spread/horizon, least), most))
}

// timeStep stays well short of the first date that is fixed in time.
func (b *bumps) timeStep() float64 {
	const whenCertain, parts = 1e-6, 20
	grid := b.model.Grid
	first, last := grid.Slack(), grid.Times[grid.Last()]
	switch {
	case grid.Last() == 0:
		return whenCertain
	case b.imminent:
		return b.scaled(first / parts)
	}
	return b.scaled(min(first/2, math.Sqrt(first*last)/parts))
}

// parameterStep is a twentieth of the value, or for a correlation a quarter of its distance from the edge.
func (b *bumps) parameterStep(p options.Parameter) float64 {
	const share, small, leastForVol, mostForCorrelation = 0.05, 0.005, 0.002, 0.05
	switch {
	case p.Input.Kind == market.Correlation:
		return b.scaled(min(max((1-math.Abs(p.Value))/4, small), mostForCorrelation))
	case p.Input.Kind == market.Vol:
		return b.scaled(max(share*p.Value, leastForVol))
	case p.Value == 0:
		return b.scaled(small)
	}
	return b.scaled(share * math.Abs(p.Value))
}
