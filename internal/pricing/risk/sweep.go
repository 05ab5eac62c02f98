package risk

import (
	"context"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/adjoint"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/registry"
)

// detail is how much of an estimator is differentiated. Each has the same mean.
type detail int

const (
	withControls detail = iota
	withoutControls
	// onePath has no mirror image, no control and nothing integrated out.
	onePath
)

// sweep is the part that finds derivatives by the adjoint.
type sweep struct {
	estimator *estimator.Estimator
	detail    detail
	// at is the generic point, and jacobian has a row for each of the inputs.
	at       point
	inputs   []input
	jacobian *adjoint.Jacobian
	// reported marks the inputs whose derivative this part gives.
	reported []bool
	// holdsBranches is set if some of those move a branch of the process.
	holdsBranches bool
	// gammas lists the slots whose gamma comes from the scores.
	gammas []int
	// shared run in the same program, since a move of the spot often leaves the process alone.
	shared differences
}

// built is a sample in a graph of its own, ready to be differentiated.
type built struct {
	graph  *graph.Graph
	draws  []registry.Draws
	sample estimator.Sample
	target *adjoint.Target
}

func (s *sweep) build(at point) built {
	e, m := at.estimator(), at.model()
	b := built{graph: graph.New()}
	b.draws = s.estimator.Draws(b.graph)
	var value graph.Ref
	if s.detail == onePath {
		b.sample = e.OnePathUnder(b.graph, m, b.draws[0])
		value = b.sample.Payoff()
	} else {
		b.sample, value = e.SampleUnder(b.graph, m, b.draws, s.detail == withControls)
	}
	marks := adjoint.Marks{Seams: branchesOf(b.sample)}
	for _, o := range b.sample {
		for _, span := range o.Path.Spans {
			marks.Draws = append(marks.Draws, adjoint.Draw{Value: span.Value, LogChanceBeyond: span.LogChanceBeyond})
		}
	}
	b.target = adjoint.NewTarget(b.graph, value, marks)
	return b
}

// The set-up is differenced, and at a nudged point. Together these leave an error below the first share of a derivative,
// plus the second of the price over the input's step.
const setUpShare, nudgedShare = 1e-5, 1e-7

func (s *sweep) compile(ctx context.Context, level int) (*program, error) {
	b := s.build(s.at)
	jumps := adjoint.FindJumps(b.target, s.jacobian)
	gaps, err := s.sample(ctx, jumps.Gaps())
	if err != nil {
		return nil, err
	}
	jumps.Fit(gaps)
	p := new(program)
	if err := s.shared.addTo(ctx, p, b.graph, b.draws, level); err != nil {
		return nil, err
	}
	if level == 0 || jumps.Smooths() {
		s.addGradient(p, b, jumps.Sweep(s.width()*widthOf(level)), jumps.Smooths())
	}
	p.measure, err = s.estimator.Compile(p.outputs)
	p.outputs = sampling.Outputs{} // They would keep the graph in memory while the program runs.
	return p, err
}

// width scales the kernels. A kernel blurs the risk to a surface across strikes, so they are narrower if there is one.
func (s *sweep) width() float64 {
	const forSurface = 0.25
	if slices.ContainsFunc(s.inputs, func(in input) bool { return in.cell != nil }) {
		return forSurface
	}
	return 1
}

func (s *sweep) addGradient(p *program, b built, gradient *adjoint.Gradient, smoothed bool) {
	if len(s.gammas) > 0 {
		weights := gammaWeights(b.sample[0].Path)
		for _, slot := range s.gammas {
			delta := gradient.Along(slot)
			name := Greek{Gamma, s.inputs[slot].first.Key}
			p.track(reading{name: name, input: slot, smoothed: smoothed, floorByValue: setUpShare}, graph.Mul(delta, weights[slot]))
		}
	}
	if s.detail == onePath {
		return
	}
	p.outputs.Gradient = gradient
	for i, in := range s.inputs {
		if !s.reported[i] {
			continue
		}
		r := reading{name: in.first, input: i, place: i, swept: true}
		if s.jacobian.Moves(i) {
			r.smoothed = smoothed
			r.floorByValue = setUpShare
			r.floorByPrice = nudgedShare / in.step
		}
		p.readings = append(p.readings, r)
	}
}

// trial is the error of all the derivatives on a few pilot paths, as a share of their size. Each counts by what its input's
// step does to the price. The share is infinite if the paths show nothing.
func (s *sweep) trial(ctx context.Context) float64 {
	const groups = 16
	p, err := s.compile(ctx, 0)
	if err != nil {
		return math.Inf(1)
	}
	tally := new(sampling.Tally)
	runner := p.measure.NewRunner(sampling.Machines{Threads: 1}, sampling.Task{})
	if runner.Run(ctx, p.measure.SmallBatch(random.Pilot, groups), tally, nil) != nil {
		return math.Inf(1)
	}
	var size, noise float64
	for i, in := range s.inputs {
		estimate, _ := tally.Derivative(i)
		size += math.Abs(estimate.Value * in.step)
		noise += math.Abs(estimate.StdErr * in.step)
	}
	if size == 0 {
		return math.Inf(1)
	}
	return noise / size
}

// sample runs some values on pilot paths, and returns all that they were.
func (s *sweep) sample(ctx context.Context, values []graph.Ref) ([][]float64, error) {
	// More paths would place the kernels little better. Fewer keep the memory in bounds, where there are many values.
	const mostBlocks, mostNumbers = 16, 1 << 22
	samples := make([][]float64, len(values))
	if len(values) == 0 {
		return samples, nil
	}
	measure, err := s.estimator.Compile(sampling.Outputs{Summed: values})
	if err != nil {
		return nil, err
	}
	blocks := min(max(mostNumbers/vm.Block/len(values), 1), mostBlocks)
	batch := measure.SmallBatch(random.Pilot, blocks)
	batch.Groups = numeric.CeilDiv(blocks, batch.Blocks)
	err = measure.Visit(ctx, batch, func(_, output int, seen []float64) bool {
		samples[output] = append(samples[output], seen...)
		return true
	})
	return samples, err
}
