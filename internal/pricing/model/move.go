package model

import (
	"errors"
	"slices"

	"github.com/mcdsl/mcdsl/internal/market"
)

// Move changes one input, for a Greek. The zero Move changes nothing. Spots, the rate and time are moved here, and a
// process's own inputs as it reads them from its options.
type Move struct {
	Input market.Input
	By    float64
}

// ErrOutOfRange reports a move that no valid process has.
var ErrOutOfRange = errors.New("the move takes a parameter out of its range")

// spot is an asset's spot after the move.
func (move Move) spot(asset *market.Asset) float64 {
	if move.Input == (market.Input{Kind: market.Spot, Name: asset.Name}) {
		return asset.Spot + move.By
	}
	return asset.Spot
}

// rate is the discount curve after the move.
func (move Move) rate(curve market.Curve) market.Curve {
	if move.Input.Kind == market.Rate {
		return curve.Shifted(move.By)
	}
	return curve
}

// Moved is the spec's model with one input moved. It has the same steps as m, so both can run on the same draws.
func (m *Model) Moved(move Move) (*Model, error) {
	built, err := m.Setup.Build(move)
	if err != nil {
		return nil, err
	}
	if move.Input.Kind == market.Time {
		return built.withGrid(m.gridFrom(move.By), m.Given), nil
	}
	return built.withGrid(m.Grid, m.Given), nil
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
		if m.Contract.Dates[d].Exercisable && point > 0 {
			shift[d] += times[point] - old.Times[point]
		}
	}
	moved := *old
	moved.Times = times
	moved.shift = shift
	return &moved
}
