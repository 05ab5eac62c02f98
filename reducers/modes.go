package reducers

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/registry"
)

// mode is a region of the draws in which the payoff lies.
type mode struct {
	direction []float64 // a unit vector in the basis
	length    float64   // of the best drift along it
	mass      float64   // the mean size of the payoff from there
}

const (
	mostModes = 8
	// Beyond a drift of rareLength, ordinary paths seldom get there, so other regions must be looked for.
	rareLength = 2
)

// findModes returns at least one mode. If there are more than mostModes, it has not found them all.
func findModes(problem *registry.Problem) (modes []mode, err error) {
	flat, err := problem.Fit("modes", func() (flat []float64, err error) {
		s := &search{problem: problem}
		s.probe, err = problem.Probe(func(src registry.Source) registry.Draws {
			b := newBasis(src)
			s.size = len(b.segments)
			return b.draws(src)
		})
		if err != nil {
			return nil, err
		}
		s.run()
		flat = []float64{float64(s.size)}
		for _, m := range s.found {
			flat = append(append(flat, m.length, m.mass), m.direction...)
		}
		return flat, s.err
	})
	if err != nil {
		return nil, err
	}
	for one := range slices.Chunk(flat[1:], int(flat[0])+2) {
		modes = append(modes, mode{one[2:], one[0], one[1]})
	}
	return modes, nil
}

// search optimises over the compiled payoff, a block of points at a time.
type search struct {
	problem *registry.Problem
	probe   registry.Probe
	size    int
	streams int
	found   []mode
	// signed is set for a payoff that often has either sign. Its direction is then that of its slope.
	signed bool
	err    error
}

// cloud is a block of points, by coordinate.
type cloud [][]float64

func (s *search) run() {
	for total := 0.0; len(s.found) <= mostModes && s.err == nil; {
		direction, rare := s.explore()
		if direction == nil {
			break
		}
		m := s.alongLine(direction)
		for i := 0; i < 2 || rare && i < 6; i++ {
			m.direction = s.turn(m)
			if rare {
				m = s.alongLine(m.direction)
			}
		}
		if !rare {
			m = s.alongLine(m.direction)
		}
		if len(s.found) > 0 && !(m.mass > 1e-4*total) {
			break
		}
		if s.found, total = append(s.found, m), total+m.mass; !rare && len(s.found) == 1 && math.Abs(m.length) < rareLength {
			break
		}
	}
	if len(s.found) == 0 {
		s.found = []mode{{direction: slices.Repeat([]float64{1 / math.Sqrt(float64(s.size))}, s.size)}}
	}
}

// scatter draws independent normal points.
func (s *search) scatter(scale float64) cloud {
	s.streams++
	points := make(cloud, s.size)
	for k := range points {
		points[k] = make([]float64, registry.BlockSize)
		s.problem.Normals(s.streams*s.size+k, points[k])
		floats.Scale(scale, points[k])
	}
	return points
}

func (c cloud) along(direction []float64) []float64 {
	positions := make([]float64, registry.BlockSize)
	for k, coordinate := range c {
		floats.AddScaled(positions, direction[k], coordinate)
	}
	return positions
}

// placed moves each point along a direction to a position.
func (c cloud) placed(direction, positions []float64) cloud {
	move := c.along(direction)
	floats.SubTo(move, positions, move)
	for k, coordinate := range c {
		floats.AddScaled(coordinate, direction[k], move)
	}
	return c
}

