package engine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mcdsl/mcdsl/internal/graph"
	"github.com/mcdsl/mcdsl/internal/model"
	"github.com/mcdsl/mcdsl/internal/options"
	"github.com/mcdsl/mcdsl/internal/random"
	"github.com/mcdsl/mcdsl/internal/terms"
	"github.com/mcdsl/mcdsl/internal/vm"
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
	deviation []float64 // of each asset's price, over a time typical of the contract
}

const (
	wideBump     = 0.15
	narrowBump   = 0.03
	exactBump    = 0.002
	pathwiseBump = 1e-5
)

func (s *Session) sizeBumps(p *pricing) (*bumps, error) {
	m := p.estimator.model
	_, exact := m.Process.(registry.Lognormal)
	b := &bumps{model: m, width: narrowBump, pathwise: exact && !p.jumps}
	// A contract's jumps can fold away where nothing is random, and come back under a move.
	if p.certain && (p.estimator.smoothing != nil || !m.Jumps) {
		b.width, b.pathwise = exactBump, false
	} else if p.jumps && m.Jumps {
		b.width = wideBump
	}
	var err error
	b.deviation, err = s.remember("deviations", func() ([]float64, error) { return deviations(m) })
	return b, err
}

// deviations measures each asset's spread on one block, over the geometric mean of the times to the first
// and the last date.
func deviations(m *model.Model) ([]float64, error) {
	var prices []graph.Ref
	for _, price := range m.Plain().Before[m.Last()] {
		prices = append(prices, graph.Ref(price))
	}
	program, err := vm.Compile(m.Kernels, vm.Outputs(prices...))
	if err != nil {
		return nil, err
	}
	sizes, machine := make([]float64, len(prices)), program.NewMachine()
	machine.Seed(random.Root(0, random.Probe))
	machine.Run(func(slot int, values []float64) bool {
		size, spot := 0.0, math.Abs(m.Market.Assets[slot].Spot)
		if m.Last() > 0 {
			size = stat.StdDev(values, nil) * math.Pow(m.Times[m.First]/m.Times[m.Last()], 0.25)
		}
		if spot > 0 && size < 100*spot {
			size = min(max(size, 1e-3*spot), spot/2)
		}
		sizes[slot] = max(size, 1e-9)
		return true
	})
	return sizes, nil
}

// spot is the move of an asset's spot. It stays clear of a barrier that is watched all the time, across
// which the price is not smooth.
func (b *bumps) spot(slot int) float64 {
	h := b.width * b.deviation[slot]
	for range 8 {
		if !b.crossesBarrier(slot, 2*h) && !b.crossesBarrier(slot, -2*h) {
			break
		}
		h /= 2
	}
	return h
}

// crossesBarrier reports whether any comparison of an asset's extremes changes if they move from the spot.
func (b *bumps) crossesBarrier(slot int, by float64) bool {
	m := b.model
	isExtreme := func(o terms.Observation) bool {
		return (o.Reading == terms.Low || o.Reading == terms.High) && m.Slot(o.Asset) == slot
	}
	if !slices.ContainsFunc(m.Contract.Observations, isExtreme) || m.Terms.Product.Start > 0 {
		return false
	}
	at := func(move float64) graph.Instance {
		return m.Function.Build(func(i int) graph.Ref {
			if o := m.Contract.Observations[i]; isExtreme(o) {
				return graph.Shift(m.Expected(o), move)
			}
			return m.Expected(m.Contract.Observations[i])
		})
	}
	still, moved, cone := at(0), at(by), m.Function.Cone()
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
	spread, horizon := 0.2, max(b.model.Horizon(), 1.0/365)
	for slot, asset := range b.model.Market.Assets {
		spread = min(spread, b.deviation[slot]/max(math.Abs(asset.Spot), b.deviation[slot]))
	}
	return b.scaled(min(max(0.1*spread/horizon, 1e-4), 0.02))
}

func (b *bumps) time() float64 {
	first, last := b.model.Times[b.model.First], b.model.Times[b.model.Last()]
	if b.model.Last() == 0 {
		return 1e-6
	}
	return b.scaled(min(first/2, math.Sqrt(first*last)/10))
}

func (b *bumps) parameter(p options.Parameter) float64 {
	switch {
	case p.Class == options.Correlation:
		return b.scaled(min(max((1-math.Abs(p.Value))/4, 0.005), 0.05))
	case p.Class == options.Vol:
		return b.scaled(max(0.05*p.Value, 0.002))
	case p.Value == 0:
		return b.scaled(0.005)
	}
	return b.scaled(0.05 * math.Abs(p.Value))
}
