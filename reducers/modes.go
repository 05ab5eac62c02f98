package reducers

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/registry"
)

// mode is a region of the draws in which the payoff lies.
type mode struct {
	direction []float64 // This is a unit vector in the basis.
	length    float64   // This is the best drift in that direction, in standard deviations.
	mass      float64   // This is the mean size of the payoff from there.
}

// These trade the time that the search takes for the chance of missing a region, or of aiming badly at one. They were
// set by trial.
const (
	// mostModes bounds the drifts of a mixture, each of which adds to the work on every path.
	mostModes = 8
	// Beyond a drift of rareLength, ordinary paths seldom get there, so other regions must be looked for.
	rareLength = 2
	// negligibleMass is the part of the mass so far below which a further mode ends the search.
	negligibleMass = 1e-4
	// A direction is turned this many times, or for a rare payoff, whose first direction is rough, that many.
	ordinaryTurns, rareTurns = 2, 6
	// cloudsPerTurn is the blocks of points that a turn draws, each of which is also reflected.
	cloudsPerTurn = 2
	// A first direction needs enoughHits points that pay. Exploring at one scale takes fewestClouds blocks, and for a
	// rare payoff goes on until it has ampleHits, or mostClouds blocks.
	enoughHits, ampleHits    = 48, 384
	fewestClouds, mostClouds = 4, 16
	// A payoff counts as signed if more than one in signedOneIn of the points that pay has the rarer sign.
	signedOneIn = 20
	// greatestPayoff is the size beyond which a payoff far out is taken to have overflowed.
	greatestPayoff = 1e100
)

// cloudScales are the standard deviations of the clouds that are explored in turn.
var cloudScales = []float64{1, 2, 3, 5, 8}

// findModes returns at least one mode. If there are more than mostModes, it has not found them all.
func findModes(problem *registry.Problem) ([]mode, error) {
	flat, err := problem.Fit("modes", func() ([]float64, error) {
		s, err := newSearch(problem)
		if err != nil {
			return nil, err
		}
		s.run()
		return flattenModes(s.found), s.err
	})
	if err != nil {
		return nil, err
	}
	return unflattenModes(flat), nil
}

// flattenModes writes the number of coordinates, and then each mode's length, mass and direction.
func flattenModes(modes []mode) []float64 {
	flat := []float64{float64(len(modes[0].direction))}
	for _, m := range modes {
		flat = append(flat, m.length, m.mass)
		flat = append(flat, m.direction...)
	}
	return flat
}

func unflattenModes(flat []float64) (modes []mode) {
	for one := range slices.Chunk(flat[1:], int(flat[0])+2) {
		modes = append(modes, mode{length: one[0], mass: one[1], direction: one[2:]})
	}
	return modes
}

// search optimises over the compiled payoff, a block of points at a time. It explores for a direction in which the
// payoff lies, turns that towards the payoff's centre, and finds the best drift along it. It then hides that region,
// and looks for another.
type search struct {
	problem     *registry.Problem
	probe       registry.Probe
	coordinates int
	clouds      int // This counts the clouds so far, each of which has streams of its own.
	found       []mode
	// signed is set for a payoff that often has either sign. Its direction is then that of its slope.
	signed bool
	// err is the first error of the probe, after which every payoff is 0.
	err error
}

func newSearch(problem *registry.Problem) (*search, error) {
	s := &search{problem: problem}
	var err error
	s.probe, err = problem.Probe(func(src registry.Source) registry.Draws {
		b := newBasis(src)
		s.coordinates = len(b.segments)
		return b.draws(src)
	})
	return s, err
}

// run finds the modes. If nothing pays, it gives one with no drift and no mass.
func (s *search) run() {
	totalMass := 0.0
	for len(s.found) <= mostModes && s.err == nil {
		direction, rare := s.explore()
		if direction == nil {
			break
		}
		m := s.refine(direction, rare)
		isFirst := len(s.found) == 0
		if !isFirst && !(m.mass > negligibleMass*totalMass) {
			break
		}
		s.found = append(s.found, m)
		totalMass += m.mass
		if isFirst && !rare && math.Abs(m.length) < rareLength {
			break
		}
	}
	if len(s.found) == 0 {
		diagonal := slices.Repeat([]float64{1 / math.Sqrt(float64(s.coordinates))}, s.coordinates)
		s.found = []mode{{direction: diagonal}}
	}
}

