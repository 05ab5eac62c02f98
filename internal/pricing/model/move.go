package model

import (
	"errors"
	"slices"

	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/registry"
)

// Move changes one input, for a Greek. Spots, the rate and time are moved here, and a process's own inputs as it reads
// them from its options.
type Move = market.Move

// moves are made together.
type moves []Move

// of is how far the input of a kind and a name has moved.
func (move moves) of(kind market.InputKind, name string) (by float64) {
	for _, one := range move {
		if one.Input.Kind == kind && one.Input.Name == name {
			by += one.By
		}
	}
	return by
}

// moveNothing reports whether none names an input.
func (move moves) moveNothing() bool {
	return !slices.ContainsFunc(move, func(one Move) bool { return one != Move{} })
}

// ErrOutOfRange reports a move that no valid process has.
var ErrOutOfRange = errors.New("the move takes a parameter out of its range")

// spot is an asset's spot after the move.
func (move moves) spot(asset *market.Asset) float64 {
	return asset.Spot + move.of(market.Spot, asset.Name)
}

// rate is the discount curve after the move.
func (move moves) rate(curve market.Curve) market.Curve {
	if by := move.of(market.Rate, ""); by != 0 {
		return curve.Shifted(by)
	}
	return curve
}

// Moved is the spec's model with some inputs moved. It has the same steps as m, so both can run on the same draws.
func (m *Model) Moved(made ...Move) (*Model, error) {
	built, err := m.Setup.Build(made...)
	if err != nil {
		return nil, err
	}
	if now := moves(made).of(market.Time, ""); now != 0 {
		return built.withGrid(m.gridFrom(now), m.Given), nil
	}
	return built.withGrid(m.Grid, m.Given), nil
}

// Rougher is the model under a rougher fit of its process. It is nil unless that was fitted by simulation.
func (m *Model) Rougher() *Model {
	estimated, ok := m.own.(registry.Estimated)
	if !ok || m.Last() == 0 {
		return nil
	}
	rougher := *m
	rougher.own = Ask(m.Setup.Culprit(), estimated.Rougher)
	rougher.Process = rougher.own
	if m.hybrid != nil {
		rougher.hybrid = m.hybrid.With(rougher.own)
		rougher.Process = rougher.hybrid.Offered()
	}
	return &rougher
}

// gridFrom is the grid with now moved to a new time. The steps up to the first fixed date shrink in proportion to make
// room, and an exercise date among them moves with its point.
func (m *Model) gridFrom(now float64) *Grid {
	old := m.Grid
	times := slices.Clone(old.Times)
	times[0] = now
	for point := 1; point < old.firstFixed; point++ {
		times[point] += now * (1 - old.Times[point]/old.Slack())
	}
	shift := slices.Clone(old.shift)
	for d, point := range old.Point {
		if date := &m.Contract.Dates[d]; (date.Exercisable || date.Decides()) && point > 0 {
			shift[d] += times[point] - old.Times[point]
		}
	}
	moved := *old
	moved.Times = times
	moved.shift = shift
	return &moved
}
