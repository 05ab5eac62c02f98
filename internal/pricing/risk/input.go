package risk

import (
	"cmp"
	"context"
	"errors"

	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// input is a number to differentiate by.
type input struct {
	// first is the name of the derivative.
	first Greek
	// step is a move that changes the price clearly, yet nearly in proportion. All other moves are shares of it.
	step float64
	// inside is set if the input is known to lie well inside its range.
	inside bool
	// optional is set if the input may turn out to be a count or a date, which has no derivative.
	optional bool
	// reach is the move over which what exercise loses changes much, if that is not about ten steps.
	reach float64
	// cell is set for a number of a surface.
	cell *Cell
}

func (in input) reachOrUsual() float64 { return cmp.Or(in.reach, stepsPerLoss*in.step) }

// The moves that need no simulation, as shares of an input's step.
const (
	// probeShare tells whether an input is at the edge of its range, where a path's derivative may be infinite.
	probeShare = 0.02
	// tinyShare gives the derivatives of the set-up. It leaves an error of about a millionth, and rounding adds less.
	tinyShare = 2e-5
	// nudgeShare takes an input off any coincidence, such as a rate of 0 or a vol that equals another.
	nudgeShare = 2e-6
)

// move changes one input, which is known by its place among a plan's.
type move struct {
	input int
	by    float64
}

// point is the model at some values of the inputs. All points of a plan have one grid, and so can share their draws.
type point interface {
	model() *model.Model
	// estimator serves that model, on the draws of the plan's own.
	estimator() *estimator.Estimator
	// moved is another point. Its error is one that isInvalid knows, if the inputs cannot have those values.
	moved(moves ...move) (point, error)
	// A move of the contract's own numbers may need an exercise policy of its own. withoutPolicy is the same point with
	// no right used early, there or after any move, and retrained is the same point with a policy fitted for it.
	withoutPolicy() point
	retrained(ctx context.Context) (point, error)
}

// isInvalid reports whether a move failed because no valid model has its values.
func isInvalid(err error) bool {
	_, refused := errors.AsType[*source.Error](err)
	return refused || errors.Is(err, model.ErrOutOfRange)
}

// greekPoint moves whole curves, and leaves the contract as it is.
type greekPoint struct {
	origin *estimator.Estimator
	at     *model.Model
	inputs []model.Move // Each has the input's whole move from the origin.
}

func (p greekPoint) model() *model.Model { return p.at }

func (p greekPoint) estimator() *estimator.Estimator { return p.origin }

func (p greekPoint) withoutPolicy() point { return p }

func (p greekPoint) retrained(context.Context) (point, error) { return p, nil }

func (p greekPoint) moved(moves ...move) (point, error) {
	p.inputs = append([]model.Move(nil), p.inputs...)
	for _, m := range moves {
		p.inputs[m.input].By += m.by
	}
	var made []model.Move
	for _, in := range p.inputs {
		if in.By != 0 {
			made = append(made, in)
		}
	}
	var err error
	p.at, err = p.origin.Model.Moved(made...)
	return p, err
}
