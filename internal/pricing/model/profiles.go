package model

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/closedform"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// These constants shape the profile that Final gives. They bear on how good a control or a regressor it makes, and never
// on its mean, which is worked out from the profile itself.
const (
	// mostFollowing is the most readings of an asset that follow its last price. Each adds nodes to every use of the
	// profile, so beyond this round figure they are all held at their forwards.
	mostFollowing = 64
	// A price at a fraction f of the horizon takes the share followScale·f^followPower of the last price's surprise.
	// A Brownian bridge would give it f. The figures are near that but arbitrary, so that no two shares cancel: what then
	// remained of the payoff would be rounding noise, which a regression would scale up.
	followScale = 0.97
	followPower = 0.9
	// leastHorizon, in years, keeps that fraction finite on a grid with no steps.
	leastHorizon = 1e-9
)

// Expected is a certain stand-in for an observation: its forward, or its value now.
func (m *Model) Expected(o terms.Observation) graph.Ref {
	switch o.Reading {
	case terms.Decided: // A right that changes state is there to be used, while one that ends it would leave nothing.
		return graph.Bool(m.Contract.Rights[o.Right].CarriesOn)
	case terms.HitTime:
		return graph.Const(m.Contract.Dates[o.Date].Time)
	case terms.Integral, terms.LogIntegral:
		forward := graph.Const(m.Forward(m.slotOf(o), m.pointOf(o)))
		return graph.Scale(integrand(o.Reading, forward), m.lengthOf(o))
	case terms.Offered, terms.OfferedAtHit:
		if maturity, isBond := o.Bond(); isBond {
			return graph.Const(m.bondOnCurve(o, maturity))
		}
		return graph.Ref(m.start().Factors[m.factorOf(o)])
	case terms.Price:
		return graph.Const(m.Forward(m.slotOf(o), m.pointOf(o)))
	}
	return graph.Const(m.Market.Assets[m.slotOf(o)].Spot)
}

// readsAsset reports whether an observation needs an asset's path.
func (m *Model) readsAsset(o terms.Observation, slot int) bool {
	return o.Reading != terms.Offered && o.Reading != terms.Decided && m.slotOf(o) == slot
}

// isLastPrice reports whether an observation is of an asset's price at the very end of the path.
func (m *Model) isLastPrice(o terms.Observation, slot int) bool {
	return o.Reading == terms.Price && m.slotOf(o) == slot && m.Grid.instantOf(o.Date) == instant{point: m.Last()}
}

// Final is the discounted closing payment as a function of an asset's last price, and whether it reads
// nothing else. A few other readings of that asset follow the last price, which turns an Asian or a barrier
// into its nearest European; all else is held at its forward.
func (m *Model) Final(slot int) (profile closedform.Profile, whole bool) {
	observations := m.Contract.Observations
	closing := m.Compiled.functionOf(m.Compiled.ClosingCash)
	uses := slices.DeleteFunc(slices.Clone(closing.Uses()), func(i int) bool { return m.Contract.IsKnown(observations[i]) })
	whole = len(uses) == 1 && m.isLastPrice(observations[uses[0]], slot)

	followers := slices.DeleteFunc(slices.Clone(uses), func(i int) bool { return !m.readsAsset(observations[i], slot) })
	if len(followers) > mostFollowing {
		followers = slices.DeleteFunc(followers, func(i int) bool { return !m.isLastPrice(observations[i], slot) })
	}
	price := graph.New().Fresh(graph.Input, 0)
	payment := closing.Build(func(i int) graph.Ref {
		if slices.Contains(followers, i) {
			return m.following(observations[i], price)
		}
		return m.Expected(observations[i])
	}).Of(m.Compiled.ClosingCash)
	return closedform.ProfileOf(payment, price, m.Discount(m.Compiled.Closing)), whole
}

// following is roughly where an observation lies, given its asset's last price.
func (m *Model) following(o terms.Observation, lastPrice graph.Ref) graph.Ref {
	slot := m.slotOf(o)
	expected := m.Expected(o)
	switch {
	case m.isLastPrice(o, slot):
		return lastPrice
	case o.Reading == terms.Low:
		return graph.Min(lastPrice, expected)
	case o.Reading == terms.High:
		return graph.Max(lastPrice, expected)
	case o.Reading == terms.Integral: // A mean over time follows about half as far as its end.
		surprise := graph.Shift(lastPrice, -m.Forward(slot, m.Last()))
		return graph.Add(expected, graph.Scale(surprise, followScale*m.lengthOf(o)/2))
	case o.Reading != terms.Price:
		return expected
	}
	fraction := max(m.Contract.Dates[o.Date].Time, 0) / max(m.Grid.Times[m.Last()], leastHorizon)
	share := followScale * math.Pow(fraction, followPower)
	surprise := graph.Shift(lastPrice, -m.Forward(slot, m.Last()))
	return graph.Add(expected, graph.Scale(surprise, share))
}
