package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/pricing/model/brownian"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// This file puts one model on finer and coarser grids, and joins their draws, so that the error of the steps can
// be read from the differences between them. See Giles, "Multilevel Monte Carlo path simulation" (2008).

// StepsAreApproximate reports whether shorter steps would change the price.
func (m *Model) StepsAreApproximate() bool {
	defer Blame(m.Setup.Culprit())
	return m.Last() > 0 && m.Grid.Refined && m.stepsPerYear(m.Grid.bridges, 0, m.Compiled.Horizon()) > 0
}

// Subdivided is a model whose steps are approximate, with each of them cut into equal parts.
func (m *Model) Subdivided(parts int) (*Model, error) {
	if m.Last()*parts > terms.MaxSteps {
		return nil, graph.TooLarge{Of: "steps", Limit: terms.MaxSteps}
	}
	return m.onTimes(cutSteps(m.Grid.Times, func(int) int { return parts }))
}

// fixedPoints marks the points that every grid of the model must have.
func (m *Model) fixedPoints() []bool {
	defer Blame(m.Setup.Culprit())
	fixed := slices.Concat([]float64{0, m.Grid.Times[m.Last()]}, m.anchors(), m.breaks(m.Grid.bridges))
	slices.Sort(fixed)
	isFixed := make([]bool, len(m.Grid.Times))
	for point, time := range m.Grid.Times {
		_, isFixed[point] = slices.BinarySearchFunc(fixed, time, calendar.CompareTimes)
	}
	return isFixed
}

// WithLoneStepsHalved cuts in two each step that runs from one fixed time to the next, which no coarser grid can join to
// another. It is nil if there is none.
func (m *Model) WithLoneStepsHalved() (*Model, error) {
	isFixed := m.fixedPoints()
	times := cutSteps(m.Grid.Times, func(step int) int {
		if isFixed[step] && isFixed[step+1] {
			return 2
		}
		return 1
	})
	if len(times) == len(m.Grid.Times) {
		return nil, nil
	}
	return m.onTimes(times)
}

// leastJoined is the share of the time that must lie in joined steps for a grid to count as twice as coarse.
const leastJoined = 0.75

// Coarsened is a model whose steps are approximate, with those steps joined in pairs. It is nil if the dates lie
// too close together for most of them to be joined.
func (m *Model) Coarsened() (*Model, error) {
	isFixed := m.fixedPoints()
	fine, times, joined := m.Grid.Times, []float64{0}, 0.0
	for point := 1; point < len(fine); point++ {
		if !isFixed[point] {
			joined += fine[point+1] - fine[point-1]
			point++
		}
		times = append(times, fine[point])
	}
	if joined < leastJoined*fine[m.Last()] {
		return nil, nil
	}
	return m.onTimes(times)
}

func (m *Model) onTimes(times []float64) (*Model, error) {
	axis := timeAxis{times: times, refined: true, snap: func(t float64) float64 { return t }}
	grid, _, err := m.gridOn(axis, m.Grid.bridges)
	if err != nil {
		return nil, err
	}
	return m.withGrid(grid, nil), nil
}

// JoinDraws turns the normals of a finer grid, each of whose steps is one of this model's or a part of one in two,
// into this model's own. They are independent standard normals again, and follow the same Brownian motions.
func (m *Model) JoinDraws(finer *Grid, normals [][]registry.Vec) [][]registry.Vec {
	bridges, joinHeights := m.newBridgeJoiner(), m.heightJoiner()
	joined := make([][]registry.Vec, m.Last())
	fine := 0
	for step := range joined {
		from, middle, to := m.Grid.Times[step], finer.Times[fine+1], m.Grid.Times[step+1]
		if middle == to {
			joined[step] = normals[fine]
			fine++
			continue
		}
		first, second, share := normals[fine], normals[fine+1], (middle-from)/(to-from)
		for k := range first {
			joined[step] = append(joined[step], first[k].Scale(math.Sqrt(share)).Add(second[k].Scale(math.Sqrt(1-share))))
		}
		if bridges != nil {
			joined[step][m.Process.Drivers()] = bridges.join(first, second, middle-from, to-middle)
		}
		if joinHeights != nil {
			joinHeights(joined[step], first, second, share)
		}
		fine += 2
	}
	return joined
}

