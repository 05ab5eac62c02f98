package model

import (
	"fmt"
	"slices"

	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// This file makes the models of specs that differ from another only in their numbers, so that both can run on one set of
// draws.

// isMoved reports whether a build's inputs may differ from those that the spec's fits were made for.
func (s *Setup) isMoved(move moves) bool { return s.Near != nil || !move.moveNothing() }

// Requoted is the model for terms that differ from its own only in the vols that are quoted.
func (m *Model) Requoted(changed *terms.Terms) (*Model, error) {
	setup := *m.Setup
	setup.Terms = changed
	setup.Near = m
	built, err := setup.Build()
	if err != nil {
		return nil, err
	}
	return built.withGrid(m.Grid, m.Given), nil
}

// WithContractOf is the model with the contract of another that has the same dates.
func (m *Model) WithContractOf(other *Model) *Model {
	setup := *m.Setup
	setup.Compiled = other.Compiled
	joined := *m
	joined.Setup = &setup
	joined.Contract = other.Contract
	joined.Compiled = other.Compiled
	return &joined
}

// OnGridOf returns the model on the steps of another, whose spec it has with some numbers moved. It fails with
// ErrOutOfRange if the move has changed what happens when.
func (m *Model) OnGridOf(near *Model) (*Model, error) {
	s := m.Setup
	if len(s.Assets) > len(near.Setup.Assets) || len(m.Contract.Dates) > len(near.Contract.Dates) {
		return nil, ErrObservesMore
	}
	if !s.hasTimelineOf(near.Setup) {
		return nil, ErrOutOfRange
	}
	isMore := func(o terms.Observation) bool { return !near.canObserve(o) }
	if !m.ObservesAsDoes(near) && slices.ContainsFunc(m.Contract.Observations, isMore) {
		return nil, ErrObservesMore
	}
	grid := *near.Grid
	grid.paid = slices.Clone(grid.paid)
	for k, dividend := range grid.paid {
		isIt := func(d market.Dividend) bool { return d.Time == dividend.time }
		own := s.asset(dividend.slot).Dividends
		grid.paid[k].amount = own[slices.IndexFunc(own, isIt)].Amount
	}
	grid.dividends = amountsByPoint(grid.paid, len(s.Assets))
	return m.withGrid(&grid, near.Given), nil
}

// hasTimelineOf reports whether two setups have the same assets, dates and days of dividends.
func (s *Setup) hasTimelineOf(other *Setup) bool {
	a, b := s.Compiled.Contract, other.Compiled.Contract
	sameDate := func(x, y terms.Date) bool {
		return x.Compare(y.Moment) == 0 && calendar.CompareTimes(x.CashTime, y.CashTime) == 0
	}
	if !slices.Equal(s.Assets, other.Assets) || !slices.EqualFunc(a.Dates, b.Dates, sameDate) {
		return false
	}
	for slot := range s.Assets {
		sameDay := func(x, y market.Dividend) bool { return x.Time == y.Time }
		if !slices.EqualFunc(s.asset(slot).Dividends, other.asset(slot).Dividends, sameDay) {
			return false
		}
	}
	return true
}

// ErrObservesMore is the ErrOutOfRange of a contract that needs what the other's grid does not simulate, as when a factor
// of 0 has hidden an asset or a date.
var ErrObservesMore = fmt.Errorf("%w: the contract then observes more", ErrOutOfRange)

// ObservesAsDoes reports whether two models' contracts make the same observations.
func (m *Model) ObservesAsDoes(other *Model) bool {
	return slices.EqualFunc(m.Contract.Observations, other.Contract.Observations, isSameObservation)
}

func isSameObservation(x, y terms.Observation) bool {
	return x.Reading == y.Reading && x.Asset == y.Asset && x.Name == y.Name && x.Date == y.Date
}

// canObserve reports whether the grid serves an observation: it is one of the model's own, or a price at one of its points.
func (m *Model) canObserve(o terms.Observation) bool {
	if o.Reading == terms.Price {
		time := m.Contract.Dates[o.Date].Time + m.Grid.shift[o.Date]
		return calendar.CompareTimes(m.Grid.Times[m.pointOf(o)], time) == 0
	}
	return slices.ContainsFunc(m.Contract.Observations, func(own terms.Observation) bool { return isSameObservation(own, o) })
}
