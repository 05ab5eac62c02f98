package model

import (
	"errors"
	"fmt"

	"github.com/mcdsl/mcdsl/internal/compute/closedform"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/registry"
)

// Smoothing is how the last asset's last price is integrated out, which is conditional Monte Carlo.
//
// Once nothing else depends on that asset's price, the path stops drawing its own driver. It then ends on a forward
// and a variance instead of a price, and each amount that reads the price is replaced by its lognormal mean.
// A Smoothing holds nothing of the process, so it also serves the moved models of the one that made it.
type Smoothing struct {
	// from is the last point before the end at which the asset's price matters. The steps after it are smoothed.
	from int
	// observation is the index of the last price among the contract's observations.
	observation int
	cash        []smoothedCash
	// ofBarrier is set if a barrier's bridges are integrated out instead, and every step is taken in full.
	ofBarrier bool
}

// smoothedCash is the cash of a date that reads the last price, as a function of the observations.
type smoothedCash struct {
	date     int
	function *graph.Function
}

// Smoothing works that out, or gives the reason why it cannot be done.
func (m *Model) Smoothing() (*Smoothing, error) {
	if _, found := m.barrier(); found {
		return &Smoothing{from: m.Last(), ofBarrier: true}, nil
	}
	if _, ok := m.Process.(registry.ConditionallyLognormal); !ok {
		return nil, errors.New("the process is not lognormal given its other drivers")
	}
	slot := len(m.Setup.Assets) - 1
	observation, from := m.lastReadings(slot)
	if observation < 0 || from == m.Last() {
		return nil, fmt.Errorf("the product's last date must read the price of %s, "+
			"with no dividend up to it, and no continuous monitoring beyond one extreme's fixed levels", m.Market.Assets[slot].Name)
	}
	cone := m.Compiled.Function.Cone()
	reached := cone.Reach(m.Compiled.inputs[observation])
	readsLastPrice := func(r graph.Ref) bool { return cone.Has(r) && reached[cone.Index(r)] }

	dates := m.Contract.Dates
	for d, date := range dates[:len(dates)-1] {
		point := m.Grid.Point[d]
		if readsLastPrice(date.Stop) || (date.Exercisable || date.Decides()) && point == m.Last() {
			return nil, errors.New("the last price decides whether the contract goes on")
		}
		if date.Exercisable || date.Decides() { // A policy reads the prices, whatever the contract does.
			from = max(from, point)
		}
	}
	var cash []smoothedCash
	for d, amount := range m.Compiled.Cash {
		if readsLastPrice(amount) {
			cash = append(cash, smoothedCash{date: d, function: m.Compiled.functionOf(amount)})
		}
	}
	return &Smoothing{from: from, observation: observation, cash: cash}, nil
}

// lastReadings finds the observation of an asset's last price, or −1. It also gives the last point at which any other
// observation or a dividend needs the asset's price.
func (m *Model) lastReadings(slot int) (lastPrice, otherPoint int) {
	lastPrice = -1
	for i, o := range m.Contract.Observations {
		if lastPrice < 0 && m.isLastPrice(o, slot) {
			lastPrice = i
		} else if m.readsAsset(o, slot) {
			otherPoint = max(otherPoint, m.pointOf(o))
		}
	}
	for point, amounts := range m.Grid.dividends {
		if amounts[slot] > 0 {
			otherPoint = max(otherPoint, point)
		}
	}
	return lastPrice, otherPoint
}

// Smooth gives, for each date whose cash reads the last price, its mean over that price. The path must have been
// simulated with the same smoothing. Expect takes the mean, and may use the normal that the last step left spare.
func (p *Path) Smooth(
	s *Smoothing, expect func(payment registry.Profile, forward, variance, spare registry.Vec) registry.Vec,
) map[int]graph.Ref {
	m := p.Model
	if s.ofBarrier {
		barrier, found := m.barrier()
		if !found { // A moved input has left nothing to smooth.
			return nil
		}
		return p.overBridges(barrier)
	}
	forward := registry.Vec(p.observed[s.observation])
	spare := p.normals[m.Last()-1][m.Process.Drivers()-1]
	argument := func(observation int, price graph.Ref) graph.Ref {
		if observation == s.observation {
			return price
		}
		return p.observed[observation]
	}
	lastPrice := m.Compiled.inputs[s.observation]
	means := map[int]graph.Ref{}
	for _, cash := range s.cash {
		profile := closedform.NewProfile(cash.function, m.Compiled.Cash[cash.date], lastPrice, 1, argument)
		means[cash.date] = graph.Ref(expect(registry.Profile(profile), forward, registry.Vec(p.LeftOut), spare))
	}
	return means
}