// bridgeJoiner finds the normal for a step's extreme from the normals of its two parts.
//
// It draws the extreme of a standard Brownian motion over both parts, and inverts the law of a single bridge at that
// extreme. The result is independent of the step's other normals, and a coarse path then touches a barrier nearly
// always when its fine path does.
type bridgeJoiner struct {
	direction []float64
	// side is that of the extreme. It is 0 if both are monitored, and each step then follows the one towards
	// which the motion has gone.
	side     float64
	position registry.Vec
}

// newBridgeJoiner returns nil unless just one asset is monitored.
func (m *Model) newBridgeJoiner() *bridgeJoiner {
	if len(m.Grid.bridges.watched) != 1 {
		return nil
	}
	j := &bridgeJoiner{direction: m.Direction(m.Grid.bridges.watched[0])}
	for _, reading := range []terms.Reading{terms.Low, terms.High} {
		if slices.ContainsFunc(m.Contract.Observations, func(o terms.Observation) bool { return o.Reading == reading }) {
			j.side += watch{reading: reading}.side()
		}
	}
	return j
}

// move is the motion's change over some years.
func (j *bridgeJoiner) move(normals []registry.Vec, years float64) (change registry.Vec) {
	for k, weight := range j.direction {
		change = change.Add(normals[k].Scale(weight * math.Sqrt(years)))
	}
	return change
}

// join takes the next step's two parts, of so many years each.
func (j *bridgeJoiner) join(first, second []registry.Vec, early, late float64) registry.Vec {
	middle, rest := j.move(first, early), j.move(second, late)
	j.position = j.position.Add(middle).Add(rest)
	// A low is the high of the mirrored motion.
	mirror := registry.Const(j.side)
	if j.side == 0 {
		mirror = registry.Const(0).Less(j.position).Scale(2).Shift(-1)
	}
	middle, rest = middle.Mul(mirror), rest.Mul(mirror)
	high := func(end registry.Vec, normals []registry.Vec, years float64) registry.Vec {
		normal := normals[len(j.direction)].Mul(mirror)
		return registry.Vec(brownian.Extreme(graph.Ref(end), brownian.Law{Variance: graph.Const(years)}, graph.Ref(normal), 1))
	}
	top := high(middle, first, early).Max(middle.Add(high(rest, second, late)))
	uniform := top.Mul(top.Sub(middle.Add(rest))).Scale(-2 / (early + late)).Exp()
	return uniform.NormInv().Scale(-1).Mul(mirror)
}

// Direction is the unit vector among the process's drivers along which an asset's price rises fastest in the first
// step. It is all zeros if no driver moves the price.
func (m *Model) Direction(slot int) []float64 {
	defer Blame(m.Setup.Culprit())
	priceAfter := func(driver int, draw float64) float64 {
		step := registry.Step{From: m.Grid.Times[0], To: m.Grid.Times[1], Normals: make([]registry.Vec, m.Process.Drivers())}
		step.Normals[driver] = registry.Const(draw)
		price, _ := m.Process.Step(m.Process.Start(), step).Prices[slot].Constant()
		return price
	}
	direction := make([]float64, m.Process.Drivers())
	for driver := range direction {
		direction[driver] = priceAfter(driver, 1) - priceAfter(driver, -1)
	}
	norm := floats.Norm(direction, 2)
	if !(norm > 0) || math.IsInf(norm, 0) {
		return make([]float64, len(direction))
	}
	return floats.ScaleTo(direction, 1/norm, direction)
}
