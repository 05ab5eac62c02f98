package risk

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// Plan is how some derivatives of a price are found. It never changes, and every machine makes the same one.
type Plan struct {
	kind    sampling.TaskKind
	pricing *estimator.Pricing
	inputs  []input
	origin  point
	// threads may build points at once.
	threads       int
	exerciseJumps bool

	// parts are each one program. The first so many are run, and the others stand in for a sweep that fails.
	parts    []part
	needed   int
	standIns map[int][]int
	warnings []string
}

// part is some derivatives that are measured together.
type part interface {
	// compile makes the program for a level of smoothing.
	compile(ctx context.Context, level int) (*program, error)
}

// Level 0 has the usual kernels and moves, and each further level halves them. checkLevel doubles them, to size the bias.
const checkLevel, lastLevel = -1, 4

func widthOf(level int) float64 { return math.Ldexp(1, -level) }

// program is a compiled part.
type program struct {
	outputs  sampling.Outputs
	measure  *sampling.Measure
	readings []reading
	warnings []string
}

// reading is where a program has a derivative.
type reading struct {
	name  Greek
	input int
	// place is among the gradient's inputs if swept is set, and else among the tracked values.
	place int
	swept bool
	// smoothed is set if it depends on the level.
	smoothed bool
	// Its error is at least the sum of these multiples of its own size and of the price's.
	floorByValue, floorByPrice float64
}

func (p *program) track(r reading, value graph.Ref) {
	r.place = len(p.outputs.Tracked)
	p.outputs.Tracked = append(p.outputs.Tracked, value)
	p.readings = append(p.readings, r)
}

// ForGreeks plans a price's Greeks.
func ForGreeks(ctx context.Context, pricing *estimator.Pricing) (*Plan, error) {
	m := pricing.Estimator.Model
	s, err := newSteps(m)
	if err != nil {
		return nil, err
	}
	inputs, moves := s.greekInputs()
	p := &Plan{kind: sampling.Greeks, pricing: pricing, inputs: inputs, origin: greekPoint{origin: pricing.Estimator, at: m, inputs: moves}, threads: 1}
	p.exerciseJumps = exerciseJumps(m)
	standings, err := p.screen(ctx)
	if err != nil {
		return nil, err
	}
	main, err := p.bestSweep(ctx, standings)
	if err != nil {
		return nil, err
	}
	var gammas []difference
	for slot := range m.Market.Assets {
		gammas = append(gammas, s.gamma(slot, shareFor(pricing)))
	}
	sweeps := []*sweep{main}
	if scoresServe(pricing, s) && firstPrecision(main.at.model()) != nil {
		scored, err := p.scoreSweep(ctx, main, standings)
		if err != nil {
			return nil, err
		}
		if scored != main && len(scored.gammas) > 0 {
			sweeps = append(sweeps, scored)
		}
	}
	p.arrange(sweeps, standings, gammas)
	return p, nil
}

// ForRisk plans the derivatives by every number of a price's spec.
func ForRisk(ctx context.Context, pricing *estimator.Pricing, rebuild Rebuilder, threads int) (*Plan, error) {
	m := pricing.Estimator.Model
	s, err := newSteps(m)
	if err != nil {
		return nil, err
	}
	inputs, numbers := findNumbers(s)
	p := &Plan{kind: sampling.Risk, pricing: pricing, inputs: inputs, origin: newSpecPoint(pricing.Estimator, numbers, rebuild), threads: threads}
	p.exerciseJumps = exerciseJumps(m)
	standings, err := p.screen(ctx)
	if err != nil {
		return nil, err
	}
	if err := p.screenJumps(ctx, standings); err != nil {
		return nil, err
	}
	main, err := p.bestSweep(ctx, standings)
	if err != nil {
		return nil, err
	}
	p.arrange([]*sweep{main}, standings, nil)
	return p, nil
}

// bestSweep is newSweep, with or without the price's reweighter. One that steers the extremes of bridges to where the
// price is can starve the derivatives, which come from the paths at a barrier, so a short run of each then decides.
func (p *Plan) bestSweep(ctx context.Context, standings []standing) (*sweep, error) {
	e := p.pricing.Estimator
	weighted, err := p.newSweep(ctx, e, standings)
	readsExtreme := func(o terms.Observation) bool { return o.Reading.IsExtreme() }
	if err != nil || e.Unweighted() == nil || !slices.ContainsFunc(e.Model.Contract.Observations, readsExtreme) ||
		!slices.Contains(weighted.reported, true) {
		return weighted, err
	}
	unweighted, err := p.newSweep(ctx, e.Unweighted(), standings)
	if err != nil || !slices.Equal(unweighted.reported, weighted.reported) {
		return weighted, err
	}
	if unweighted.trial(ctx) < weighted.trial(ctx) {
		return unweighted, ctx.Err()
	}
	return weighted, ctx.Err()
}

