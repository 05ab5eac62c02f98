package risk

import (
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// stencil is a finite difference. It has its moves, in steps, and the weights of their gains over the unmoved
// price in the first and the second derivative. The weights are from Fornberg, "Generation of finite difference
// formulas on arbitrarily spaced grids" (1988), tables 1 and 3.
type stencil struct{ steps, first, second []float64 }

var (
	oneUp     = stencil{steps: []float64{1}, first: []float64{1}}
	oneDown   = stencil{steps: []float64{-1}, first: []float64{-1}}
	twoUp     = stencil{[]float64{1, 2}, []float64{2, -0.5}, []float64{-2, 1}}
	twoDown   = stencil{[]float64{-1, -2}, []float64{-2, 0.5}, []float64{-2, 1}}
	threeUp   = stencil{[]float64{1, 2, 3}, []float64{3, -1.5, 1.0 / 3}, []float64{-5, 4, -1}}
	threeDown = stencil{[]float64{-1, -2, -3}, []float64{-3, 1.5, -1.0 / 3}, []float64{-5, 4, -1}}
	eachWay   = stencil{[]float64{1, -1}, []float64{0.5, -0.5}, []float64{1, 1}}
	// The bias of twoEachWay goes with the fourth power of the step.
	twoEachWay = stencil{
		[]float64{1, -1, 2, -2},
		[]float64{2.0 / 3, -2.0 / 3, -1.0 / 12, 1.0 / 12},
		[]float64{4.0 / 3, 4.0 / 3, -1.0 / 12, -1.0 / 12},
	}
)

// Each list is in the order of preference. The later stencils serve an input at the edge of its range.
var (
	oneWay    = []stencil{oneUp, oneDown}
	central   = []stencil{eachWay, twoUp, twoDown}
	fivePoint = []stencil{twoEachWay, eachWay, twoUp, twoDown}
)

// difference is how the Greeks of one input are to be found.
type difference struct {
	input    market.Input
	step     float64
	stencils []stencil
}

// sensitivity is the Greeks of one input, as weighted gains of models in which it has moved.
type sensitivity struct {
	models []*model.Model
	greeks []weighted
}

// weighted is a Greek with the weight of each model's gain over the unmoved one.
type weighted struct {
	greek   Greek
	weights []float64
}

// greekOf is the first derivative by an input.
func greekOf(input market.Input) Greek {
	kind := Vega
	switch input.Kind {
	case market.Spot:
		kind = Delta
	case market.Rate:
		kind = Rho
	case market.Time:
		kind = Theta
	case market.Correlation:
		kind = Correlation
	}
	return Greek{kind, input.Label()}
}

// apply uses the first stencil whose moves all leave a valid process. It returns nil if there is none.
func (d difference) apply(m *model.Model) (*sensitivity, error) {
	// A smaller step may fit where the valid range is narrow, as around a nearly singular correlation.
	const shrink = 16
	for _, h := range []float64{d.step, d.step / shrink} {
		for _, stencil := range d.stencils {
			models, err := d.move(m, h, stencil.steps)
			if _, refused := errors.AsType[*source.Error](err); refused || errors.Is(err, model.ErrOutOfRange) {
				continue
			}
			if err != nil {
				return nil, err
			}
			greeks := []weighted{{greekOf(d.input), scaled(stencil.first, 1/h)}}
			if d.input.Kind == market.Spot {
				greeks = append(greeks, weighted{Greek{Gamma, d.input.Label()}, scaled(stencil.second, 1/(h*h))})
			}
			return &sensitivity{models, greeks}, nil
		}
	}
	return nil, nil
}

func (d difference) move(m *model.Model, h float64, steps []float64) (models []*model.Model, err error) {
	for _, step := range steps {
		moved, err := m.Moved(model.Move{Input: d.input, By: step * h})
		if err != nil {
			return nil, err
		}
		models = append(models, moved)
	}
	return models, nil
}

func scaled(weights []float64, by float64) []float64 {
	return floats.ScaleTo(make([]float64, len(weights)), by, weights)
}
