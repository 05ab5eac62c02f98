package model

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// This file integrates prices over time, for continuous averages.
//
// Over a step of variance v, a Brownian bridge's mean height above its chord is normal with the variance v/12, whatever
// its ends (Glasserman, Monte Carlo Methods in Financial Engineering, 2004, section 3.1). One more normal a step draws
// that height, which makes the integral of a lognormal price's logarithm exact. The integral of the price itself is
// taken at its mean given the ends and the height, which leaves out a little variance, of the order of v².

// heightVariance is the variance of a bridge's mean height, as a share of the step's.
const heightVariance = 1.0 / 12

// An arithmetic average takes at least so many steps in all, and in a year. They were set by trial, to keep the bias
// under 0.01% of an option's price at a vol of 50%.
const fewestAverageSteps, averageStepsPerYear = 16, 4

// integral is that of an observation's asset, or of its logarithm, over the observation's stretch of time.
func (p *Path) integral(o terms.Observation) graph.Ref {
	total := p.offGrid(o, o.From)
	for point := p.Model.Grid.beginningOf(o).point + 1; point <= p.Model.pointOf(o); point++ {
		p.graph.SetStage(point)
		total = graph.Add(total, p.integralOfStep(o, point))
	}
	p.graph.SetStage(0)
	return graph.Sub(total, p.offGrid(o, o.Date))
}

// offGrid is an integral from a date to its point of the grid, over which the price stands still. That is nothing,
// unless the date has moved to a period of the process, or now has moved for theta.
func (p *Path) offGrid(o terms.Observation, date int) graph.Ref {
	m := p.Model
	time, at := 0.0, instant{}
	if date != terms.Beginning {
		time = m.Contract.Dates[date].Time
		at = m.Grid.instantOf(date)
	}
	length := m.Grid.Times[at.point] - time
	if math.Abs(length) <= calendar.Tolerance {
		return graph.Const(0)
	}
	return graph.Scale(integrand(o.Reading, graph.Ref(p.pricesAt(at)[m.slotOf(o)])), length)
}

func (p *Path) integralOfStep(o terms.Observation, point int) graph.Ref {
	times := p.Model.Grid.Times
	return graph.Scale(p.meanOverStep(o.Reading, p.Model.slotOf(o), point), times[point]-times[point-1])
}

// lengthOf is the time that an observation spans.
func (m *Model) lengthOf(o terms.Observation) float64 {
	return m.Grid.Times[m.pointOf(o)] - m.Grid.Times[m.Grid.beginningOf(o).point]
}

func integrand(reading terms.Reading, price graph.Ref) graph.Ref {
	if reading == terms.LogIntegral {
		return graph.Log(price)
	}
	return price
}

// meanOverStep is the mean of an asset's price, or of its logarithm, over the step that ends at a point.
func (p *Path) meanOverStep(reading terms.Reading, slot, point int) graph.Ref {
	from, to := graph.Ref(p.States[point-1].Prices[slot]), graph.Ref(p.Before[point][slot])
	chord := graph.Scale(graph.Add(integrand(reading, from), integrand(reading, to)), 0.5)
	if _, known := p.Model.Process.(registry.LocalVariance); !known {
		return chord
	}
	law, logarithmic := p.lawOfStep(slot, point)
	const leastVariance = 1e-60 // This keeps the root's derivative finite.
	deviation := graph.Sqrt(graph.Max(graph.Scale(law.Variance, heightVariance), graph.Const(leastVariance)))
	height := graph.Mul(p.heightNormal(slot, point), deviation)
	switch {
	case logarithmic == (reading == terms.LogIntegral): // The integrand is the bridge itself.
		return graph.Add(chord, height)
	case !logarithmic:
		return chord
	}
	// The mean of the exponential exceeds the exponential of the mean by half the path's variance about that mean. The
	// chord gives move²/12 of it, the parabola that has the height gives height²/5, and the rest of the bridge v/15.
	move := graph.Sub(graph.Log(to), graph.Log(from))
	spread := graph.Add(graph.Scale(graph.Mul(move, move), 1.0/12), graph.Scale(graph.Mul(height, height), 1.0/5))
	spread = graph.Add(spread, graph.Scale(law.Variance, 1.0/15))
	// That overstates the mean over all paths by v²/400 of it, as the next order of a Gaussian integral shows.
	spread = graph.Add(spread, graph.Scale(graph.Mul(law.Variance, law.Variance), -2.0/400))
	mean := graph.Grow(from, 1, graph.Add(height, graph.Scale(graph.Add(move, spread), 0.5)))
	if p.Model.Grid.HasDividends() { // A dividend can take a price to 0, where it stays and has no logarithm.
		return graph.Where(graph.Less(graph.Const(0), from), mean)
	}
	return mean
}

// heightNormal is the standard normal that draws the mean height of an asset's bridge over a step.
func (p *Path) heightNormal(slot, point int) (normal graph.Ref) {
	for k, weight := range p.Model.Grid.bridges.heights.loadingsOf(slot) {
		normal = graph.Add(normal, graph.Scale(p.heightDriver(point, k), weight))
	}
	return normal
}

func (p *Path) heightDriver(point, driver int) graph.Ref {
	return graph.Ref(p.normals[point-1][p.Model.Process.Drivers()+p.Model.Grid.bridges.heights.first+driver])
}

// heights is how the bridges' mean heights are drawn.
type heights struct {
	// averaged lists the slots of the assets that are integrated.
	averaged []int
	// loadings has, for each of them, weights of unit norm on the heights' drivers.
	loadings [][]float64
	// first is the first of those among the bridges' drivers, and drivers their number.
	first, drivers int
	// arithmetic is set if a price itself is integrated, and not just its logarithm.
	arithmetic bool
}