// refine makes a mode of a first direction. The drift to a rare payoff changes much as the direction turns, so it is
// found again each time.
func (s *search) refine(direction []float64, rare bool) mode {
	m := s.alongLine(direction)
	if rare {
		for range rareTurns {
			m = s.alongLine(s.turn(m))
		}
		return m
	}
	for range ordinaryTurns {
		m.direction = s.turn(m)
	}
	return s.alongLine(m.direction)
}

// scatter draws independent normal points.
func (s *search) scatter(scale float64) cloud {
	s.clouds++
	points := make(cloud, s.coordinates)
	for k := range points {
		points[k] = make([]float64, registry.BlockSize)
		s.problem.Normals(s.clouds*s.coordinates+k, points[k])
		floats.Scale(scale, points[k])
	}
	return points
}

// payoffs evaluates the points. It hides those that an earlier mode's drift already favours, and values
// that overflow far out.
func (s *search) payoffs(points cloud) []float64 {
	values := make([]float64, registry.BlockSize)
	if s.err == nil {
		var seen []float64
		seen, s.err = s.probe(s.clouds, func(column int, dst []float64) { copy(dst, points[column]) })
		copy(values, seen)
	}
	for i, value := range values {
		if !(math.Abs(value) < greatestPayoff) {
			values[i] = 0
		}
	}
	for _, m := range s.found {
		for i, position := range points.along(m.direction) {
			if position*m.length > m.length*m.length/2 {
				values[i] = 0
			}
		}
	}
	return values
}

// explore finds a first direction, from ever wider clouds until enough points pay. A payoff is rare if that takes a
// cloud wider than the paths' own.
func (s *search) explore() (direction []float64, rare bool) {
	for i, scale := range cloudScales {
		rare = i > 0
		pull, gains, losses := s.survey(scale, rare)
		hits := gains + losses
		isWidest := i == len(cloudScales)-1
		if hits >= enoughHits || isWidest && hits > 0 {
			s.signed = !rare && min(gains, losses) > hits/signedOneIn
			return unit(pull), rare
		}
	}
	return nil, false
}

// survey counts the points at one scale that pay either way, and finds where the payoff pulls. That is its covariance
// with the points, or for a rare payoff the sum of those that pay, since sizes mean little in so wide a cloud.
func (s *search) survey(scale float64, rare bool) (pull []float64, gains, losses int) {
	pull = make([]float64, s.coordinates)
	for block := range mostClouds {
		if block >= fewestClouds && (!rare || gains+losses >= ampleHits) {
			break
		}
		points := s.scatter(scale)
		weights := s.payoffs(points)
		mean := 0.0
		for i, value := range weights {
			if value > 0 {
				gains++
			} else if value < 0 {
				losses++
			}
			if rare && value != 0 {
				weights[i] = 1
			}
			mean += value / registry.BlockSize
		}
		if !rare {
			floats.AddConst(-mean, weights)
		}
		points.addWeighted(pull, weights)
	}
	return pull, gains, losses
}

// turn moves a direction to the mean of the draws weighted by the payoff, which is the cross-entropy
// drift (Rubinstein, 1997). Each point is paired with its reflection in the line, so the noise across the
// line shrinks as the direction comes right.
func (s *search) turn(m mode) []float64 {
	centre := m.length
	if s.signed {
		centre = 0
	}
	// Along the line the points lie at a normal's quantiles about the centre, and their likelihood ratios undo that.
	positions, ratios := make([]float64, registry.BlockSize), make([]float64, registry.BlockSize)
	for i := range positions {
		offset := math.Sqrt2 * math.Erfinv(2*(float64(i)+0.5)/registry.BlockSize-1)
		positions[i] = centre + offset
		ratios[i] = math.Exp(-centre * offset)
	}
	pull := make([]float64, s.coordinates)
	weigh := func(points cloud) {
		points.place(m.direction, positions)
		weights := s.payoffs(points)
		for i, value := range weights {
			if !s.signed {
				value = math.Abs(value)
			}
			weights[i] = value * ratios[i]
		}
		points.addWeighted(pull, weights)
	}
	for range cloudsPerTurn {
		points := s.scatter(1)
		weigh(points)
		points.negate()
		weigh(points)
	}
	if turned := unit(pull); turned != nil {
		return turned
	}
	return m.direction
}
