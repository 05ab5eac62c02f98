package scenario

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
)

// This file finds where a price meets a target. On fixed random numbers a price is a plain function of an input, but
// one with small jumps, flat stretches, humps, and values that the spec refuses.

// trial is the price at one value of the input.
type trial struct {
	x float64
	// miss is the price less the target.
	miss float64
	run  *engine.Run
}

func (t trial) isOpposite(other trial) bool { return t.miss*other.miss < 0 }

// slopeTo is that of the secant.
func (t trial) slopeTo(other trial) float64 { return (other.miss - t.miss) / (other.x - t.x) }

// search is one attempt to find a root.
type search struct {
	price  func(x float64) (*engine.Run, error)
	target float64
	// scale is the size of a large move of the input.
	scale float64
	// allowance is how far from the target a price may be, in its standard errors.
	allowance float64

	// trials are in the order of x, and refusal is the spec's latest complaint about a value.
	trials  []trial
	refusal error
}

// The two ways in which a search fails. Its trials say more.
var (
	errOutOfReach = errors.New("no value gives the target")
	errJump       = errors.New("the price jumps over the target")
)

// roundingShare is the share of a number that is put down to rounding.
const roundingShare = 1e-12

// try prices at a value. It is not valid if the spec refuses it.
func (s *search) try(x float64) (t trial, valid bool, err error) {
	run, err := s.price(x)
	if _, refused := errors.AsType[*source.Error](err); refused {
		s.refusal = err
		return t, false, nil
	}
	if err != nil {
		return t, false, err
	}
	t = trial{x: x, miss: run.Priced.Price - s.target, run: run}
	s.trials = append(s.trials, t)
	slices.SortFunc(s.trials, func(a, b trial) int { return cmp.Compare(a.x, b.x) })
	return t, true, nil
}

func (s *search) meets(t trial) bool {
	return math.Abs(t.miss) <= max(s.allowance*t.run.Priced.StdErr, roundingShare*math.Abs(s.target))
}

// nearest is the trial that is closest to the target.
func (s *search) nearest() trial {
	return slices.MinFunc(s.trials, func(a, b trial) int { return cmp.Compare(math.Abs(a.miss), math.Abs(b.miss)) })
}

// root searches outward from a value. The slope there is 0 if it is not known.
func (s *search) root(start, slope float64) (trial, error) {
	first, valid, err := s.try(start)
	switch {
	case err != nil:
		return first, err
	case !valid:
		return first, s.refusal
	case s.meets(first):
		return first, nil
	}
	const blindShare = 0.05
	step := blindShare * s.scale
	if slope != 0 {
		step = -first.miss / slope
		step = math.Copysign(min(math.Abs(step), s.scale), step)
	}
	sides := []*frontier{{last: first, step: step, gaining: true}, {last: first, step: -step}}
	for len(sides) > 0 {
		side := slices.MinFunc(sides, byPromise)
		previous := side.last
		t, valid, err := s.try(side.next())
		switch {
		case err != nil:
			return t, err
		case !valid:
			side.retreat()
		case s.meets(t):
			return t, nil
		case t.isOpposite(previous):
			return s.narrow(previous, t)
		default:
			side.advance(t)
		}
		sides = slices.DeleteFunc(sides, func(f *frontier) bool { return f.isSpent(start, s.scale) })
	}
	return s.climb()
}

// frontier is how far the search has gone in one direction.
type frontier struct {
	last trial
	step float64
	// gaining is set if the last step came closer to the target.
	gaining bool
	// wall is the distance from the last trial to a value that the spec refuses, or 0.
	wall            float64
	tries, refusals int
}

// byPromise puts first a side that is gaining, and then the one that has been tried less.
func byPromise(a, b *frontier) int {
	switch {
	case a.gaining == b.gaining:
		return cmp.Compare(a.tries, b.tries)
	case a.gaining:
		return -1
	}
	return 1
}

func (f *frontier) next() float64 {
	f.tries++
	if f.wall != 0 && math.Abs(f.step) > math.Abs(f.wall)/2 {
		f.step = f.wall / 2
	}
	return f.last.x + f.step
}

func (f *frontier) retreat() {
	f.wall = f.step
	f.refusals++
}

// advance moves to a trial on the same side of the target. The next step is the secant's where that points onward.
func (f *frontier) advance(t trial) {
	const blindGrowth, mostGrowth, slowGain = 2.5, 10, 0.25
	gain := 1 - t.miss/f.last.miss
	if f.wall != 0 {
		f.wall -= f.step
	}
	f.last = t
	f.gaining = gain > roundingShare
	growth := float64(blindGrowth)
	if f.gaining {
		growth = min(1/gain-1, mostGrowth)
	}
	// Secants creep along a tail, such as that of an option far out of the money.
	if f.gaining && gain < 1-slowGain {
		growth = max(growth, 1)
	}
	f.step *= growth
}

// isSpent reports whether a side has come close to a wall, or has gone far without gaining.
func (f *frontier) isSpent(start, scale float64) bool {
	const mostTries, mostRefusals, farthest = 30, 8, 100
	isFar := math.Abs(f.last.x-start) > farthest*scale
	return f.tries >= mostTries || f.refusals >= mostRefusals || isFar && !f.gaining
}

// climb looks for the top of a hump that the outward steps may have crossed, by golden sections (Kiefer, 1953).
func (s *search) climb() (trial, error) {
	const sections, golden = 12, 0.381966
	for range sections {
		best := s.nearest()
		at := slices.IndexFunc(s.trials, func(t trial) bool { return t.x == best.x })
		if at == 0 || at == len(s.trials)-1 {
			break
		}
		gap := s.trials[at+1].x - best.x
		if below := s.trials[at-1].x - best.x; -below > gap {
			gap = below
		}
		t, valid, err := s.try(best.x + golden*gap)
		switch {
		case err != nil:
			return t, err
		case !valid:
			return best, errOutOfReach
		case s.meets(t):
			return t, nil
		case t.isOpposite(best):
			return s.narrow(best, t)
		}
	}
	return s.nearest(), errOutOfReach
}

// narrow closes in on a root between two trials: by secants, and by halving where those are slow (Dekker, 1969).
func (s *search) narrow(older, newer trial) (trial, error) {
	// A policy that is trained afresh, or a run that stops at a tolerance, makes the price ragged. So the allowance
	// grows with each try.
	const loosening, mostAllowance, narrowest, slowGain = 1.5, 1.0, 1e-9, 0.5
	across := older
	for halve := false; math.Abs(newer.x-across.x) > narrowest*max(s.scale, math.Abs(newer.x)); {
		x := newer.x - newer.miss/older.slopeTo(newer)
		if isInside := (x-newer.x)*(x-across.x) < 0; halve || !isInside {
			x = (newer.x + across.x) / 2
		}
		t, valid, err := s.try(x)
		switch {
		case err != nil:
			return t, err
		case !valid:
			return t, s.refusal
		case s.meets(t):
			return t, nil
		}
		halve = math.Abs(t.miss) > slowGain*min(math.Abs(newer.miss), math.Abs(across.miss))
		if t.isOpposite(newer) {
			across = newer
		}
		older, newer = newer, t
		s.allowance = min(loosening*s.allowance, mostAllowance)
	}
	s.trials = []trial{across, newer}
	return s.nearest(), errJump
}
