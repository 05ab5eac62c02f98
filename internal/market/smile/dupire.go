package smile

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// This file solves the forward equation of Dupire, "Pricing with a smile" (1994). For the normalised price g and
// the local variance v it is
//
//	(2/v)·∂g/∂t = ∂²g/∂x² − g/4 + δ(x),
//
// where the source at the money is the kink of the intrinsic value. The prices at a window's edges are held.

// A step in time is a weighted sum of four successive implicit Euler steps of one length, and so needs only one
// factorisation. It is the expansion of the exponential in Laguerre polynomials, cut off at a root of the fourth,
// which makes it of the fourth order and damps what is stiff (Nørsett, "Restricted Padé approximations to the
// exponential function", 1978).
const (
	laguerreRoot = 4.536620296921128
	laguerre1    = 1 - laguerreRoot
	laguerre2    = (laguerreRoot*laguerreRoot - 4*laguerreRoot + 2) / 2
	laguerre3    = ((5-laguerreRoot)*laguerre2 - 2*laguerre1) / 3
)

var stageWeights = [4]float64{
	1 + laguerre1 + laguerre2 + laguerre3, -laguerre1 - 2*laguerre2 - 3*laguerre3, laguerre2 + 3*laguerre3, -laguerre3,
}

// row is one node's equation in an implicit Euler step, after elimination and over its pivot.
type row struct {
	old          [3]float64 // the weights of the prices before the step
	lower, upper float64
}

// solver carries prices through a time in which the local vol is one function of log moneyness. On request it
// also carries their derivatives: by the logarithms of the vols at the knots, or by whatever moves their start.
type solver struct {
	mesh                *mesh
	nodes               []node
	sampling            sampling  // of the knots at the nodes
	inertia             []float64 // 1/v at each node
	rows                []row
	source              float64
	prices, stage, next []float64
	// The derivatives have a row for each node. If byKnots is set, they have a column for each knot.
	slopes, stageSlopes, nextSlopes matrix
	byKnots                         bool
}

func newSolver(m *mesh, size int, knots []float64) *solver {
	s := &solver{mesh: m, nodes: m.window(size), rows: make([]row, size)}
	room := make([]float64, 4*size)
	s.inertia, s.prices, s.stage, s.next = room[:size], room[size:2*size], room[2*size:3*size], room[3*size:]
	s.sampling = newSampling(knots, m.xs[(len(m.xs)-size)/2:][:size])
	return s
}

// span is a time to be crossed in about so many steps, with the dividends of all times.
type span struct {
	from, to float64
	steps    int
	jumps    []jump
}

// stepsOver is the share of the steps that falls to a part of the span.
func (s span) stepsOver(from, to float64) int {
	return max(int(math.Ceil(float64(s.steps)*(to-from)/(s.to-s.from)-1e-6)), 1)
}

// cutAtJumps gives parts with no dividend before their ends. Solving them in turn is the same as solving the whole.
func (s span) cutAtJumps() (parts []span) {
	from := s.from
	for _, j := range s.jumps {
		if calendar.CompareTimes(j.time, from) > 0 && calendar.CompareTimes(j.time, s.to) < 0 {
			parts = append(parts, span{from, j.time, s.stepsOver(from, j.time), s.jumps})
			from = j.time
		}
	}
	return append(parts, span{from, s.to, s.stepsOver(from, s.to), s.jumps})
}

// solve leaves the prices at the span's end in s.prices, and with differentiate their derivatives in s.slopes.
func (s *solver) solve(start, logVols []float64, over span, differentiate bool) {
	if differentiate {
		s.makeRoom(len(logVols))
		clear(s.slopes.entries)
		s.byKnots = true
	}
	s.advance(start, logVols, over, differentiate)
}

// carry is solve for derivatives that the start has, by numbers that leave the vols alone. It returns those at the end.
func (s *solver) carry(start, logVols []float64, over span, slopes matrix) matrix {
	s.makeRoom(slopes.columns)
	s.slopes = slopes
	s.byKnots = false
	s.advance(start, logVols, over, true)
	return s.slopes
}

// makeRoom is for so many derivatives.
func (s *solver) makeRoom(columns int) {
	for _, m := range []*matrix{&s.slopes, &s.stageSlopes, &s.nextSlopes} {
		if m.columns != columns {
			*m = newMatrix(len(s.nodes), columns)
		}
	}
}

func (s *solver) advance(start, logVols []float64, over span, differentiate bool) {
	copy(s.prices, start)
	s.sampling.powers(logVols, -2, s.inertia)
	now := over.from
	diffuseTo := func(t float64) {
		if calendar.CompareTimes(t, now) > 0 {
			s.diffuse(t-now, over.stepsOver(now, t), differentiate)
			now = t
		}
	}
	for _, j := range over.jumps {
		if calendar.CompareTimes(j.time, over.from) > 0 && calendar.CompareTimes(j.time, over.to) <= 0 {
			diffuseTo(j.time)
			s.payDividend(j.ratio, differentiate)
		}
	}
	diffuseTo(over.to)
}

