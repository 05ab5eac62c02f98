package risk

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
	"github.com/mcdsl/mcdsl/registry"
)

// stencil is a finite difference. It has its moves, in steps, and the weights of their gains over the unmoved price.
// The weights are from Fornberg, "Generation of finite difference formulas on arbitrarily spaced grids" (1988), tables
// 1 and 3.
type stencil struct {
	order          int // of the derivative
	steps, weights []float64
}

// mirrored is the stencil that looks the other way.
func (s stencil) mirrored() stencil {
	other := stencil{order: s.order}
	for k, step := range s.steps {
		weight := s.weights[k]
		if s.order == 1 {
			weight = -weight
		}
		other.steps = append(other.steps, -step)
		other.weights = append(other.weights, weight)
	}
	return other
}

// The bias of each goes with the square of the step, and that of wideCurvature with its fourth power.
var (
	centralSlope     = stencil{1, []float64{1, -1}, []float64{0.5, -0.5}}
	upwardSlope      = stencil{1, []float64{1, 2}, []float64{2, -0.5}}
	centralCurvature = stencil{2, []float64{1, -1}, []float64{1, 1}}
	upwardCurvature  = stencil{2, []float64{1, 2, 3}, []float64{-5, 4, -1}}
	wideCurvature    = stencil{2, []float64{1, -1, 2, -2}, []float64{4.0 / 3, 4.0 / 3, -1.0 / 12, -1.0 / 12}}
)

// slopes is in the order of preference. The later stencils serve an input at the edge of its range.
var slopes = []stencil{centralSlope, upwardSlope, upwardSlope.mirrored()}

// difference is a derivative that is found by simulating with its input moved, on the same draws.
type difference struct {
	name     Greek
	input    int
	step     float64
	stencils []stencil
	// retrains is set if each move gets an exercise policy of its own.
	retrains bool
}

// settle keeps the first stencil whose moves leave a valid model, even at the widest level. It reports false if there
// is none.
func (d difference) settle(at point) (settled difference, valid bool, err error) {
	// A smaller step may fit where the valid range is narrow, as around a nearly singular correlation.
	const shrink = 16
	for _, step := range []float64{d.step, d.step / shrink} {
		for _, s := range d.stencils {
			settled = d
			settled.step = step
			settled.stencils = []stencil{s}
			_, err := settled.points(at, widthOf(checkLevel))
			if !isInvalid(err) {
				return settled, err == nil, err
			}
		}
	}
	return d, false, nil
}

func (d difference) points(at point, width float64) (points []point, err error) {
	if d.retrains {
		at = at.withoutPolicy()
	}
	for _, steps := range d.stencils[0].steps {
		moved, err := at.moved(move{d.input, steps * d.step * width})
		if err != nil {
			return nil, err
		}
		points = append(points, moved)
	}
	return points, nil
}

// differences is some that are compiled into one program, where they share their draws and all that a move leaves alone.
type differences struct {
	estimator *estimator.Estimator
	at        point
	list      []difference
}

func (ds differences) compile(ctx context.Context, level int) (*program, error) {
	g := graph.New()
	draws := ds.estimator.Draws(g)
	p := new(program)
	if err := ds.addTo(ctx, p, g, draws, level); err != nil {
		return nil, err
	}
	var err error
	p.measure, err = ds.estimator.Compile(p.outputs)
	return p, err
}

// addTo has a program track each difference. One that has no valid moves is left out, with a warning.
func (ds differences) addTo(ctx context.Context, p *program, g *graph.Graph, draws []registry.Draws, level int) error {
	if len(ds.list) == 0 {
		return nil
	}
	g.SetStage(0)
	unmoved := ds.at.estimator().ValueUnder(g, ds.at.model(), draws)
	for _, d := range ds.list {
		d, valid, err := d.settle(ds.at)
		if err != nil || ctx.Err() != nil {
			return cmp.Or(ctx.Err(), err)
		}
		if !valid {
			p.warnings = append(p.warnings, leftOut(d.name, "a move to either side is not valid, or needs other paths"))
			continue
		}
		points, err := d.points(ds.at, widthOf(level))
		if err != nil {
			return err
		}
		s, perUnit := d.stencils[0], 1.0
		for range s.order {
			perUnit /= d.step * widthOf(level)
		}
		var sum graph.Ref
		for k, moved := range points {
			if d.retrains {
				moved, err = moved.retrained(ctx)
			}
			if err != nil {
				return err
			}
			gain := graph.Exact(kernel.Sub, moved.estimator().ValueUnder(g, moved.model(), draws), unmoved)
			sum = graph.Add(sum, graph.Scale(gain, s.weights[k]*perUnit))
		}
		const rounding = 1e-14 // This is the share of a price that a difference may lose.
		p.track(reading{name: d.name, input: d.input, smoothed: true, floorByPrice: rounding * perUnit}, sum)
	}
	return nil
}

// inParts deals differences into programs that are not too large.
func (ds differences) inParts(nodes int) (parts []part) {
	// A part holds up to four models for each input, and may take a quarter of the largest graph. Beyond a dozen
	// inputs, its registers no longer fit the cache.
	const modelsPerInput, shareOfLimit, mostInputs = 4, 4, 12
	perPart := min(max(graph.MaxNodes/shareOfLimit/(modelsPerInput*nodes+1), 1), mostInputs)
	for list := range slices.Chunk(ds.list, perPart) {
		parts = append(parts, differences{estimator: ds.estimator, at: ds.at, list: list})
	}
	return parts
}

func leftOut(name Greek, reason string) string {
	return fmt.Sprintf("%s is left out: %s", name, reason)
}
