package engine

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/options"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// bumps sizes the moves of finite differences. Across a jump the noise grows as the move shrinks, so a
// discontinuous estimator gets wide central moves, with a bias of the order of their square. A continuous one
// under an exact process gets a tiny move one way, which is the pathwise derivative at half the cost.
type bumps struct {
	model *model.Model
	// width is a spot's move in standard deviations; the other moves are in proportion.
	width     float64
	pathwise  bool
	deviation []float64 // of each asset's last price
	// imminent is set if a jump on the first date is within reach, so that moves must be small beside that date.
	imminent bool
}

const (
	wideBump     = 0.2
	narrowBump   = 0.04
	exactBump    = 0.002
	pathwiseBump = 1e-5
)

func (s *Session) sizeBumps(p *pricing) (*bumps, error) {
	m := p.estimator.model
	_, exact := m.Process.(registry.Lognormal)
	b := &bumps{model: m, width: narrowBump, pathwise: exact && !p.jumps}
	// A contract's jumps can fold away where nothing is random, and come back under a move.
	if p.certain && (p.estimator.smoothing != nil || !m.Compiled.Jumps) {
		b.width, b.pathwise = exactBump, false
	} else if p.jumps && m.Compiled.Jumps {
		b.width = wideBump
	}
	var err error
	b.deviation, err = s.remember("deviations", m.Deviations)
	for slot := range b.deviation {
		if b.width == wideBump && !b.imminent {
			reach := 2*b.width*b.typical(slot, 0.25) + 2*b.typical(slot, 0.5)
			b.imminent = b.flips(slot, reach, b.readsFirstPrice) || b.flips(slot, -reach, b.readsFirstPrice)
		}
	}
	return b, err
}

// typical is an asset's deviation over a time between the last date's, at a power of 0, and the first's, at 1/2.
func (b *bumps) typical(slot int, power float64) float64 {
	m, size := b.model, 0.0
	if m.Grid.Last() > 0 {
		size = b.deviation[slot] * math.Pow(m.Grid.Times[m.Grid.First]/m.Grid.Times[m.Grid.Last()], power)
	}
	if spot := math.Abs(m.Market.Assets[slot].Spot); spot > 0 && size < 100*spot {
		size = min(max(size, 1e-3*spot), spot/2)
	}
	return max(size, 1e-9)
}

// spot is the move of an asset's spot. It stays clear of a barrier that is watched all the time, across
// which the price is not smooth.
func (b *bumps) spot(slot int) float64 {
	h := b.width * b.typical(slot, 0.25)
	if b.imminent {
		h = b.width * b.typical(slot, 0.5)
	}
	for i := 0; i < 8 && (b.flips(slot, 2*h, b.readsExtreme) || b.flips(slot, -2*h, b.readsExtreme)); i++ {
		h /= 2
	}
	return h
}

func (b *bumps) readsExtreme(o terms.Observation) bool {
	return (o.Reading == terms.Low || o.Reading == terms.High) && b.model.Setup.Terms.Product.Start <= 0
}

func (b *bumps) readsFirstPrice(o terms.Observation) bool {
	return o.Reading == terms.Price && b.model.Grid.Point[o.Date] == b.model.Grid.First
}

// flips reports whether any comparison changes if some of an asset's observations move from where they are expected.
func (b *bumps) flips(slot int, by float64, which func(terms.Observation) bool) bool {
	m := b.model
	moves := func(o terms.Observation) bool { return which(o) && m.Setup.Slot(o.Asset) == slot }
	if !slices.ContainsFunc(m.Contract.Observations, moves) {
		return false
	}
	at := func(move float64) graph.Instance {
		return m.Compiled.Function.Build(func(i int) graph.Ref {
			if o := m.Contract.Observations[i]; moves(o) {
				return graph.Shift(m.Expected(o), move)
			}
			return m.Expected(m.Contract.Observations[i])
		})
	}
	still, moved, cone := at(0), at(by), m.Compiled.Function.Cone()
	for i := range cone.Len() {
		if r := cone.At(i); r.Op().Compares() && still.Of(r) != moved.Of(r) {
			return true
		}
	}
	return false
}

func (b *bumps) scaled(atWide float64) float64 {
	if b.pathwise {
		return atWide * pathwiseBump / wideBump
	}
	return atWide * b.width / wideBump
}

// rate moves the forwards by about a tenth of a standard deviation.
func (b *bumps) rate() float64 {
	spread, horizon := 0.2, max(b.model.Compiled.Horizon(), 1.0/365)
	for slot, asset := range b.model.Market.Assets {
		spread = min(spread, b.typical(slot, 0.25)/max(math.Abs(asset.Spot), b.typical(slot, 0.25)))
	}
	return b.scaled(min(max(0.1*spread/horizon, 1e-4), 0.02))
}

func (b *bumps) time() float64 {
	first, last := b.model.Grid.Slack(), b.model.Grid.Times[b.model.Grid.Last()]
	switch {
	case b.model.Grid.Last() == 0:
		return 1e-6
	case b.imminent:
		return b.scaled(first / 20)
	}
	return b.scaled(min(first/2, math.Sqrt(first*last)/20))
}

func (b *bumps) parameter(p options.Parameter) float64 {
	switch {
	case p.Input.Kind == market.Correlation:
		return b.scaled(min(max((1-math.Abs(p.Value))/4, 0.005), 0.05))
	case p.Input.Kind == market.Vol:
		return b.scaled(max(0.05*p.Value, 0.002))
	case p.Value == 0:
		return b.scaled(0.005)
	}
	return b.scaled(0.05 * math.Abs(p.Value))
}