func (s *solver) diffuse(years float64, steps int, differentiate bool) {
	s.factorise(years / float64(steps) / laguerreRoot / 2)
	for range steps {
		copy(s.stage, s.prices)
		clear(s.prices)
		if differentiate {
			s.slopes, s.stageSlopes = s.stageSlopes, s.slopes
			clear(s.slopes.entries)
		}
		for _, weight := range stageWeights {
			s.eulerStep(weight)
			if differentiate {
				s.differentiateStep(weight)
			}
			s.stage, s.next = s.next, s.stage
		}
	}
}

// factorise eliminates downwards in (mass·inertia − dt·stiffness)·new = mass·inertia·old + dt·source, where dt
// is half the length of an Euler step.
func (s *solver) factorise(dt float64) {
	for i := 1; i < len(s.nodes)-1; i++ {
		n := &s.nodes[i]
		below, here, above := n.mass[0]*s.inertia[i-1], n.mass[1]*s.inertia[i], n.mass[2]*s.inertia[i+1]
		lower := below - dt*n.stiffness[0]
		scale := 1 / (here - dt*n.stiffness[1] - lower*s.rows[i-1].upper)
		s.rows[i] = row{
			old:   [3]float64{below * scale, here * scale, above * scale},
			lower: lower * scale, upper: (above - dt*n.stiffness[2]) * scale,
		}
		if i == len(s.nodes)/2 {
			s.source = dt * scale
		}
	}
}

// eulerStep takes s.stage to s.next, and adds a multiple of that to s.prices. Each node waits for the last, and a fused
// multiply-add shortens that wait.
func (s *solver) eulerStep(weight float64) {
	rows := s.rows
	old, next, prices := s.stage[:len(rows)], s.next[:len(rows)], s.prices[:len(rows)]
	last := len(rows) - 1
	carried := old[0]
	for i := 1; i < last; i++ {
		r := &rows[i]
		right := r.old[0]*old[i-1] + r.old[1]*old[i] + r.old[2]*old[i+1]
		if i == last/2 {
			right += s.source
		}
		carried = math.FMA(-r.lower, carried, right)
		next[i] = carried
	}
	next[0], next[last] = old[0], old[last]
	for i := last; i >= 0; i-- { // the edges' rows are all 0
		carried = math.FMA(-rows[i].upper, carried, next[i])
		next[i] = carried
		prices[i] += weight * carried
	}
}

// differentiateStep does to the derivatives what eulerStep has just done to the prices. The inertia's own
// derivative acts as a change of the old values, in proportion to what the step added.
func (s *solver) differentiateStep(weight float64) {
	n, last := s.slopes.columns, len(s.nodes)-1
	old, next := s.stageSlopes.entries, s.nextSlopes.entries
	if s.byKnots {
		for _, t := range s.sampling {
			old[int(t.point)*n+int(t.knot)] += 2 * t.weight * (s.next[t.point] - s.stage[t.point])
		}
	}
	copy(next[:n], old)
	copy(next[last*n:], old[last*n:])
	for i := 1; i < last; i++ {
		w0, w1, w2, lower := s.rows[i].old[0], s.rows[i].old[1], s.rows[i].old[2], s.rows[i].lower
		out := next[i*n:][:n]
		below, here, above, carried := old[(i-1)*n:][:n], old[i*n:][:n], old[(i+1)*n:][:n], next[(i-1)*n:][:n]
		for j := range out {
			out[j] = w0*below[j] + w1*here[j] + w2*above[j] - lower*carried[j]
		}
	}
	for i := last; i >= 0; i-- {
		upper := s.rows[i].upper
		out, carried, sum := next[i*n:][:n], next[min(i+1, last)*n:][:n], s.slopes.entries[i*n:][:n]
		for j := range out {
			value := out[j] - upper*carried[j]
			out[j] = value
			sum[j] += weight * value
		}
	}
	s.stageSlopes, s.nextSlopes = s.nextSlopes, s.stageSlopes
}

// payDividend uses that a call after a cash dividend is worth as much as one before it whose strike is higher by
// the amount.
func (s *solver) payDividend(ratio float64, differentiate bool) {
	before := slices.Clone(s.prices)
	clear(s.prices)
	if differentiate {
		s.slopes, s.stageSlopes = s.stageSlopes, s.slopes
		clear(s.slopes.entries)
	}
	for i := range s.nodes {
		x := math.Log1p(math.Expm1(s.nodes[i].x) / ratio)
		if ratio == 1 { // where far strikes round to 0
			x = s.nodes[i].x
		}
		from, scale := s.mesh.stencilAt(x, len(s.nodes)), ratio*math.Exp((x-s.nodes[i].x)/2)
		for k, weight := range from.weights {
			s.prices[i] += scale * weight * before[from.first+k]
			if differentiate {
				floats.AddScaled(s.slopes.row(i), scale*weight, s.stageSlopes.row(from.first+k))
			}
		}
	}
}
