package risk

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/adjoint"
	"github.com/mcdsl/mcdsl/internal/market/smile"
)

// Most processes read a surface only through the local vol that is fitted to it. The set-up is then differentiated by that
// vol's knots, each of which moves only a few steps' tables, and the fit says how each quote moves the knots.

const (
	// knotStep moves the logarithm of a local vol. It is small, since a quote's knots move against each other, and the
	// errors of their rows do not cancel as the rows do.
	knotStep = 1e-6
	// With more knots than mostKnotsPerQuote for each quote, it is quicker to move the quotes.
	mostKnotsPerQuote = 2
)

// knotted is a surface that reaches the price only through its knots.
type knotted struct {
	asset     int
	smile     *smile.Smile
	knots     int
	inputs    []int
	responses [][]float64
	// whole is the row of a move of all its quotes.
	whole adjoint.Row
}

// quotesByKnots finds the rows of the quotes of such surfaces.
func (d *differentiation) quotesByKnots(ctx context.Context) error {
	at, isSpec := d.sweep.at.(specPoint)
	if !isSpec {
		return nil
	}
	var surfaces []knotted
	var wholes []adjoint.Row
	for _, inputs := range d.quotesByAsset() {
		surface, serves, err := d.tryKnots(ctx, at, inputs)
		if err != nil {
			return err
		}
		if serves {
			surfaces = append(surfaces, surface)
			wholes = append(wholes, surface.whole)
		}
	}
	if regions := d.sweep.jacobian.Regions(wholes); len(surfaces) > 1 && regions.AreApart() {
		return d.moveKnots(ctx, at, surfaces, regions.Split)
	}
	for _, surface := range surfaces {
		alone := func(row adjoint.Row) []adjoint.Row { return []adjoint.Row{row} }
		if err := d.moveKnots(ctx, at, []knotted{surface}, alone); err != nil {
			return err
		}
	}
	return nil
}

// tryKnots moves all of a surface's quotes, and then only its knots as those quotes would. The two differ if the process
// reads the quotes themselves, as a fit of Heston's parameters does.
func (d *differentiation) tryKnots(ctx context.Context, at specPoint, inputs []int) (s knotted, serves bool, err error) {
	if slices.ContainsFunc(inputs, func(i int) bool { return !at.numbers[i].isQuote }) {
		return s, false, nil
	}
	s = knotted{asset: at.numbers[inputs[0]].asset, inputs: inputs}
	s.smile = at.model().FittedSmile(s.asset)
	if s.smile == nil {
		return s, false, nil
	}
	horizon := at.model().Market.Horizon
	s.knots = s.smile.Knots(horizon)
	if s.knots > mostKnotsPerQuote*len(inputs) {
		return s, false, nil
	}
	moves := d.allUnevenly(inputs)
	s.responses = s.smile.Responses(horizon)
	bend := make([]float64, s.knots)
	for _, m := range moves {
		floats.AddScaled(bend, m.by, s.responses[at.numbers[m.input].quote])
	}
	var rows []adjoint.Row
	err = d.try(ctx, []trial{d.trialOf(moves), {by: moves[0].by, move: func() (point, error) {
		return at.withSmiles(map[int]*smile.Smile{s.asset: s.smile.Bent(bend)})
	}}}, func(_ int, row adjoint.Row) { rows = append(rows, row) })
	if err != nil || len(rows) < 2 {
		return s, false, err
	}
	s.whole = rows[0]
	return s, d.sweep.jacobian.Agree(rows[0], rows[1]), nil
}

// allUnevenly moves each of some inputs by a share of its own, so that no two moves can cancel.
func (d *differentiation) allUnevenly(inputs []int) (moves []move) {
	for k, input := range inputs {
		_, uneven := math.Modf(float64(k) * math.Phi)
		moves = append(moves, d.tinyMove(input, 1+uneven))
	}
	return moves
}

// moveKnots moves one knot of each surface at a time, and has split tell their rows apart. If any knot gets no row, it
// leaves all the quotes without one.
func (d *differentiation) moveKnots(ctx context.Context, at specPoint, surfaces []knotted, split func(adjoint.Row) []adjoint.Row) error {
	var trials []trial
	for _, s := range surfaces {
		for knot := len(trials); knot < s.knots; knot++ {
			trials = append(trials, trial{by: knotStep, move: func() (point, error) { return at.withSmiles(bentAt(surfaces, knot)) }})
		}
	}
	rows := make([][]adjoint.Row, len(surfaces))
	err := d.try(ctx, trials, func(_ int, row adjoint.Row) {
		for k, part := range split(row) {
			rows[k] = append(rows[k], part)
		}
	})
	if err != nil || len(rows[0]) < len(trials) {
		return err
	}
	for k, s := range surfaces {
		basis := d.sweep.jacobian.AddBasis(rows[k][:s.knots])
		for _, input := range s.inputs {
			d.keep(input, basis.Combine(s.responses[at.numbers[input].quote]))
		}
	}
	return nil
}

// bentAt moves a knot of each surface that has so many.
func bentAt(surfaces []knotted, knot int) map[int]*smile.Smile {
	bent := map[int]*smile.Smile{}
	for _, s := range surfaces {
		if knot < s.knots {
			by := make([]float64, s.knots)
			by[knot] = knotStep
			bent[s.asset] = s.smile.Bent(by)
		}
	}
	return bent
}

// withSmiles is the point with other local vols for some assets.
func (p specPoint) withSmiles(byAsset map[int]*smile.Smile) (point, error) {
	m, err := p.model().WithSmiles(byAsset)
	if err != nil {
		return nil, err
	}
	return p.on(m)
}