// newSweep differentiates the set-up at a generic point. If the controls' closed forms change shape under a move, it does
// without them.
func (p *Plan) newSweep(ctx context.Context, e *estimator.Estimator, standings []standing) (*sweep, error) {
	wanted := make([]bool, len(p.inputs))
	at, err := p.origin.moved(p.nudges(standings)...)
	switch {
	case isInvalid(err): // Inputs that can each move may not be able to together.
		return &sweep{at: p.origin, inputs: p.inputs, reported: wanted}, nil
	case err != nil:
		return nil, err
	}
	for i, in := range p.inputs {
		isSimulated := p.exerciseJumps && (in.optional || len(p.inputs) <= mostSimulated)
		wanted[i] = standings[i] == inside && !isSimulated
	}
	s := &sweep{estimator: e, at: at, inputs: p.inputs}
	if controlsHideJumps(s.estimator.Model) {
		s.detail = withoutControls
	}
	if err := s.differentiate(ctx, wanted, p.threads); err != nil {
		return nil, err
	}
	if slices.Equal(s.reported, wanted) || !s.estimator.HasControls() || s.detail == withoutControls {
		return s, nil
	}
	bare := &sweep{estimator: s.estimator, detail: withoutControls, at: at, inputs: p.inputs}
	err = bare.differentiate(ctx, wanted, p.threads)
	if slices.Equal(bare.reported, s.reported) {
		return s, err
	}
	return bare, err
}

// controlsHideJumps reports whether a control may jump with no comparison to show it. Where a contract can end early, a
// control is valued on that date by a closed form. On the last date that has no variance left, and is as steep as a step.
func controlsHideJumps(m *model.Model) bool {
	return m.CanEndEarly() && len(comparisonsIn(graph.ConeOf([]graph.Ref{m.Compiled.ClosingCash}))) > 0
}

// scoreSweep is the sweep whose deltas on each path give the gammas. That is the main one if it follows a plain path.
func (p *Plan) scoreSweep(ctx context.Context, main *sweep, standings []standing) (*sweep, error) {
	e := main.estimator
	slots := len(e.Model.Market.Assets)
	s := main
	if p.pricing.Copies > 1 || e.HasControls() || e.Smooths() {
		s = &sweep{estimator: e, detail: onePath, at: main.at, inputs: p.inputs}
		wanted := make([]bool, len(p.inputs))
		for slot := range slots {
			wanted[slot] = standings[slot] == inside && main.reported[slot]
		}
		if err := s.differentiate(ctx, wanted, p.threads); err != nil {
			return nil, err
		}
	}
	for slot := range slots {
		if s.reported[slot] && !s.jacobian.MovesTable(slot) {
			s.gammas = append(s.gammas, slot)
		}
	}
	return s, nil
}

// arrange lists the parts: the sweeps, then differences for whatever they leave, and last their stand-ins.
func (p *Plan) arrange(sweeps []*sweep, standings []standing, gammas []difference) {
	// A few gammas of a path that is not too long share the main sweep's program.
	const mostShared, mostSharedNodes = 3, graph.MaxNodes / 40
	main := sweeps[0]
	covered := make([][]difference, len(sweeps))
	var rest []difference
	for i, in := range p.inputs {
		d := difference{name: in.first, input: i, step: shareFor(p.pricing) * in.step, stencils: slopes}
		d.retrains = p.origin.model().Contract.HasExercise() && in.optional || standings[i] == offPolicy
		switch {
		case main.reported[i]:
			covered[0] = append(covered[0], d)
		case standings[i] == onJump:
			p.warnings = append(p.warnings, leftOut(in.first, "the price jumps at its very value"))
		case standings[i] != rigid:
			rest = append(rest, d)
		}
	}
	if p.exerciseJumps && len(covered[0]) > 0 {
		p.warnings = append(p.warnings, "what exercise pays can jump, and the risk follows that only roughly; "+
			"check a number that matters with --set")
	}
	if main.holdsBranches {
		p.warnings = append(p.warnings, "the process's steps branch, and the risk holds each path's branches as they are; "+
			"check a number that matters with --set")
	}
	runsMain := len(covered[0]) > 0
	main.shared = differences{estimator: main.estimator, at: main.at}
	for slot, gamma := range gammas {
		scored := slices.IndexFunc(sweeps, func(s *sweep) bool { return slices.Contains(s.gammas, slot) })
		switch {
		case scored >= 0:
			covered[scored] = append(covered[scored], gamma)
		case runsMain && len(gammas) <= mostShared && p.pricing.Nodes <= mostSharedNodes:
			main.shared.list = append(main.shared.list, gamma)
			covered[0] = append(covered[0], gamma)
		default:
			rest = append(rest, gamma)
		}
	}
	inParts := func(list []difference) []part {
		return differences{estimator: p.pricing.Estimator, at: p.origin, list: list}.inParts(p.pricing.Nodes)
	}
	if !runsMain {
		sweeps = nil
	}
	for _, s := range sweeps {
		p.parts = append(p.parts, s)
	}
	p.parts = append(p.parts, inParts(rest)...)
	p.needed = len(p.parts)
	p.standIns = map[int][]int{}
	for k := range sweeps {
		for _, standIn := range inParts(covered[k]) {
			p.standIns[k] = append(p.standIns[k], len(p.parts))
			p.parts = append(p.parts, standIn)
		}
	}
}

// Compile makes the measure of one of the plan's tasks.
func (p *Plan) Compile(ctx context.Context, task sampling.Task) (*sampling.Measure, error) {
	if task.Part < 0 || task.Part >= len(p.parts) || task.Level < checkLevel || task.Level > lastLevel {
		return nil, fmt.Errorf("the derivatives have no task %+v", task)
	}
	compiled, err := p.parts[task.Part].compile(ctx, task.Level)
	if err != nil {
		return nil, err
	}
	return compiled.measure, nil
}
