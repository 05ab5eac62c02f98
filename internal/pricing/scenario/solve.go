package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/result"
)

// How far from the target a price may be, in its standard errors. What is left joins the error of the solved value.
const roughAllowance, fineAllowance = 0.2, 0.1

// problem is one use of Solve.
type problem struct {
	spec   *dsl.Spec
	path   string
	pos    source.Pos
	target float64
	scale  float64
}

// Solve finds the value at a path for which the price is the target, and prices the spec with it. Rough prices find
// the neighbourhood, so that two or three whole ones can finish.
func (p Pricer) Solve(ctx context.Context, spec *dsl.Spec, path string, target float64) (*engine.Run, error) {
	began := time.Now()
	if _, err := p.open(spec); err != nil {
		return nil, err
	}
	if math.IsNaN(target) || math.IsInf(target, 0) {
		return nil, source.Fault("", "the target must be a finite number")
	}
	start, pos, err := numberAt(spec, path)
	if err != nil {
		return nil, err
	}
	const scaleAtZero = 0.1 // What starts at zero is mostly a rate, a coupon or a correlation.
	q := problem{spec: spec, path: path, pos: pos, target: target, scale: cmp.Or(math.Abs(start), scaleAtZero)}
	p.Options = p.Options.Keeping()
	root, slope, err := q.find(ctx, p.plain(), start)
	if err != nil {
		return nil, err
	}
	p = p.Like(root.run.Fitted)
	gradient, err := q.slopeAt(ctx, p.plain(), root, slope)
	if err != nil {
		return nil, err
	}
	run := root.run
	if !p.Options.IsPlain() {
		run, err = p.Price(ctx, SpecOf(run))
	}
	if run != nil {
		q.describe(run.Priced, root, gradient)
		run.Priced.Seconds = time.Since(began).Seconds()
	}
	return run, err
}

// method is [Pricer.Price] or [Pricer.roughly].
type method func(Pricer, context.Context, *dsl.Spec) (*engine.Run, error)

// search prices by one method. Unless the pricer is bound already, it keeps the reducers of its first trial.
func (q problem) search(ctx context.Context, p Pricer, price method, allowance float64) *search {
	at := func(x float64) (*engine.Run, error) {
		moved, err := q.spec.With(setting(q.path, x))
		if err != nil {
			return nil, err
		}
		run, err := price(p, ctx, moved)
		if err == nil && p.like == nil {
			p = p.Like(run.Fitted)
		}
		return run, err
	}
	return &search{price: at, target: q.target, scale: q.scale, allowance: allowance}
}

// find returns the root, and a rough slope near it, which may be 0.
func (q problem) find(ctx context.Context, p Pricer, start float64) (root trial, slope float64, err error) {
	rough := q.search(ctx, p, Pricer.roughly, roughAllowance)
	near, err := rough.root(start, 0)
	// Where the rough price only just fails, the whole one may not.
	const plausibleErrors = 4
	failed := errors.Is(err, errOutOfReach) || errors.Is(err, errJump)
	if err != nil && (!failed || math.Abs(near.miss) >= plausibleErrors*near.run.Priced.StdErr) {
		return near, 0, q.explain(rough, err)
	}
	slope = rough.slopeNear(near)
	fine := q.search(ctx, p, Pricer.Price, fineAllowance)
	fine.scale = max(q.scale, math.Abs(near.x))
	root, err = fine.root(near.x, slope)
	return root, slope, q.explain(fine, err)
}

// slopeNear is that of the secant to the closest trial whose price is clearly different, or 0 if there is none.
func (s *search) slopeNear(t trial) float64 {
	others := slices.DeleteFunc(slices.Clone(s.trials), func(other trial) bool {
		return math.Abs(other.miss-t.miss) <= t.run.Priced.StdErr
	})
	if len(others) == 0 {
		return 0
	}
	byDistance := func(a, b trial) int { return cmp.Compare(math.Abs(a.x-t.x), math.Abs(b.x-t.x)) }
	return t.slopeTo(slices.MinFunc(others, byDistance))
}