func (h heights) loadingsOf(slot int) []float64 { return h.loadings[slices.Index(h.averaged, slot)] }

// planHeights finds the integrals that the contract reads, and gives them drivers from the first that is free.
func (m *Model) planHeights(first int) heights {
	h := heights{first: first}
	for _, o := range m.Contract.Observations {
		if !o.Reading.IsIntegral() {
			continue
		}
		h.arithmetic = h.arithmetic || o.Reading == terms.Integral
		if slot := m.slotOf(o); !slices.Contains(h.averaged, slot) {
			h.averaged = append(h.averaged, slot)
		}
	}
	h.loadings = m.bridgeLoadings(h.averaged)
	h.drivers = widest(h.loadings)
	return h
}

func widest(rows [][]float64) (width int) {
	for _, row := range rows {
		width = max(width, len(row))
	}
	return width
}

// heightJoiner returns the function that sets one step's normals for the heights from those of its two parts, of which
// the first takes a share of the time. It is nil where the plain join must serve.
//
// The joined bridge's mean height is the weighted mean of its parts', plus half the height at which they meet. A coarse
// path then has the same geometric average as its fine one. An extreme's join also reads that meeting point, and the
// two would then not be independent, as the model has them.
func (m *Model) heightJoiner() func(joined, first, second []registry.Vec, share float64) {
	h := m.Grid.bridges.heights
	_, correlated := m.Process.(registry.Correlated)
	if len(m.Grid.bridges.watched) > 0 || len(h.averaged) == 0 || len(h.averaged) > 1 && !correlated {
		return nil
	}
	motion := func(normals []registry.Vec, driver int) registry.Vec { return normals[driver] }
	if len(h.averaged) == 1 {
		direction := m.Direction(h.averaged[0])
		motion = func(normals []registry.Vec, _ int) (along registry.Vec) {
			for k, weight := range direction {
				along = along.Add(normals[k].Scale(weight))
			}
			return along
		}
	}
	return func(joined, first, second []registry.Vec, share float64) {
		rest := 1 - share
		for driver := range min(h.drivers, m.Process.Drivers()) {
			k := m.Process.Drivers() + h.first + driver
			meeting := motion(first, driver).Scale(rest * math.Sqrt(share)).
				Sub(motion(second, driver).Scale(share * math.Sqrt(rest)))
			parts := first[k].Scale(share * math.Sqrt(share)).Add(second[k].Scale(rest * math.Sqrt(rest)))
			joined[k] = parts.Add(meeting.Scale(0.5 / math.Sqrt(heightVariance)))
		}
	}
}

// trapezoids are the prices on the grid that stand for an integral with some weight in a sum.
func (m *Model) trapezoids(o terms.Observation, weight float64) (found []registry.Term) {
	slot, first := m.slotOf(o), m.Grid.beginningOf(o).point
	found = []registry.Term{{Asset: slot, Point: first}}
	for point := first + 1; point <= m.pointOf(o); point++ {
		half := weight * (m.Grid.Times[point] - m.Grid.Times[point-1]) / 2
		found[len(found)-1].Weight += half
		found = append(found, registry.Term{Asset: slot, Point: point, Weight: half})
	}
	return found
}

// weightedIntegral is an integral with its weight in a sum.
type weightedIntegral struct {
	of     terms.Observation
	weight float64
}

// heightWeights gives, by point and then by driver, the weight of each of the heights' normals in the logarithm of an
// average of lognormal prices. For an arithmetic one that is to first order, with each price at its forward.
func (m *Model) heightWeights(a Average) [][]float64 {
	law, isLognormal := m.Process.(registry.Lognormal)
	if !isLognormal || a.integrals == nil {
		return nil
	}
	defer Blame(m.Setup.Culprit())
	total := 0.0
	for _, term := range a.Terms {
		total += term.Weight * m.Forward(term.Asset, term.Point)
	}
	h := m.Grid.bridges.heights
	weights := make([][]float64, len(m.Grid.Times))
	for _, integral := range a.integrals {
		slot := m.slotOf(integral.of)
		for point := m.Grid.beginningOf(integral.of).point + 1; point <= m.pointOf(integral.of); point++ {
			from, to := m.Grid.Times[point-1], m.Grid.Times[point]
			size := integral.weight * (to - from) * math.Sqrt(heightVariance*law.Covariance(slot, slot, from, to))
			if integral.of.Reading == terms.Integral {
				size *= m.Forward(slot, point) / total
			}
			if weights[point] == nil {
				weights[point] = make([]float64, h.drivers)
			}
			for k, loading := range h.loadingsOf(slot) {
				weights[point][k] += size * loading
			}
		}
	}
	return weights
}

// VarianceBetween is what the path between the points of the grid adds to the variance of an average's logarithm.
func (m *Model) VarianceBetween(a Average) (variance float64) {
	for _, weight := range slices.Concat(m.heightWeights(a)...) {
		variance += weight * weight
	}
	return variance
}

// average is the model's, with what this path does between the points of the grid.
func (p *Path) average() (registry.Average, bool) {
	a, found := p.Model.Average()
	public := registry.Average{Terms: a.Terms, Payment: a.Payment, Whole: a.Whole}
	public.BetweenVariance = p.Model.VarianceBetween(a)
	for point, weights := range p.Model.heightWeights(a) {
		for k, weight := range weights {
			public.Between = public.Between.Add(registry.Vec(p.heightDriver(point, k)).Scale(weight))
		}
	}
	return public, found
}