// payoffs evaluates the points. It hides those that an earlier mode's drift already favours, and values
// that overflow far out.
func (s *search) payoffs(points cloud) []float64 {
	values := make([]float64, registry.BlockSize)
	if s.err == nil {
		var seen []float64
		seen, s.err = s.probe(s.streams, func(column int, dst []float64) { copy(dst, points[column]) })
		copy(values, seen)
	}
	for i, value := range values {
		if !(math.Abs(value) < 1e100) {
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

func unit(v []float64) []float64 {
	size := floats.Norm(v, 2)
	if !(size > 0) || math.IsInf(size, 0) {
		return nil
	}
	return floats.ScaleTo(v, 1/size, v)
}

// explore finds a first direction, from ever wider clouds until enough points pay.
func (s *search) explore() (direction []float64, rare bool) {
	const enough = 48
	for _, scale := range []float64{1, 2, 3, 5, 8} {
		rare = scale > 1
		pull, gains, losses := make([]float64, s.size), 0, 0
		for block := 0; block < 4 || rare && block < 16 && gains+losses < 8*enough; block++ {
			points := s.scatter(scale)
			values, mean := s.payoffs(points), 0.0
			for i, value := range values {
				if value > 0 {
					gains++
				} else if value < 0 {
					losses++
				}
				if rare && value != 0 { // sizes mean little in so wide a cloud
					values[i] = 1
				}
				mean += value / registry.BlockSize
			}
			if !rare {
				floats.AddConst(-mean, values)
			}
			for k := range pull {
				pull[k] += floats.Dot(points[k], values)
			}
		}
		if gains+losses >= enough || scale == 8 && gains+losses > 0 {
			s.signed = !rare && min(gains, losses) > (gains+losses)/20
			return unit(pull), rare
		}
	}
	return nil, false
}

// turn moves a direction to the mean of the draws weighted by the payoff, which is the cross-entropy
// drift (Rubinstein, 1997). Each point is paired with its reflection in the line, so the noise across the
// line shrinks as the direction comes right.
func (s *search) turn(m mode) []float64 {
	centre := m.length
	if s.signed {
		centre = 0
	}
	positions, ratios := make([]float64, registry.BlockSize), make([]float64, registry.BlockSize)
	for i := range positions {
		offset := math.Sqrt2 * math.Erfinv(2*(float64(i)+0.5)/registry.BlockSize-1)
		positions[i], ratios[i] = centre+offset, math.Exp(-centre*offset)
	}
	pull := make([]float64, s.size)
	for range 2 {
		points := s.scatter(1)
		for range 2 {
			weights := s.payoffs(points.placed(m.direction, positions))
			for i, value := range weights {
				if !s.signed {
					value = math.Abs(value)
				}
				weights[i] = value * ratios[i]
			}
			for k, coordinate := range points {
				pull[k] += floats.Dot(coordinate, weights)
				floats.Scale(-1, coordinate)
			}
		}
	}
	if turned := unit(pull); turned != nil {
		return turned
	}
	return m.direction
}

// alongLine finds the drift in a direction that makes the estimator's second moment least. That moment is
// convex in the drift (Arouna, 2004). For an ordinary payoff both ends of the line count, so one that pays at
// both gets a small drift.
func (s *search) alongLine(direction []float64) mode {
	const blocks, reach = 2, 12.0
	const spacing = 2 * reach / (blocks * registry.BlockSize)
	var positions, logSquares []float64
	m := mode{direction: direction}
	for block := range blocks {
		line := make([]float64, registry.BlockSize)
		for i := range line {
			line[i] = spacing*float64(blocks*i+block) - reach
		}
		for i, value := range s.payoffs(s.scatter(1).placed(direction, line)) {
			if x := line[i]; value != 0 {
				positions, logSquares = append(positions, x), append(logSquares, 2*math.Log(math.Abs(value))-x*x/2)
				m.mass += math.Abs(value) * math.Exp(-x*x/2) * spacing / math.Sqrt(2*math.Pi)
			}
		}
	}
	m.length = bestDrift(positions, logSquares)
	// A rare payoff at both ends is two modes: this takes one end, and the next search finds the other.
	for i, x := range positions {
		if x*math.Copysign(1, m.length) < 0 {
			logSquares[i] = -1e9
		}
	}
	if side := bestDrift(positions, logSquares); math.Abs(side) > rareLength && math.Abs(side-m.length) > 1 {
		m.length = side
	}
	return m
}

// bestDrift solves r = the mean position under the weights exp(logSquare − r·position), by Newton's method.
func bestDrift(positions, logSquares []float64) (r float64) {
	for i := 0; i < 30 && len(positions) > 0; i++ {
		logs := floats.AddScaledTo(make([]float64, len(positions)), logSquares, -r, positions)
		var sum, first, second float64
		top := floats.Max(logs)
		for k, x := range positions {
			if logs[k] > top-30 {
				w := math.Exp(logs[k] - top)
				sum, first, second = sum+w, first+w*x, second+w*x*x
			}
		}
		mean := first / sum
		step := (mean - r) / (1 + second/sum - mean*mean)
		if r += min(max(step, -1), 1) / math.Sqrt(max(float64(i-14), 1)); math.Abs(step) < 1e-3 {
			break
		}
	}
	return r
}
