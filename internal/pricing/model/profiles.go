package model

import (
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/closedform"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// Expected is a certain stand-in for an observation: its forward, or its value now.
func (m *Model) Expected(o terms.Observation) graph.Ref {
	switch o.Reading {
	case terms.Offered:
		return graph.Ref(Ask(m.Setup.Culprit(), m.Process.Start).Factors[slices.Index(m.Setup.Offered, o.Name)])
	case terms.Price:
		return graph.Const(m.Market.Assets[m.Setup.Slot(o.Asset)].Spot * m.Growth(m.Setup.Slot(o.Asset), m.Grid.Point[o.Date]))
	}
	return graph.Const(m.Market.Assets[m.Setup.Slot(o.Asset)].Spot)
}

func (m *Model) isLastPrice(o terms.Observation, slot int) bool {
	return o.Reading == terms.Price && m.Setup.Slot(o.Asset) == slot && m.Grid.Point[o.Date] == m.Grid.Last() && !m.Grid.cum[o.Date]
}

// Final is the discounted closing payment as a function of an asset's last price, and whether it reads
// nothing else. A few other readings of that asset follow the last price, which turns an Asian or a barrier
// into its nearest European; all else is held at its forward.
func (m *Model) Final(slot int) (profile closedform.Profile, whole bool) {
	const mostFollowing = 64
	observations := m.Contract.Observations
	uses := graph.Abstract([]graph.Ref{m.Compiled.ClosingCash}, m.Compiled.inputs)
	own := slices.DeleteFunc(uses.Uses(), func(i int) bool {
		return observations[i].Reading == terms.Offered || m.Setup.Slot(observations[i].Asset) != slot
	})
	whole = len(uses.Uses()) == 1 && len(own) == 1 && m.isLastPrice(observations[own[0]], slot)
	if len(own) > mostFollowing {
		own = slices.DeleteFunc(own, func(i int) bool { return !m.isLastPrice(observations[i], slot) })
	}
	price := graph.New().Fresh(graph.Input, 0)
	result := uses.Build(func(i int) graph.Ref {
		if slices.Contains(own, i) {
			return m.following(observations[i], price)
		}
		return m.Expected(observations[i])
	}).Of(m.Compiled.ClosingCash)
	return closedform.ProfileOf(result, price, m.Discount(m.Compiled.Closing)), whole
}

// following is roughly where an observation lies, given its asset's last price. Earlier prices move less than
// in proportion, and by an odd power of time: were two to cancel, what remained of the payoff would be rounding
// noise, which a regression would happily scale up.
func (m *Model) following(o terms.Observation, price graph.Ref) graph.Ref {
	slot, expected := m.Setup.Slot(o.Asset), m.Expected(o)
	switch {
	case m.isLastPrice(o, slot):
		return price
	case o.Reading == terms.Low:
		return graph.Min(price, expected)
	case o.Reading == terms.High:
		return graph.Max(price, expected)
	}
	share := 0.97 * math.Pow(max(m.Contract.Dates[o.Date].Time, 0)/max(m.Grid.Times[m.Grid.Last()], 1e-9), 0.9)
	forward := m.Market.Assets[slot].Spot * m.Growth(slot, m.Grid.Last())
	return graph.Add(expected, graph.Scale(graph.Shift(price, -forward), share))
}

// European is a closed form for one payment, at any earlier point of the grid.
type European struct {
	Slot    int
	Profile closedform.Profile
	model   *Model
	point   int // at which it is paid
}

// European finds that of the closing payment, or returns nil.
func (m *Model) European() *European {
	if _, ok := m.Process.(registry.Lognormal); !ok || m.Grid.HasDividends() {
		return nil
	}
	uses := graph.Abstract([]graph.Ref{m.Compiled.ClosingCash}, m.Compiled.inputs).Uses()
	if len(uses) != 1 {
		return nil
	}
	slot := m.Setup.Slot(m.Contract.Observations[uses[0]].Asset)
	if profile, whole := m.Final(slot); whole && profile.Pieces() != nil {
		return &European{slot, profile, m, m.Grid.Last()}
	}
	return nil
}

// EuropeansBetweenDividends gives each date the closed form of exercising on the last chance before the next
// dividend, where there is one. No single closed form reaches across a dividend.
func (m *Model) EuropeansBetweenDividends() []*European {
	dates := m.Contract.Dates
	europeans := make([]*European, len(dates))
	if _, ok := m.Process.(registry.Lognormal); !ok || !m.Grid.HasDividends() || len(m.Setup.Assets) != 1 {
		return europeans
	}
	// stretch counts the dividends that a date comes after.
	paid := slices.Sorted(maps.Keys(m.Grid.dividends))
	stretch := func(d int) int {
		count, onPoint := slices.BinarySearch(paid, m.Grid.Point[d])
		if onPoint && !m.Grid.cum[d] {
			count++
		}
		return count
	}
	for d, target := len(dates)-1, -1; d >= 0; d-- {
		switch {
		case target >= 0 && stretch(d) == stretch(target):
			europeans[d] = europeans[d+1]
			if d+1 == target {
				europeans[d] = m.europeanOn(target)
			}
		case dates[d].Exercisable:
			target = d
		}
	}
	return europeans
}

func (m *Model) europeanOn(date int) *European {
	value := m.Contract.Dates[date].Value
	uses := graph.Abstract([]graph.Ref{value}, m.Compiled.inputs).Uses()
	if len(uses) != 1 {
		return nil
	}
	o := m.Contract.Observations[uses[0]]
	if profile := closedform.ProfileOf(value, o.Ref, m.Discount(date)); o.Reading == terms.Price && o.Date == date && profile.Pieces() != nil {
		return &European{0, profile, m, m.Grid.Point[date]}
	}
	return nil
}

// Value is the payment's mean, discounted to now, given the prices at a point.
func (e *European) Value(point int, prices []registry.Vec) graph.Ref {
	m, price := e.model, graph.Ref(prices[e.Slot])
	if point == e.point {
		return e.Profile.At(price)
	}
	defer Blame(m.Setup.Culprit())
	law, from, to := m.Process.(registry.Lognormal), m.Grid.Times[point], m.Grid.Times[e.point]
	value, _ := e.Profile.Expect(graph.Scale(price, law.Growth(e.Slot, from, to)), graph.Const(law.Covariance(e.Slot, e.Slot, from, to)))
	return value
}

// Smoothing is how the last asset's last price is integrated out.
type Smoothing struct {
	from        int // the last point before it at which that price matters
	observation int
	cash        map[int]*graph.Function // by the dates whose cash reads it
}

// Smoothing works that out, or gives the reason why it cannot be done.
func (m *Model) Smoothing() (*Smoothing, error) {
	if _, ok := m.Process.(registry.ConditionallyLognormal); !ok {
		return nil, errors.New("the process is not lognormal given its other drivers")
	}
	slot, dates := len(m.Setup.Assets)-1, m.Contract.Dates
	s := &Smoothing{observation: -1, cash: map[int]*graph.Function{}}
	for i, o := range m.Contract.Observations {
		switch {
		case o.Reading == terms.Offered || m.Setup.Slot(o.Asset) != slot:
		case s.observation < 0 && m.isLastPrice(o, slot):
			s.observation = i
		default:
			s.from = max(s.from, m.Grid.Point[o.Date])
		}
	}
	for point, amounts := range m.Grid.dividends {
		if amounts[slot] > 0 {
			s.from = max(s.from, point)
		}
	}
	if s.observation < 0 || s.from == m.Grid.Last() {
		return nil, errors.New("the product's last date must read the price of " + m.Market.Assets[slot].Name + ", with no continuous monitoring or dividend up to it")
	}
	cone := m.Compiled.Function.Cone()
	reads := cone.Reach(m.Compiled.inputs[s.observation])
	depends := func(r graph.Ref) bool { return cone.Has(r) && reads[cone.Index(r)] }
	for d, date := range dates {
		if d < len(dates)-1 && (depends(date.Stop) || date.Exercisable && m.Grid.Point[d] == m.Grid.Last()) {
			return nil, errors.New("the last price decides whether the contract goes on")
		}
		if d < len(dates)-1 && date.Exercisable {
			s.from = max(s.from, m.Grid.Point[d])
		}
		if depends(m.Compiled.Cash[d]) {
			s.cash[d] = graph.Abstract(m.Compiled.Cash[d:d+1], m.Compiled.inputs)
		}
	}
	return s, nil
}

// Smooth replaces each amount that reads the last price by its mean over that price.
func (p *Path) Smooth(s *Smoothing, expect func(payment registry.Profile, forward, variance, spare registry.Vec) registry.Vec) map[int]graph.Ref {
	cash := map[int]graph.Ref{}
	spare := p.normals[p.Model.Grid.Last()-1][p.Model.Process.Drivers()-1]
	for _, d := range slices.Sorted(maps.Keys(s.cash)) {
		profile := closedform.NewProfile(s.cash[d], p.Model.Compiled.Cash[d], p.Model.Compiled.inputs[s.observation], 1, func(i int, price graph.Ref) graph.Ref {
			if i == s.observation {
				return price
			}
			return p.observed[i]
		})
		cash[d] = graph.Ref(expect(registry.Profile(profile), registry.Vec(p.observed[s.observation]), registry.Vec(p.LeftOut), spare))
	}
	return cash
}