// explain tells the user why a search failed.
func (q problem) explain(s *search, err error) error {
	if !errors.Is(err, errOutOfReach) && !errors.Is(err, errJump) {
		return err
	}
	low, high, best := s.trials[0], s.trials[len(s.trials)-1], s.nearest()
	isDifferent := func(t trial) bool { return t.miss != best.miss }
	var reason string
	switch {
	case errors.Is(err, errJump):
		reason = fmt.Sprintf("at %.6g the price jumps between %.6g and %.6g", best.x, low.run.Priced.Price, high.run.Priced.Price)
	case len(s.trials) == 1:
		return errors.Join(q.pos.Errorf("%s cannot be solved for, since no value near it is valid", q.path), s.refusal)
	case !slices.ContainsFunc(s.trials, isDifferent):
		reason = fmt.Sprintf("from %.4g to %.4g the price stays at %.6g", low.x, high.x, best.run.Priced.Price)
	default:
		reason = fmt.Sprintf("from %.4g to %.4g the nearest price is about %.6g, at %.4g", low.x, high.x, best.run.Priced.Price, best.x)
	}
	return q.pos.Errorf("no value of %s gives a price of %g: %s", q.path, q.target, reason)
}

// slopeAt measures the price's slope by a central difference of rough prices. The step is wide enough to stand clear
// of their noise, and grows until it does.
func (q problem) slopeAt(ctx context.Context, p Pricer, root trial, guess float64) (slope result.Estimate, err error) {
	const errorsEachWay, leastShare, mostShare, growth, clearErrors = 16, 1e-4, 0.05, 4, 10
	size := max(math.Abs(root.x), q.scale/10)
	step := leastShare * size
	if guess != 0 {
		step = max(step, errorsEachWay*root.run.Priced.StdErr/math.Abs(guess))
	}
	for isWidest := false; !isWidest && math.Abs(slope.Value) <= clearErrors*slope.StdErr; step *= growth {
		isWidest = step >= mostShare*size
		slope, err = q.difference(ctx, p, root.x, min(step, mostShare*size))
		if err != nil {
			return slope, err
		}
	}
	if slope.Value == 0 {
		const flat = "the price is %g at %s = %.6g, but also all around it, so the target does not settle the value"
		return slope, q.pos.Errorf(flat, q.target, q.path, root.x)
	}
	return slope, nil
}

// difference is central, or one-sided beside a value that the spec refuses.
func (q problem) difference(ctx context.Context, p Pricer, x, step float64) (slope result.Estimate, err error) {
	s := q.search(ctx, p, Pricer.roughly, 0)
	for _, at := range []float64{x - step, x + step, x} {
		if len(s.trials) < 2 {
			if _, _, err := s.try(at); err != nil {
				return slope, err
			}
		}
	}
	if len(s.trials) < 2 {
		return slope, s.refusal
	}
	low, high := s.trials[0], s.trials[1]
	noise := *high.run.Priced.PriceError
	noise.Add(low.run.Priced.PriceError, -1)
	return result.Estimate{Value: low.slopeTo(high), StdErr: noise.StdErr() / (high.x - low.x)}, nil
}

// describe adds the solved value to its result. Its errors are the price's over the slope, by the delta method.
func (q problem) describe(priced *engine.Priced, root trial, slope result.Estimate) {
	steepness := math.Abs(slope.Value)
	reach := (priced.CI95[1] - priced.Price + math.Abs(root.miss)) / steepness
	priced.Solved = &result.Solved{
		Input: q.path, Target: q.target, Value: root.x,
		StdErr: math.Hypot(priced.StdErr, root.miss) / steepness,
		Bias:   priced.Bias / steepness,
		CI95:   [2]float64{root.x - reach, root.x + reach},
	}
	const sureErrors = 4
	if steepness < sureErrors*slope.StdErr {
		const unsure = "the price hardly moves with %s near %.6g, so that value is less sure than its error says"
		priced.Warnings = engine.Warnings(priced.Warnings).With(fmt.Sprintf(unsure, q.path, root.x))
	}
}
